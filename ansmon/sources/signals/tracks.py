"""What the formats with evenly sampled channels share."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.events import Ecg, Event, Gap, Marker, Notice, Signal
from ansmon.core.input import Channel, Input
from ansmon.core.limits import check_length, check_rate
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.channels import choose_channel, ecg_unit, is_ecg
from ansmon.sources.signals.timing import HOLE, near_markers, with_markers
from ansmon.sources.text.decoding import readable

BLOCK = 1 << 19
"""Samples given at a time."""
BYTES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Run:
    """Samples without a break."""

    start_s: float
    rate_hz: float
    count: int
    read: Callable[[int, int], Floats]
    """Gives the samples from one index up to another."""


@dataclass(frozen=True)
class Track:
    name: str
    unit: str
    runs: Sequence[Run]


@dataclass(frozen=True)
class Records:
    """A file that is a row of records of one size."""

    path: Path
    offset: int
    size: int

    def held(self) -> int:
        return max(0, self.path.stat().st_size - self.offset) // self.size

    def read(self, start: int, stop: int, part: slice) -> NDArray[np.uint8]:
        """A part of each of these records, as a row of bytes."""
        taken = np.empty((stop - start, len(range(self.size)[part])), np.uint8)
        step = max(1, BYTES_AT_ONCE // self.size)
        with readable(self.path), self.path.open("rb") as file:
            file.seek(self.offset + start * self.size)
            for first in range(0, len(taken), step):
                rows = taken[first : first + step]
                raw = np.frombuffer(file.read(len(rows) * self.size), np.uint8)
                if len(raw) < len(rows) * self.size:
                    raise InputError(f"{self.path} shrank while it was read. Try again once it is complete.")
                rows[:] = raw.reshape(-1, self.size)[:, part]
        return taken


def numbers(raw: NDArray[np.uint8], kind: str) -> NDArray[Any]:
    """Bytes as numbers of a NumPy type, or of '<i3', which NumPy lacks."""
    if kind != "<i3":
        return raw.reshape(-1).view(kind)
    wide = np.zeros((raw.size // 3, 4), np.uint8)
    wide[:, 1:] = raw.reshape(-1, 3)
    return np.asarray(wide.reshape(-1).view("<i4") >> 8)


def cut_short(path: Path, held_s: float) -> str:
    return f"{path.name} is cut short. The {held_s:,.1f} s that it holds are used."


def sampled_input(
    path: Path,
    format_name: str,
    tracks: Sequence[Track],
    options: ReadOptions,
    markers: Sequence[Marker] = (),
    notices: Sequence[str] = (),
) -> Input:
    """The ECG among the tracks, with the others as channels."""
    names, wanted = [track.name for track in tracks], options.channel
    # Holters often only number their leads. The detector refuses a first channel that holds no heartbeat.
    if (
        wanted is None
        and len(tracks) > 1
        and not any(map(is_ecg, names))
        and all(t.unit == "mV" for t in tracks)
    ):
        wanted = "0"
        notices = [
            *notices,
            f"No channel of {path.name} is named like an ECG, so the first is used. See --channel.",
        ]
    number = choose_channel(path.name, names, wanted)
    tracks = [replace(track, runs=[run for run in track.runs if run.count]) for track in tracks]
    if not tracks[number].runs:
        raise InputError(f"Channel {number} of {path} holds no samples. Fetch the file again.")
    if options.rate_hz:  # then the file's clock is wrong, for all that it timed
        stretch = tracks[number].runs[0].rate_hz / options.rate_hz
        tracks = [_stretched(track, stretch) for track in tracks]
        markers = [replace(marker, time_s=marker.time_s * stretch) for marker in markers]
    ecg, end_s = tracks[number], -math.inf
    for run in ecg.runs:
        check_rate(run.rate_hz, f"The rate of {ecg.name or 'the ECG'} in {path.name}")
        if not run.start_s > end_s - 0.5 / run.rate_hz:
            raise InputError(f"Time runs backwards in {path} at {end_s:g} s. Export the file again.")
        end_s = check_length(run.start_s + run.count / run.rate_hz, path)
    millivolts, unit = ecg_unit(ecg.unit, options)
    markers, strays = near_markers(markers, ecg.runs[0].start_s, path)

    def events() -> Iterator[Event]:
        yield from map(Notice, [*notices, *strays])
        yield from with_markers(_signals(ecg.runs, millivolts), markers)

    return Input(
        name=path.name,
        format=format_name,
        kind="ecg",
        events=events,
        chosen=f"channel {number} ({ecg.name}), {ecg.runs[0].rate_hz:g} Hz, {unit}",
        length_s=end_s - ecg.runs[0].start_s,
        channels=tuple(
            Channel(track.name, track.unit, partial(_between, track.runs))
            for track in tracks
            if track is not ecg and track.runs
        ),
    )


def _stretched(track: Track, factor: float) -> Track:
    runs = [replace(run, start_s=run.start_s * factor, rate_hz=run.rate_hz / factor) for run in track.runs]
    return replace(track, runs=runs)


def _signals(runs: Sequence[Run], millivolts: float | None) -> Iterator[Signal]:
    last_s = math.nan
    for run in runs:
        if run.start_s - last_s > 1.5 / run.rate_hz:
            yield Gap(last_s, run.start_s, HOLE)
        for start in range(0, run.count, BLOCK):
            values = run.read(start, min(start + BLOCK, run.count))
            if millivolts not in (None, 1):
                values = values * (millivolts or 1)
            yield Ecg(values, run.rate_hz, run.start_s, start, millivolts is not None)
        last_s = run.start_s + (run.count - 1) / run.rate_hz


def _between(runs: Sequence[Run], start_s: float, end_s: float) -> tuple[Floats, Floats]:
    times, values = [np.empty(0)], [np.empty(0)]
    for run in runs:
        first = math.ceil(min(max((start_s - run.start_s) * run.rate_hz - 1e-6, 0), run.count))
        stop = math.floor(min(max((end_s - run.start_s) * run.rate_hz + 1e-6 + 1, 0), run.count))
        if first < stop:
            times.append(run.start_s + np.arange(first, stop) / run.rate_hz)
            values.append(run.read(first, stop))
    return np.concatenate(times), np.concatenate(values)
