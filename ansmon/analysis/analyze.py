"""Run the engine over a whole file, and write the results."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ansmon.analysis.cohort_table import COHORT, CohortTable
from ansmon.analysis.columns import Columns, Scratch, Table
from ansmon.analysis.memory import give_back
from ansmon.analysis.namesakes import make_room
from ansmon.analysis.offline.retrospective import retrospective
from ansmon.analysis.provenance import Provenance, request_hash
from ansmon.analysis.result_folder import ANALYSIS, REPORT, Saved, saving
from ansmon.analysis.running import run
from ansmon.analysis.segments import from_markers
from ansmon.analysis.summary import RETROSPECTIVE, entropy_of_indices, summarise
from ansmon.analysis.table_files import is_table, update_other_table
from ansmon.analysis.tally import Kept, Tally
from ansmon.analysis.warnings import about_signal
from ansmon.core.codes import FRAME_RATE_HZ
from ansmon.core.measures import FRAME_COLUMNS
from ansmon.core.segments import Segment
from ansmon.edits.opening import Edited, open_edited
from ansmon.edits.places import edits_files
from ansmon.errors import InputError
from ansmon.output import Output, every
from ansmon.settings import Choices, Settings, overridden
from ansmon.sources.events_file import read_events
from ansmon.sources.options import ReadOptions
from ansmon.writers.long_tables import TableWriter
from ansmon.writers.parquet import check_parquet, parquet_writer
from ansmon.writers.staging import result_name

MOST_SEGMENTS = 1000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is to be done with each file."""

    step_s: float = 0.25
    choices: Choices = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    events: Path | None = None
    report: bool = True
    parquet: bool = False
    edits: bool = True
    """Whether a person's edits are applied."""

    def __post_init__(self) -> None:
        stride = self.step_s * FRAME_RATE_HZ
        if not (math.isfinite(stride) and 0.5 < stride < 1e9 and abs(stride - round(stride)) < 1e-6):
            raise InputError(
                f"A step of {self.step_s} s is not on the grid of frames. Give a multiple of 0.005."
            )
        if self.events:
            read_events(self.events, self.reading.encoding)
        if self.parquet:
            check_parquet()

    def request(self, path: Path) -> str:
        return request_hash(path, self, self.events, *(edits_files(path) if self.edits else ()))


def analyze(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    step_s: float = 0.25,
    settings: Settings | None = None,
    channel: str | int | None = None,
    rate_hz: float | None = None,
    events: str | os.PathLike[str] | None = None,
    report: bool = True,
    edits: bool = True,
) -> dict[str, Any]:
    """Analyse a recording into the folder `out/<the file's stem>/`, and return what summary.json holds.

    Args:
        file: ECG, beat times or intervals, in any format that docs/inputs.md lists.
        out: The folder for the results. It is made if need be. Results of another source under the same
            stem are moved aside, with a warning to the logger `ansmon`.
        step_s: Seconds between the rows of indices.csv, a multiple of 0.005. Every step is computed anyway.
        settings: How beats become indices. None for a recording's own, or else the defaults.
        channel: The name of the ECG's channel, or its number from 0. None to have it found.
        rate_hz: The sample rate, where the file's own is absent or wrong.
        events: A CSV file of segments to summarise: name,start_s,end_s. None for the file's markers.
        report: Whether to write report.html.
        edits: Whether to apply what was changed in the review window.

    Raises:
        InputError: The file or an argument cannot be used. The message names the cause and the cure.
    """
    plan = Plan(
        step_s=step_s,
        choices=vars(settings) if settings else {},
        reading=ReadOptions(channel=None if channel is None else str(channel), rate_hz=rate_hz),
        events=Path(events) if events else None,
        report=report,
        edits=edits,
    )
    path, folder = Path(file), Path(out, result_name(Path(file)))
    table = CohortTable(Path(out), COHORT) if is_table(Path(out, COHORT.name)) else None
    moved = make_room(path, folder)
    notices = list(moved.values())
    if table:
        table.follow(folder, moved)
    try:
        saved = analyze_into(path, folder, plan)
        notices += saved.notices
        if table:
            table.note(path, folder)
            notices += table.retire(path, folder)
    finally:  # results may have moved, even if the analysis failed
        notices += table.write(path) if table else []
        for notice in notices + update_other_table(Path(out), ANALYSIS):
            logging.getLogger("ansmon").warning(notice)
    return saved.stored


