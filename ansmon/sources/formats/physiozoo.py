"""PhysioZoo's text: the species, the rate and each channel's type, above columns without names."""

import re
from dataclasses import replace
from pathlib import Path

from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.cells import parse_number, unit_named
from ansmon.sources.text.columns import Column, Sheet
from ansmon.sources.text.names import is_known
from ansmon.sources.text.notes import stated_rate
from ansmon.sources.text.sheet_layout import open_sheet

_NAMES = {
    "electrography": "ECG",
    "peak": "beat times",
    "interval": "RR",
    "time": "time",
    "beating_rate": "heart rate",
}


def is_physiozoo(head: str) -> bool:
    return bool(re.match(r"(---\s+)?Mammal:.*\n+Fs:", head))


def physiozoo_sheet(path: Path, encoding: str, lines: list[str], options: ReadOptions) -> Sheet:
    above = next((n for n, line in enumerate(lines) if re.match(r"\s*(-?\.?\d|NaN)", line)), len(lines))
    header = "\n".join(lines[:above]).lower()
    sheet = open_sheet(path, encoding, [""] * above + lines[above:], options, is_known)
    rate_hz = options.rate_hz or stated_rate(header[header.index("fs:") :])
    channels = re.split(r"\n *- +", header)[1:]
    if not rate_hz:
        raise InputError(f"{path} is a file of PhysioZoo that states no sample rate. Write it after Fs:.")
    if not channels:  # as in early versions
        return replace(sheet, rate_hz=rate_hz)
    if len(channels) > len(sheet.columns) or any(column.cells for column in sheet.columns[len(channels) :]):
        raise InputError(
            f"{path} lists {len(channels)} channels, but has {len(sheet.columns)} columns. Correct its header."
        )
    columns = [_described(*each, rate_hz) for each in zip(sheet.columns, channels, strict=False)]
    names = {column.name for column in columns}
    if not names & {"ECG", "RR", "beat times"}:
        raise InputError(
            f"{path} is a file of PhysioZoo without an enabled channel of ECG, peaks or intervals. Save one of these."
        )
    if "ECG" in names:  # its times may be rounded more coarsely than its samples lie
        columns = [replace(each, name="other", cells=[]) if each.name == "time" else each for each in columns]
    return replace(sheet, columns=columns, rate_hz=rate_hz)


def _described(column: Column, channel: str, rate_hz: float) -> Column:
    """With a name by which the reader of text knows it."""
    fields = {key: "_".join(value.split()) for key, value in re.findall(r"\b(\w{1,9}): *(.*)", channel)}
    if fields.get("enable") == "no" or fields.get("type") not in _NAMES:
        return replace(column, name="other")
    column = replace(column, name=_NAMES[fields["type"]], unit=unit_named(fields.get("unit", "")))
    if fields.get("unit") == "index":
        return replace(column, unit="s", meaning=lambda cell: parse_number(cell, ".") / rate_hz)
    return column
