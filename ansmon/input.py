"""A signal that is read rather than acquired: a file, or the simulator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ansmon.events import Event
from ansmon.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Input:
    name: str
    format: str
    kind: Literal["ecg", "beats"]
    events: Callable[[], Iterator[Event]]
    """Reads from the start, in pieces. A Notice among the events is a warning about the input."""
    chosen: str = ""
    """What was taken from the file and how it was understood, for instance the channel, rate and unit."""
    length_s: float | None = None
    """If known without reading it all."""
    simulated: bool = False
    settings: Settings = field(default_factory=Settings)
    """Used unless the user chooses others. A recording brings those of its live run."""
    duration_s: float | None = None
    """Where a recorded run was cut off by --duration."""
