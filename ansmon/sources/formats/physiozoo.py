"""PhysioZoo's text: the species, the rate and each channel's type, above columns without names."""

import re
from dataclasses import replace
from pathlib import Path

from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.cells import unit_named
from ansmon.sources.text.columns import Sheet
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
    columns = sheet.columns
    if channels := [_fields(entry) for entry in re.split(r"\n *- +", header)[1:]]:  # early versions list none
        if len(channels) != len(columns):
            raise InputError(
                f"{path} lists {len(channels)} channels, but has {len(columns)} columns. Correct its header."
            )
        columns = [
            replace(column, name=_NAMES.get(channel["type"], "other"), unit=unit_named(channel["unit"]))
            for column, channel in zip(columns, channels, strict=True)
        ]
        if not any(map(_is_read, channels)):
            raise InputError(
                f"{path} is a file of PhysioZoo without an enabled channel of ECG, of peaks, or of intervals in "
                "seconds or milliseconds. Save one of these."
            )
    rate_hz = stated_rate(header[header.index("fs:") :])
    return replace(sheet, columns=columns, rate_hz=rate_hz)


def _fields(entry: str) -> dict[str, str]:
    stated = {key: "_".join(value.split()) for key, value in re.findall(r"\b(\w{1,9}): *(.*)", entry)}
    return {"type": "", "unit": ""} | ({} if stated.get("enable") == "no" else stated)


def _is_read(channel: dict[str, str]) -> bool:
    is_timed = channel["type"] == "interval" and channel["unit"] != "index"
    return is_timed or channel["type"] in ("electrography", "peak")
