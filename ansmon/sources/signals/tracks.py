"""What the formats with evenly sampled channels share."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.events import Ecg, Event, Gap, Marker, Notice, Signal
from ansmon.core.input import Channel, Input
from ansmon.core.limits import HIGHEST_AVERAGED_HZ, HIGHEST_RATE_HZ, LOWEST_RATE_HZ, check_length, check_rate
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals import unnamed
from ansmon.sources.signals.channels import ecg_unit, is_ecg, named_offers
from ansmon.sources.signals.complexes import MOST_BLOCKS, Excerpts
from ansmon.sources.signals.offers import ASK, SHOWN_S, Offer, Offered
from ansmon.sources.signals.timing import HOLE, near_markers, with_markers
from ansmon.sources.text.decoding import readable

BLOCK = 1 << 19
"""Samples given at a time."""
BYTES_AT_ONCE = 1 << 22
SHORTEST_PAUSE_S = 0.1
"""Sampling stopped between two blocks, whatever their clock times say."""
MOST_PAUSES = 1000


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

    def excerpts(self, options: ReadOptions) -> Excerpts:
        """Some minutes from all over it, or none without a fit rate."""
        run = max(self.runs, key=lambda one: one.count, default=None)
        rate_hz = options.rate_hz or (run.rate_hz if run else 0)
        if not (run and run.count and 0.9 * LOWEST_RATE_HZ <= rate_hz <= HIGHEST_AVERAGED_HZ):
            return (), rate_hz
        size = round(60 * rate_hz)
        starts = range(0, run.count, max(size, run.count // MOST_BLOCKS))
        return (run.read(start, min(start + size, run.count)) for start in starts), rate_hz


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


def array_run(start_s: float, rate_hz: float, values: NDArray[Any]) -> Run:
    """A run of samples that are in memory."""

    def read(start: int, stop: int) -> Floats:
        with np.errstate(invalid="ignore"):
            return values[start:stop].astype(float)

    return Run(start_s, rate_hz, len(values), read)


def numbers(raw: NDArray[np.uint8], kind: str) -> NDArray[Any]:
    """Bytes as numbers of a NumPy type, or of '<i3', which NumPy lacks."""
    if kind != "<i3":
        return raw.reshape(-1).view(kind)
    wide = np.zeros((raw.size // 3, 4), np.uint8)
    wide[:, 1:] = raw.reshape(-1, 3)
    return np.asarray(wide.reshape(-1).view("<i4") >> 8)


def cut_short(path: Path, held_s: float) -> str:
    return f"{path.name} is cut short. The {held_s:,.1f} s that it holds are used."


def unit_changed(path: Path, channel: str) -> str:
    return f"{channel} changes its unit within {path.name}, and counts as missing where it has another."


def paused(
    path: Path, tracks: list[Track], markers: list[Marker], pauses: list[tuple[float, float]]
) -> tuple[list[Track], list[Marker], list[str]]:
    """Part tracks of one run where recording stopped, so that no interval spans the join. Also gives a warning.

    A pause is its time in the file and its length, which is NaN if unknown.
    """
    end_s = max(run.count / run.rate_hz for track in tracks for run in track.runs)
    pauses = sorted((time_s, length_s) for time_s, length_s in dict(pauses).items() if 0 < time_s < end_s)
    if not pauses:
        return tracks, markers, []
    if len(pauses) > MOST_PAUSES:
        raise InputError(f"{path} is in over {MOST_PAUSES:,} segments. Export a continuous recording.")
    times_s = [time_s for time_s, _ in pauses]
    lengths_s = [length_s if length_s > SHORTEST_PAUSE_S else SHORTEST_PAUSE_S for _, length_s in pauses]
    shifts_s = list(accumulate(lengths_s, initial=0.0))

    def parts(run: Run) -> Iterator[Run]:
        cuts = [min(math.ceil(time_s * run.rate_hz - 1e-6), run.count) for time_s in times_s]
        for first, stop, shift_s in zip([0, *cuts], [*cuts, run.count], shifts_s, strict=True):
            yield Run(first / run.rate_hz + shift_s, run.rate_hz, stop - first, partial(_from, run, first))

    notice = (
        f"Recording stopped and went on in {path.name}. Such pauses are gaps, of {SHORTEST_PAUSE_S} s where their "
        f"length is unknown: {len(pauses)}, which put later times up to {shifts_s[-1]:,.1f} s after the file's."
    )
    return (
        [replace(track, runs=list(parts(track.runs[0]))) for track in tracks],
        [replace(m, time_s=m.time_s + shifts_s[bisect_right(times_s, m.time_s)]) for m in markers],
        [notice],
    )


def _from(run: Run, first: int, start: int, stop: int) -> Floats:
    return run.read(first + start, first + stop)


def _averaged(run: Run) -> Run:
    """A run that is faster than the detector takes, as the means of a few samples each."""
    size = math.ceil(run.rate_hz / HIGHEST_RATE_HZ) if run.rate_hz <= HIGHEST_AVERAGED_HZ else 1
    if run.rate_hz <= 1.05 * HIGHEST_RATE_HZ or not 1 < size <= run.count:
        return run

    def read(start: int, stop: int) -> Floats:
        edges = pairwise([*range(start, stop, BLOCK // size), stop])
        with np.errstate(all="ignore"):
            return np.concatenate(
                [run.read(a * size, b * size).reshape(-1, size).mean(axis=1) for a, b in edges]
            )

    return Run(run.start_s + (size - 1) / 2 / run.rate_hz, run.rate_hz / size, run.count // size, read)


def sampled_input(
    path: Path,
    format_name: str,
    tracks: Sequence[Track],
    options: ReadOptions,
    markers: Sequence[Marker] = (),
    notices: Sequence[str] = (),
) -> Input:
    """The ECG among the tracks, with the others as channels."""
    if options.channel == ASK:
        raise Offered(list(_offers(tracks)))
    names, like_leads = [track.name for track in tracks], all(track.unit == "mV" for track in tracks)
    leads = [track for track in tracks if is_ecg(track.name)]
    if options.channel is None and any(track.unit == "mV" for track in leads):  # then one in s is calculated
        names = ["" if track.unit.lower() in ("s", "ms", "bpm") else track.name for track in tracks]
    number, guesses = unnamed.choose(path, names, options, like_leads, lambda n: tracks[n].excerpts(options))
    tracks = [replace(track, runs=[run for run in track.runs if run.count]) for track in tracks]
    if not tracks[number].runs:
        raise InputError(f"Channel {number} of {path} holds no samples. Fetch the file again.")
    if options.rate_hz:  # then the file's clock is wrong, for all that it timed
        stretch = tracks[number].runs[0].rate_hz / options.rate_hz
        tracks = [_stretched(track, stretch) for track in tracks]
        markers = [replace(marker, time_s=marker.time_s * stretch) for marker in markers]
    ecg, end_s = tracks[number], -math.inf
    runs = [_averaged(run) for run in ecg.runs]
    averaged = "" if runs[0] is ecg.runs[0] else f" (averaged from {ecg.runs[0].rate_hz:g} Hz)"
    for run in runs:
        check_rate(run.rate_hz, f"The rate of {ecg.name or 'the ECG'} in {path.name}")
        if not run.start_s > end_s - 0.5 / run.rate_hz:
            raise InputError(f"Time runs backwards in {path} at {end_s:g} s. Export the file again.")
        end_s = check_length(run.start_s + run.count / run.rate_hz, path)
    millivolts, unit = ecg_unit(ecg.unit, options)
    markers, strays = near_markers(markers, ecg.runs[0].start_s, path)

    def events() -> Iterator[Event]:
        yield from map(Notice, [*notices, *guesses, *strays])
        yield from with_markers(_signals(runs, millivolts), markers)

    return Input(
        name=path.name,
        format=format_name,
        kind="ecg",
        events=events,
        chosen=f"channel {number} ({ecg.name}), {runs[0].rate_hz:g} Hz{averaged}, {unit}",
        length_s=end_s - ecg.runs[0].start_s,
        channels=tuple(
            Channel(track.name, track.unit, partial(_between, track.runs))
            for track in tracks
            if track is not ecg and track.runs
        ),
    )


def _offers(tracks: Sequence[Track]) -> Iterator[Offer]:
    for offer, track in zip(named_offers([track.name for track in tracks]), tracks, strict=True):
        if run := next((run for run in track.runs if run.count), None):
            count = min(math.ceil(SHOWN_S * run.rate_hz), run.count, BLOCK)
            extent = f"{count / run.rate_hz:.3g} s at {run.rate_hz:g} Hz"
            yield replace(offer, values=run.read(0, count), extent=extent)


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
            if (wild := np.abs(values) > 1e30).any():  # floats of a damaged file
                values = np.where(wild, np.nan, values)
            if millivolts is not None and millivolts != 1:
                values = values * millivolts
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
