"""From the times that a file gives to events, with its holes as gaps."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ansmon.codes import Floats
from ansmon.events import BeatTimes, Ecg, Gap, Signal

HOLE = "no data in the file"
LONGEST_SILENCE_S = 5.0
"""Between beat times, a longer silence is taken for a hole in the recording and not for a pause."""


def beat_events(blocks: Iterable[Floats]) -> Iterator[Signal]:
    """Events for increasing beat times that come in blocks."""
    last_s = math.nan
    for block in filter(len, blocks):
        for run in np.split(block, np.flatnonzero(np.diff(block) > LONGEST_SILENCE_S) + 1):
            if run[0] - last_s > LONGEST_SILENCE_S:
                yield Gap(last_s, float(run[0]), HOLE)
            yield BeatTimes(run)
            last_s = float(run[-1])


def sample_period(time_s: Floats) -> tuple[float, float]:
    """The usual step of rounded time stamps, and the step above which samples are missing."""
    steps = np.diff(time_s)
    longest = 1.5 * float(np.quantile(steps, 0.9, method="higher"))
    return float(steps[steps <= longest].mean()), longest


def stamped_ecg(
    blocks: Iterable[tuple[Floats, Floats]], period_s: float, longest_step_s: float, calibrated: bool
) -> Iterator[Signal]:
    """Events for blocks of (time stamps, values).

    Stamps are rounded, and a millisecond of jitter would show in the indices. So each unbroken run is put
    on the straight line through its stamps, which still follows a clock that drifts.
    """
    last_stamp_s = end_s = math.nan
    for stamps, values in blocks:
        cuts = np.flatnonzero(np.diff(stamps) > longest_step_s) + 1
        for run, samples in zip(np.split(stamps, cuts), np.split(values, cuts), strict=True):
            broken = run[0] - last_stamp_s > longest_step_s
            start_s, step_s = _line(run, period_s)
            if start_s < end_s + period_s / 2:
                start_s = end_s + period_s / 2
            if broken:
                yield Gap(end_s, start_s, HOLE)
            event = Ecg(samples, 1 / step_s, start_s, calibrated=calibrated)
            yield event
            last_stamp_s, end_s = run[-1], event.end_s


def _line(stamps: Floats, period_s: float) -> tuple[float, float]:
    """Start and step of evenly spaced times. Under two seconds of stamps say little about the step."""
    index = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    elapsed = stamps - stamps[0]
    step_s = float(index @ elapsed / (index @ index)) if len(stamps) * period_s > 2 else period_s
    # Rounding keeps a file that starts at 0 s from starting a nanosecond later, and so a frame later.
    return float(stamps[0]) + round(float(elapsed.mean() + index[0] * step_s), 6), step_s
