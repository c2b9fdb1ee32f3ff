"""The block that the estimators fill: a row for each live measure, a column for each frame."""

import math

from ansmon.core.codes import FRAME_RATE_HZ, Floats
from ansmon.core.kernel import kernel

NEVER = 2**62
"""A frame number that no run reaches."""


@kernel
def frame_at(time_s: float, delay_s: float) -> int:
    """The first frame whose time, less the delay, is at or after `time_s`, whatever the rounding."""
    frame = math.ceil((time_s + delay_s) * FRAME_RATE_HZ) - 1
    while frame / FRAME_RATE_HZ - delay_s < time_s:
        frame += 1
    return frame


@kernel
def hold(row: Floats, value: float, sai: Floats) -> None:
    """Fill a stretch of a row with one value, but with NaN where the same stretch of SAI has none."""
    for i in range(len(row)):
        row[i] = math.nan if math.isnan(sai[i]) else value
