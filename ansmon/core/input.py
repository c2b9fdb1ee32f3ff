"""A signal that is read rather than acquired: a file, or the simulator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ansmon.core.codes import Floats
from ansmon.core.events import Event
from ansmon.settings import Settings


@dataclass(frozen=True)
class Channel:
    """A signal that was recorded beside the heart's, such as blood pressure."""

    name: str
    unit: str
    read: Callable[[float, float], tuple[Floats, Floats]]
    """Gives (time_s, values) from one signal time to another, both included. A missing value is NaN."""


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
    channels: tuple[Channel, ...] = ()
    """The file's other signals."""
    simulated: bool = False
    settings: Settings = field(default_factory=Settings)
    """Used unless the user chooses others. A recording brings those of its live run."""
    duration_s: float | None = None
    """Where a recorded run was cut off by --duration."""
