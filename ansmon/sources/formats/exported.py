"""EDF+ as `ansmon export` writes it, with beats, gaps and the baseline as annotations."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import cast

import numpy as np

from ansmon.core.events import Baseline, BeatTimes, Ecg, Event, Gap, Marker, Notice, Signal
from ansmon.core.input import Input
from ansmon.core.limits import check_length
from ansmon.errors import InputError
from ansmon.recording.checks import LONGEST_STEP_S
from ansmon.sources.signals.timing import HOLE, near_markers, with_markers
from ansmon.sources.text.decoding import first_bytes

BEAT = "Beat"
ROUNDING_S = 2e-6


@dataclass(frozen=True, slots=True)
class EdfNote:
    time_s: float
    length_s: float
    text: str


@dataclass(frozen=True)
class Export:
    simulated: bool
    origin_s: float
    """The signal time of the file's start."""
    ambiguous: bool
    """Files without an origin write a marker named Baseline just as they write the setting of the baseline."""


def export_of(recording: bytes) -> Export | None:
    """What the header's field for the recording says, if ansmon wrote it."""
    words = recording.split()
    if words[4:5] != [b"ansmon"]:
        return None
    origin = re.search(rb" origin_s=(-?\d{1,11}\.\d+)", recording)
    return Export(b"SIMULATED" in words[5:], float(origin[1]) if origin else 0.0, not origin)


def exported_from(file: Path) -> str | None:
    """Its source's `export_hash`, which is X in release 0.1.0. None unless the file is an export."""
    try:
        recording = first_bytes(file)[88:168] if file.suffix.lower() == ".edf" else b""
    except (InputError, OSError):
        return None
    return recording.split()[2].decode("latin-1") if export_of(recording) else None


def restored(path: Path, source: Input, export: Export, notes: list[EdfNote], stretch: float = 1.0) -> Input:
    """The file's bare signal with what its annotations stand for, on the time axis that it was exported from."""
    gaps: list[Gap] = []
    marks: list[Marker | Baseline] = []
    for note in sorted(notes, key=lambda note: note.time_s):
        time_s = export.origin_s + note.time_s * stretch
        if note.length_s and note.text.startswith("Gap: "):
            check_length(abs(note.time_s) + note.length_s, path)
            gaps.append(Gap(time_s, time_s + note.length_s * stretch, note.text.removeprefix("Gap: ")))
        elif note.text == "Baseline":
            marks.append(Baseline(time_s))
        elif note.text != BEAT or source.kind == "ecg":
            marks.append(Marker(time_s, note.text.removeprefix("Marker: ")))
    # A baseline is put in its place as a marker is, by its time alone.
    near, warnings = near_markers(cast(list[Marker], marks), export.origin_s, path)
    if export.ambiguous and any(isinstance(mark, Baseline) for mark in marks):
        warnings.append(
            f"The annotation Baseline in {path.name} sets the baseline. If it was a marker of that name, "
            "export the recording again."
        )

    def events() -> Iterator[Event]:
        notices: list[Notice] = [Notice(text) for text in warnings]

        def signals() -> Iterator[Ecg | BeatTimes]:
            for event in source.events():
                if isinstance(event, Ecg):
                    yield replace(event, origin_s=event.origin_s + export.origin_s)
                elif isinstance(event, BeatTimes):
                    yield BeatTimes(event.time_s + export.origin_s)
                elif isinstance(event, Notice):
                    notices.append(event)

        for event in with_markers(_unbroken(_with_gaps(signals(), gaps)), near):
            yield from notices
            notices.clear()
            yield event

    chosen = f"SIMULATED {source.chosen}" if export.simulated else source.chosen
    return replace(source, events=events, chosen=chosen, simulated=export.simulated)


def _unbroken(signals: Iterable[Signal]) -> Iterator[Signal]:
    """With a gap for each hole that has no annotation, as in a file that another program has changed."""
    last_s = math.inf
    for signal in signals:
        if signal.start_s - last_s > LONGEST_STEP_S:
            yield Gap(last_s, signal.start_s, HOLE)
        yield signal
        last_s = signal.end_s


def _with_gaps(signals: Iterable[Ecg | BeatTimes], gaps: list[Gap]) -> Iterator[Signal]:
    """Each gap in place of the samples within it, and fitted to those around it, as its times are rounded."""
    starts_s = np.array([gap.start_s for gap in gaps]) + ROUNDING_S
    ends_s = np.maximum.accumulate([-math.inf, *(gap.end_s - ROUNDING_S for gap in gaps)])
    waiting, last_s = deque(gaps), -math.inf

    def before(time_s: float) -> Iterator[Gap]:
        nonlocal last_s
        while waiting and waiting[0].start_s + ROUNDING_S < time_s:
            gap = waiting.popleft()
            start_s, end_s = max(gap.start_s, last_s), min(gap.end_s, time_s)
            if start_s < end_s:
                last_s = end_s
                yield Gap(start_s, end_s, gap.reason)

    for signal in signals:
        time_s = signal.time_s
        passed = np.searchsorted(starts_s, time_s)
        stretches = np.where(time_s >= ends_s[passed], passed, -1)
        edges = np.flatnonzero(np.diff(stretches, prepend=-2, append=-2)).tolist()
        for start, stop in pairwise(edges):
            if stretches[start] >= 0:
                part = signal.part(start, stop) if isinstance(signal, Ecg) else BeatTimes(time_s[start:stop])
                yield from before(part.start_s)
                yield part
                last_s = part.end_s
    yield from before(math.inf)