def analyze_into(
    path: Path, folder: Path, plan: Plan, progress: Callable[[float], None] = lambda _: None
) -> Saved:
    """`progress` is given the share of the signal that is done, or NaN. It may raise, to give up."""
    opened = open_edited(path, plan.reading, plan.edits)
    source = opened.source
    settings = overridden(source.settings, plan.choices)
    provenance = Provenance.of(opened, settings)
    events = plan.events and read_events(plan.events, plan.reading.encoding)
    with saving(folder, ANALYSIS, path, provenance) as draft, Scratch(folder) as scratch:
        kept = _write_tables(draft.scratch, Tally(scratch), opened, settings, plan, progress)
        give_back()
        with ThreadPoolExecutor(1) as worker:
            entropies = worker.submit(entropy_of_indices, kept.beats)
            smoothed = _write_retrospective(draft.scratch / "retrospective.csv", kept, settings, scratch)
        give_back()
        marked = opened.edits.segments_with(from_markers(kept.markers, kept.end_s))
        segments = events.for_file(path) if events else marked
        warnings = [
            *opened.warnings,
            *kept.warnings,
            *(events.warnings if events else ()),
            *about_signal(kept, source.kind),
            *_about_segments(kept, segments, plan),
        ]
        result = summarise(
            kept, smoothed, entropies.result(), segments[:MOST_SEGMENTS], provenance, plan.step_s, warnings
        )
        give_back()
        if plan.report:
            from ansmon.analysis.report import write_report

            write_report(draft.scratch / REPORT, result, kept, smoothed)
        draft.finish(result.to_json(), plan.request(path))
    return draft.saved


def _write_tables(
    folder: Path,
    tally: Tally,
    opened: Edited,
    settings: Settings,
    plan: Plan,
    progress: Callable[[float], None],
) -> Kept:
    stride, done_s = round(plan.step_s * FRAME_RATE_HZ), 0.0
    with ExitStack() as stack:
        beats_file, frames_file = (
            stack.enter_context((folder / name).open("wb")) for name in ("beats.csv", "indices.csv")
        )
        beats = TableWriter(beats_file, ("time_s", "corrected_s", "label", "quality", "edit"))
        writers: list[Callable[[Columns], None]] = [TableWriter(frames_file, FRAME_COLUMNS).write]
        if plan.parquet:
            writers.append(stack.enter_context(parquet_writer(folder / "indices.parquet")))
        for item in run(opened.source, settings, opened.edits):
            tally.add(item)
            if isinstance(item, Output):
                beats.write({**item.beats, "edit": item.beats["edit"]})
                frames = dict(every(item.frames, stride))
                for write in writers:
                    write(frames)
                done_s += len(item.frames) / FRAME_RATE_HZ
                progress(min(done_s / (opened.source.length_s or math.nan), 1.0))
    return tally.close()


def _write_retrospective(path: Path, kept: Kept, settings: Settings, scratch: Scratch) -> Columns:
    """Return every fourth row: one a second."""
    fields = ("time_s", *RETROSPECTIVE)
    seconds = Table(scratch, dict.fromkeys(fields, "f4") | {"time_s": "f8"})
    with path.open("wb") as file:
        table = TableWriter(file, fields)
        for block in retrospective(kept.beats["time_s"], kept.beats["rr_s"], settings):
            table.write(block)
            seconds.add(block[name][::4] for name in fields)
    return seconds


def _about_segments(kept: Kept, segments: Sequence[Segment], plan: Plan) -> Iterator[str]:
    if plan.events and not segments:
        yield f"{plan.events.name} has no segment for this file."
    if outside := [one.name for one in segments if one.end_s <= kept.start_s or one.start_s >= kept.end_s]:
        span = f"{kept.start_s:.0f} to {kept.end_s:.0f} s"
        yield f"{len(outside)} of the segments, such as {outside[0]!r}, lie outside the recording ({span})."
    if len(segments) > MOST_SEGMENTS:
        cure = (
            "" if plan.events else " If most markers are only triggers, name the segments in an events file."
        )
        yield f"Only the first {MOST_SEGMENTS} of {len(segments)} segments are summarised.{cure}"
