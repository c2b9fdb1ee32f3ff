"""A small inverse-Gaussian model of the next interval, against which beats are judged.

The mean is the last interval plus an autoregression on the last few relative changes. The shape is
treated as uncertain, which gives the density the heavy tails that real heartbeats have.

What changes from beat to beat is kept in a `track`, a short array, so that a repair can be tried on a copy.
"""

import math

from ansmon.core.codes import LONGEST_INTERVAL_S, Floats
from ansmon.core.kernel import State, inner

SHORTEST_INTERVAL_S = 0.2  # 300 bpm: no sinus node is faster
ORDER = 4  # enough for one breathing rhythm and a trend

# A track holds the last ORDER relative changes, newest first, then the last interval in seconds
# (0 before the first), and two running means of `deviance`.
LAST_S, SLOW_VARIANCE, FAST_VARIANCE = ORDER, ORDER + 1, ORDER + 2
TRACK_SIZE = ORDER + 3

FIT_MEMORY = 0.98  # for each beat: the autoregression rests on about 50
RIDGE = 0.004  # keeps the weights near zero until there are data, and on a constant rhythm
LARGEST_CHANGE = 0.3  # a larger step is neither extrapolated nor allowed to dominate the fit
LARGEST_SHORTENING = 0.2  # no more is ever expected, or the model would learn trigeminy as normal
SLOW_GAIN, FAST_GAIN = 0.04, 0.3  # the spread follows the last 25 beats and, as surprises cluster, the last 3
FAST_SHARE = 0.25
SLOW_CLIP = 9.0  # one interval counts for at most three standard deviations in the slow variance
FAST_CLIP = 0.3**2
FIRST_VARIANCE = 0.07**2  # relative: that of a lively healthy rhythm
MOST_VARIANCE = 0.13**2  # of the liveliest: ectopic beats must not teach the model to expect them
LEAST_SPREAD = 0.015  # relative: a constant rhythm must not make every small change a surprise
TIMING_ERROR_S = 0.006  # of a change between intervals on a 128 Hz grid
TAIL_DEGREES = 6.0

MODEL_FIELDS = [
    ("track", "f8", (TRACK_SIZE,)),  # the history so far, laid out as above
    ("weights", "f8", (ORDER,)),  # of each past change in the next one; no unit
    ("gram", "f8", (ORDER, ORDER)),  # fading sums of products of past relative changes
    ("moment", "f8", (ORDER,)),  # the same, of each past change and the one that followed
]


@inner
def restart(track: Floats, interval_s: float) -> None:
    """Expect a steady rhythm at this interval, with a wide spread."""
    for lag in range(ORDER):
        track[lag] = 0.0
    track[LAST_S] = _possible(interval_s)
    track[SLOW_VARIANCE] = track[FAST_VARIANCE] = FIRST_VARIANCE


@inner
def expected_s(model: State, track: Floats) -> float:
    """The mean of the next interval."""
    change = 0.0
    for lag in range(ORDER):
        change += model.weights[lag] * track[lag]
    return _possible(track[LAST_S] * (1.0 + max(_limited(change), -LARGEST_SHORTENING)))


@inner
def variance(track: Floats, mean_s: float) -> float:
    """The variance of the next interval over its squared mean: μ/κ."""
    learnt: float = (1.0 - FAST_SHARE) * track[SLOW_VARIANCE] + FAST_SHARE * track[FAST_VARIANCE]
    return learnt + LEAST_SPREAD**2 + (TIMING_ERROR_S / mean_s) ** 2


@inner
def deviance(interval_s: float, mean_s: float) -> float:
    """The inverse Gaussian's squared relative error, whose expectation is `variance`."""
    return (interval_s - mean_s) ** 2 / (interval_s * mean_s)


@inner
def cost(interval_s: float, mean_s: float, relative_variance: float) -> float:
    """Minus the log density of interval / mean, for the given `variance`."""
    surprise = deviance(interval_s, mean_s) / (relative_variance * TAIL_DEGREES)
    misfit = 0.5 * (TAIL_DEGREES + 1.0) * math.log1p(surprise)
    return misfit + 0.5 * math.log(2.0 * math.pi * relative_variance * (interval_s / mean_s) ** 3)


@inner
def extend(track: Floats, interval_s: float) -> None:
    """Add an interval to the history. A repaired one says nothing about the spread, and gets only this."""
    for lag in range(ORDER - 1, 0, -1):
        track[lag] = track[lag - 1]
    track[0] = _limited(interval_s / track[LAST_S] - 1.0)
    track[LAST_S] = _possible(interval_s)


@inner
def observe(track: Floats, interval_s: float, mean_s: float) -> None:
    """Add a measured interval to the history and to the spread."""
    error = deviance(interval_s, mean_s)
    slow = min(error, SLOW_CLIP * variance(track, mean_s))
    track[SLOW_VARIANCE] = min(
        track[SLOW_VARIANCE] + SLOW_GAIN * (slow - track[SLOW_VARIANCE]), MOST_VARIANCE
    )
    track[FAST_VARIANCE] += FAST_GAIN * (min(error, FAST_CLIP) - track[FAST_VARIANCE])
    extend(track, interval_s)


@inner
def learn(model: State, interval_s: float) -> None:
    """Take in a normal interval. One Gauss-Seidel sweep a beat keeps the weights at the least-squares fit."""
    track = model.track
    mean_s = expected_s(model, track)
    change = _limited(interval_s / track[LAST_S] - 1.0)
    for row in range(ORDER):
        model.moment[row] = FIT_MEMORY * model.moment[row] + track[row] * change
        residual = model.moment[row] - RIDGE * model.weights[row]
        for column in range(ORDER):
            model.gram[row, column] = FIT_MEMORY * model.gram[row, column] + track[row] * track[column]
            residual -= model.gram[row, column] * model.weights[column]
        model.weights[row] += residual / (model.gram[row, row] + RIDGE)
    observe(track, interval_s, mean_s)


@inner
def _limited(change: float) -> float:
    return min(max(change, -LARGEST_CHANGE), LARGEST_CHANGE)


@inner
def _possible(interval_s: float) -> float:
    return min(max(interval_s, SHORTEST_INTERVAL_S), LONGEST_INTERVAL_S)
