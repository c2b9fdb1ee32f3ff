"""Text files: CSV as anyone writes it, and the exports of apps."""

import re
from pathlib import Path

from ansmon.core.input import Input
from ansmon.sources.formats.opensignals import SIGNATURE, open_opensignals
from ansmon.sources.formats.polar_hrm import open_hrm
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.beats import open_beat_times, open_intervals
from ansmon.sources.text.columns import Sheet
from ansmon.sources.text.decoding import find_encoding
from ansmon.sources.text.ecg import open_ecg
from ansmon.sources.text.roles import find_roles, is_known
from ansmon.sources.text.sheet_layout import first_lines, open_sheet

_READERS = {"ecg": open_ecg, "intervals": open_intervals, "beats": open_beat_times}


def open_text(path: Path, options: ReadOptions) -> Input:
    encoding = find_encoding(path, options.encoding)
    lines = first_lines(path, encoding)
    if lines[0].startswith(SIGNATURE):
        return open_opensignals(path, encoding, lines, options)
    if any(line.strip().lower() == "[params]" for line in lines[:5]):
        return open_hrm(path, encoding)
    sheet = open_sheet(path, encoding, lines, options, is_known)
    roles = find_roles(sheet, options)
    return _READERS[roles.content](sheet, roles, options, _format(sheet))


def text_companions(path: Path) -> list[Path]:
    """The files beside a recording that belong to it: HRV Logger's events. By names alone."""
    names = [re.sub("_RR(?:Intervals)?(?!.*_RR)", word, path.name) for word in ("_Events", "_Event")]
    return [path.with_name(name) for name in names if name != path.name and path.with_name(name).is_file()]


def _format(sheet: Sheet) -> str:
    keys = {column.key for column in sheet.columns}
    if "phonetimestamp" in keys:
        return "Polar Sensor Logger"
    if {"rr", "sincestart"} <= keys:
        return "HRV Logger"
    return "CSV" if any(keys) else "text"
