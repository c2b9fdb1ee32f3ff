"""Everything that a source can report: the device layer's events, and the user's own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ansmon_devices.events import (
    Anchor,
    Battery,
    BeatTimes,
    Contact,
    DeviceEvent,
    Ecg,
    Gap,
    Link,
    Notice,
    Signal,
)

__all__ = [
    "Anchor",
    "Baseline",
    "Battery",
    "BeatTimes",
    "Contact",
    "Ecg",
    "Event",
    "Gap",
    "Link",
    "Marker",
    "Notice",
    "Signal",
    "pieces",
]


@dataclass(frozen=True)
class Marker:
    time_s: float
    text: str


@dataclass(frozen=True)
class Baseline:
    """The minute before this time is the baseline from now on."""

    time_s: float


Event: TypeAlias = DeviceEvent | Marker | Baseline


def pieces(event: Event, longest_s: float) -> Iterator[Event]:
    """Cut an event so that no piece moves signal time on by much more than `longest_s`."""
    if isinstance(event, Ecg):
        size = max(1, round(longest_s * event.rate_hz))
        for start in range(0, len(event.values), size):
            yield event.part(start, start + size)
    elif isinstance(event, BeatTimes):
        cuts = np.flatnonzero(np.diff(event.time_s // longest_s)) + 1
        yield from map(BeatTimes, np.split(event.time_s, cuts))
    elif isinstance(event, Gap):
        start_s = event.start_s
        while event.end_s - start_s > longest_s:
            yield Gap(start_s, start_s := start_s + longest_s, event.reason)
        yield Gap(start_s, event.end_s, event.reason)
    else:
        yield event
