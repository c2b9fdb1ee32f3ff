"""Carrying the Laguerre filters across a hole in the intervals.

Filters that ran on as if the hole were not there would mistake how long ago each interval was, and bias the fit for
the next twenty beats. So when the first usable interval after a hole arrives, the filters are first fed the likeliest
intervals for the hole. These are the model's own forecast, bent by the smallest surprises (least squares) that

    1. lead to the interval that has arrived, and
    2. make them as long together as the hole, unless that is far-fetched, as when an ectopic beat reset the rhythm.

They serve the filters alone. None is a beat or an observation, and nor is the interval that they lead to.
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, kernel
from ansmon.engine.estimators.laguerre import TERMS, dot, feed, take_interval

MOST_INTERVALS = 40
"""The filters have forgotten whatever lies further back."""

FAR_FETCHED_SD = 4.0
WILD_RATIO = 1.5
"""A model that puts an interval this far beyond those at the hole's ends is unstable. A straight line stands in."""


@kernel
def bridge(filters: State, theta: Floats, sigma_s: float, beat_s: float, rr_s: float) -> None:
    """Feed the filters up to the start of the interval `rr_s`. `sigma_s` is the size of the model's usual error."""
    before_s, hole_s = filters.last_rr_s, beat_s - rr_s - filters.last_s
    count = min(max(round(2 * hole_s / (before_s + rr_s)), 0), MOST_INTERVALS)
    intervals_s = _likeliest(filters, theta, sigma_s, count, hole_s, rr_s)
    plausible = True
    for k in range(count):
        plausible &= min(before_s, rr_s) / WILD_RATIO < intervals_s[k] < max(before_s, rr_s) * WILD_RATIO
    for k in range(count):
        straight_s = before_s + (rr_s - before_s) * (k + 1) / (count + 1)
        take_interval(filters, intervals_s[k] if plausible else straight_s)


@kernel
def _likeliest(
    filters: State, theta: Floats, sigma_s: float, count: int, hole_s: float, rr_s: float
) -> Floats:
    """The `count` intervals of the hole, and then the one after it."""
    intervals_s = _forecast(filters, theta, count + 1, 1.0, 0.0)
    echo = _forecast(filters, theta, count + 1, 0.0, 1.0)
    # How a surprise in each interval moves the interval after the hole, and the length of the hole.
    on_end, on_length = np.zeros(count + 1), np.zeros(count + 1)
    end_error_s, length_error_s = rr_s - intervals_s[count], hole_s
    for k in range(count, -1, -1):
        on_end[k] = echo[count - k]
        if k < count:
            on_length[k] = on_length[k + 1] + on_end[k + 1]
            length_error_s -= intervals_s[k]

    # Meet the first condition, and then the second with what leaves the first alone.
    end_power, overlap = _sum_of_products(on_end, on_end), _sum_of_products(on_end, on_length)
    length_error_s -= overlap * end_error_s / end_power
    for k in range(count + 1):
        on_length[k] -= on_end[k] * overlap / end_power
    length_power = _sum_of_products(on_length, on_length)
    length_fits = abs(length_error_s) < FAR_FETCHED_SD * sigma_s * math.sqrt(length_power)
    for k in range(count + 1):
        surprise_s = on_end[k] * end_error_s / end_power
        if length_fits:
            surprise_s += on_length[k] * length_error_s / length_power
        for later in range(k, count + 1):
            intervals_s[later] += surprise_s * echo[later - k]
    return intervals_s


@kernel
def _forecast(filters: State, theta: Floats, count: int, past: float, surprise_s: float) -> Floats:
    """The next intervals as the model makes them from its past (1) or none (0), and a surprise in the first."""
    intervals_s, regressors = np.zeros(count), np.zeros(TERMS)
    for j in range(TERMS):
        regressors[j] = past * filters.regressors[j]
    offset_s = past * filters.offset_s
    for k in range(count):
        change_s = dot(regressors, theta) + (0.0 if k else surprise_s)
        intervals_s[k] = offset_s + change_s
        feed(filters, regressors, change_s)
        offset_s = intervals_s[k] if filters.differences else 0.0
    return intervals_s


@kernel
def _sum_of_products(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
