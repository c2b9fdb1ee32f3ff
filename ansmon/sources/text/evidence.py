"""Whether a heart could have made a series of intervals, beat times or rates. For the limits, see `texture`."""

import numpy as np

from ansmon.core.codes import Floats
from ansmon.sources.signals.complexes import (
    SHORTEST_ECG_S,
    Shape,
    is_ecg_at_some_rate,
    is_plainly_ecg,
    shape_of,
)
from ansmon.sources.text.texture import MANY, is_noise, is_sampled, without_hum

MEDIAN_S = (0.2, 1.9)
"""Seen: 0.31 to 1.78; a tachycardia can be faster. The middle of a 12-bit converter, 2048, lies outside."""
FEWEST = 20
"""Fewer values are judged only by their size."""
FIBRILLATION_S, FIBRILLATION_STEP = (0.8, 1.0), (0.15, 0.25)
"""Intervals of that length that differ from the next by this share need show no order, and give no good frames."""


def in_range(rr_s: Floats) -> bool:
    """Whether most are there, and of the size of a heart's intervals."""
    measured = rr_s[~np.isnan(rr_s)]
    usual_s = float(np.median(measured)) if 2 * len(measured) > len(rr_s) else 0.0
    return MEDIAN_S[0] <= usual_s <= MEDIAN_S[1] and len(_possible(rr_s)) >= 0.8 * len(measured)


def _possible(rr_s: Floats) -> Floats:
    return np.asarray(rr_s[(rr_s > 0.15) & (rr_s < 3.5)])


def doubt_intervals(rr_s: Floats) -> str | None:
    """Why these are no heart's intervals, or None if they could be."""
    if not in_range(rr_s):
        return "the values lie outside a heart's range"
    possible, usual_s = _possible(rr_s), float(np.nanmedian(rr_s))
    if len(possible) < FEWEST:
        return None
    steps = np.abs(np.diff(possible))
    if steps.mean() < (0.006 if len(possible) >= MANY else 0.002) * usual_s:  # seen: 0.010 and 0.0038
        return "the values vary less than a heart's"
    if _is_held(steps):
        return "each value is repeated, as in a resampled series"
    values = without_hum(possible)
    if is_ecg_at_some_rate(values) or is_sampled(values):
        return "the values follow each other like the samples of a wave"
    step_s = np.median(np.abs(np.diff(values)))
    if step_s < usual_s * np.interp(usual_s, FIBRILLATION_S, FIBRILLATION_STEP) and is_noise(values):
        return "the values scatter like noise"
    return None


def doubt_times(time_s: Floats) -> str | None:
    """Why these are no heart's beat times, or None if they could be."""
    steps_s = np.diff(time_s)
    tick_s = round(2 * float(np.median(steps_s))) / 2 if len(steps_s) >= 40 else 0
    # A log's stamps jitter about the ticks of a clock, while beats drift away from any.
    if tick_s and abs(np.exp(2j * np.pi * time_s[:300] / tick_s).mean()) > 0.85:
        return f"the times keep to a clock that ticks every {tick_s:g} s"
    return doubt_intervals(steps_s)


def add_up(rr_s: Floats, stamps_s: Floats) -> bool:
    """Whether most intervals, or most runs of them if the stamps come late, last as long as their stamps show."""
    if any(np.mean(np.abs(np.diff(stamps_s) - own_s) < 0.005) > 0.7 for own_s in (rr_s[1:], rr_s[:-1])):
        return True
    run, ends_s = min(60, len(rr_s) - 1), np.cumsum(rr_s)
    ratios = (stamps_s[run:] - stamps_s[:-run]) / (ends_s[run:] - ends_s[:-run])
    return bool(np.mean(np.abs(ratios - 1) < 0.02) > 0.5)


def like_rates(values: Floats) -> bool:
    """Whether they could be beats per minute: within their range, changing little, and no ECG of 8 bits."""
    rates = values[values > 0]
    if len(rates) < 3 or len(rates) < 0.8 * np.count_nonzero(~np.isnan(values)):
        return False
    if rates.min() < 30 or rates.max() > 230 or np.median(np.abs(np.diff(rates))) >= 6:
        return False
    return not is_ecg_at_some_rate(rates)


def rates_are_beats(time_s: Floats, bpm: Floats) -> bool:
    """Whether each rate is that of the step before its row, or after it, and follows the steps' changes."""
    steps_s = np.diff(time_s)
    for stated in bpm[1:], bpm[:-1]:
        rows = (steps_s > 0) & (stated > 0)
        own = 60 / steps_s[rows]
        if len(own) >= 5 and np.ptp(stated[rows]) > 0:
            misfit = np.abs(own - stated[rows])
            if np.mean(misfit < 1 + 0.005 * own) > 0.9 and np.median(misfit) < np.std(own) / 2:
                return doubt_intervals(steps_s[rows]) is None
    return False


def rates_are_averages(time_s: Floats, bpm: Floats) -> bool:
    """Whether the rates follow those of the last few steps, as a strap's do, and the steps are a heart's."""
    steps_s = np.diff(time_s)
    rows = (steps_s > 0) & (bpm[1:] > 0)
    if rows.sum() < 100 or doubt_times(time_s):
        return False
    means, stated = np.convolve(60 / steps_s[rows], np.ones(8) / 8, "valid"), bpm[1:][rows][7:]
    return bool(np.median(np.abs(means - stated)) < min(0.03 * means.mean(), means.std() / 2))


def repeats_each(rr_s: Floats) -> bool:
    """Whether every interval fills several rows. Even a paced heart changes in two beats that follow each other."""
    steps = np.abs(np.diff(rr_s[~np.isnan(rr_s)]))
    rows = np.diff(np.flatnonzero(steps))
    return len(rows) >= FEWEST and bool(np.mean(rows > 1) > 0.95) and _is_held(steps)


def _is_held(steps: Floats) -> bool:
    """A coarse clock repeats values too, but then most changes are one tick."""
    changes = steps[steps > 1e-6]
    often = len(changes) < 0.6 * len(steps)  # seen: 0.66
    return bool(often and np.median(changes) > 2.5 * np.quantile(changes, 0.1))


def could_be_intervals(rr_s: Floats, rate_hz: float) -> bool:
    """Whether they pass as intervals, and are no ECG at this rate.

    Ectopic intervals look like complexes too, but each step of theirs is undone by the next.
    """
    values = rr_s[~np.isnan(rr_s)]
    if len(values) < FEWEST or not in_range(rr_s):
        return False
    steps = np.diff(values)
    too_short, undone = len(values) < SHORTEST_ECG_S * rate_hz, float(steps[1:] @ steps[:-1]) < 0
    if doubt_intervals(rr_s):  # such as a paced heart's, which are then refused
        return undone and not too_short and not is_plainly_ecg(values, rate_hz)
    return too_short or undone or shape_of([values], rate_hz) is not Shape.QRS
