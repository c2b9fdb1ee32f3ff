"""Intervals from Polar's watches: .hrm files."""

import re
from pathlib import Path

import numpy as np

from ansmon.core.input import Input
from ansmon.core.limits import LARGEST_WHOLE_BYTES, check_size
from ansmon.errors import InputError
from ansmon.sources.signals.beat_series import SENTINELS, beats_input, from_intervals
from ansmon.sources.text.decoding import text_pieces

HRM_INTERVALS = "238"
"""The value of Interval= in a file of intervals. Any other means heart rates."""


def open_hrm(path: Path, encoding: str) -> Input:
    check_size(path, LARGEST_WHOLE_BYTES)
    text = "".join(text_pieces(path, encoding))
    mode = re.search(r"^Interval *= *(\d+)", text, re.MULTILINE | re.IGNORECASE)
    data = re.search(r"^\[HRData\]([^\[]*)", text, re.MULTILINE | re.IGNORECASE)
    if not (mode and mode[1] == HRM_INTERVALS and data):
        raise InputError(
            f"{path} holds no R-R intervals. Set the watch to record R-R data, and export again."
        )
    rr_ms = []
    for number, line in enumerate(data[1].split("\n"), text.count("\n", 0, data.start()) + 1):
        if cells := line.split():
            if not re.fullmatch("[0-9]{1,9}", cells[0]):
                raise InputError(f"{path}, line {number}: {line[:40]!r} is not an interval in ms. Remove it.")
            rr_ms.append(int(cells[0]))
    rr_s = np.where(np.isin(rr_ms, SENTINELS), np.nan, np.array(rr_ms) / 1000)
    return beats_input(path, "Polar HRM", "intervals in ms", from_intervals(path, rr_s))
