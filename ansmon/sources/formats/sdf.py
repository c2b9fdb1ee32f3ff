"""The .sdf files of Suunto's belts and Firstbeat's Bodyguard: sections, of which CUSTOM1 holds the intervals."""

import re
from itertools import takewhile
from pathlib import Path

from ansmon.core.input import Input
from ansmon.errors import InputError
from ansmon.sources.formats.short_text import intervals, whole_lines
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.beat_series import beats_input, from_intervals


def is_sdf(head: str) -> bool:
    return bool(re.match(r"\s*\[HEADER\]", head)) and "\nSTARTTIME=" in head


def open_sdf(path: Path, encoding: str, options: ReadOptions) -> Input:
    notices: list[str] = []
    lines = [(number, line.strip()) for number, line in whole_lines(path, encoding, notices)]
    top = next((index for index, (_, line) in enumerate(lines, 1) if line == "[CUSTOM1]"), None)
    if top is None:
        raise InputError(f"{path} has no section [CUSTOM1] of intervals. Export it again with the R-R data.")
    cells = list(takewhile(lambda cell: not cell[1].startswith("["), lines[top:]))
    series = from_intervals(path, intervals(path, cells, "ms", options))
    return beats_input(path, "Suunto or Firstbeat SDF", "intervals in CUSTOM1", series, (), notices)
