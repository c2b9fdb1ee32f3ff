"""Run the engine over a whole file, and write the results."""

import dataclasses
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ansmon import __version__
from ansmon.analysis.summary import Tally
from ansmon.codes import FRAME_RATE_HZ
from ansmon.engine import Pipeline
from ansmon.errors import InputError
from ansmon.events import Event, Notice, pieces
from ansmon.files.options import ReadOptions
from ansmon.files.readers import open_file
from ansmon.files.staging import staged
from ansmon.files.tables import TableWriter
from ansmon.input import Input
from ansmon.output import FRAME_FIELDS, Output, every
from ansmon.settings import Choices, Settings

SUMMARY_FORMAT = 1
PIECE_S = 120.0


def analyze(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    step_s: float = 0.25,
    settings: Settings | None = None,
    channel: str | int | None = None,
    rate_hz: float | None = None,
) -> dict[str, Any]:
    """Analyse a recording into the folder `out/<the file's stem>/`, and return what summary.json holds.

    Every 5 ms step is computed; `step_s` only thins the rows of indices.csv. Raises InputError for a file
    or option that cannot be used.
    """
    path = Path(file)
    options = ReadOptions(channel=None if channel is None else str(channel), rate_hz=rate_hz)
    return analyze_into(path, Path(out, path.stem), step_s, vars(settings) if settings else {}, options)


def analyze_into(
    path: Path, folder: Path, step_s: float, choices: Choices, options: ReadOptions
) -> dict[str, Any]:
    stride = frames_in(step_s)
    source = open_file(path, options)
    settings = dataclasses.replace(source.settings, **choices)
    tally, warnings = Tally(), []
    with staged(folder, path) as scratch:
        with (
            (scratch / "beats.csv").open("wb") as beats_file,
            (scratch / "indices.csv").open("wb") as frames_file,
        ):
            beats = TableWriter(beats_file, ("time_s", "corrected_s", "label", "quality"))
            frames = TableWriter(frames_file, FRAME_FIELDS)
            for item in run(source, settings):
                if isinstance(item, Output):
                    beats.write(dict(item.beats))
                    frames.write(dict(every(item.frames, stride)))
                    tally.add(item)
                elif isinstance(item, Notice):
                    warnings.append(item.text)
        measures = tally.measures()
        if not measures["quality"]["good"]:
            warnings.append("No indices: they need a minute of clean, regular beats, and this file has none.")
        summary = {
            "format": SUMMARY_FORMAT,
            "version": __version__,
            "input": {
                name: getattr(source, name) for name in ("name", "format", "kind", "chosen", "simulated")
            },
            "settings": {**dataclasses.asdict(settings), "step_s": step_s},
            "warnings": warnings,
            **measures,
        }
        text = json.dumps(summary, indent=2)
        (scratch / "summary.json").write_text(text + "\n", encoding="utf-8")
    return dict(json.loads(text))


def run(source: Input, settings: Settings) -> Iterator[Event | Output]:
    """Yield each event of an input, and after it what the engine made of it."""
    pipeline = Pipeline(settings, source.duration_s)
    for event in source.events():
        yield event
        for piece in pieces(event, PIECE_S):
            yield pipeline.push(piece)
    yield pipeline.finish()


def frames_in(step_s: float) -> int:
    stride = step_s * FRAME_RATE_HZ
    if not (math.isfinite(stride) and stride > 0.5 and abs(stride - round(stride)) < 1e-6):
        raise InputError(f"A step of {step_s} s is not on the grid of frames. Give a multiple of 0.005.")
    return round(stride)
