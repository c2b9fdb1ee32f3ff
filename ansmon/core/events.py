"""Everything that a source can report: the device layer's events, and the user's own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ansmon_devices.events import (
    Anchor,
    Battery,
    BeatTimes,
    Contact,
    DeviceEvent,
    Doubt,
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
    "Doubt",
    "Ecg",
    "Event",
    "Gap",
    "Link",
    "Marker",
    "Notice",
    "Signal",
    "joined",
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


@dataclass(frozen=True, eq=False)
class _JoinedEcg(Ecg):
    """Packets whose rates differ a little, so that each sample brings its own time."""

    times: NDArray[np.float64] = field(kw_only=True)

    @property
    def time_s(self) -> NDArray[np.float64]:
        return self.times

    @property
    def start_s(self) -> float:
        return float(self.times[0])

    @property
    def end_s(self) -> float:
        return float(self.times[-1])

    def part(self, start: int, stop: int) -> Ecg:
        return replace(self, values=self.values[start:stop], times=self.times[start:stop])


def joined(events: Iterable[Event], enough_s: float) -> Iterator[Event]:
    """Put a device's many small packets together, for speed. Not one sample or time changes."""
    run: list[Ecg] = []

    def flush() -> Iterator[Ecg]:
        if len(run) > 1:
            values, times = (
                np.concatenate([getattr(one, name) for one in run]) for name in ("values", "time_s")
            )
            run[:] = [_JoinedEcg(values, run[0].rate_hz, calibrated=run[0].calibrated, times=times)]
        yield from run
        run.clear()

    for event in events:
        if isinstance(event, Ecg) and len(event.values) < enough_s * event.rate_hz / 4:
            run.append(event)
            if event.end_s - run[0].start_s > enough_s:
                yield from flush()
        else:
            yield from flush()
            yield event
    yield from flush()
