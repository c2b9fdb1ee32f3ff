"""The Laguerre filters, and the linear model of the next interval that is built on them.

The expected interval is `offset_s + regressors · θ`, with θ = (c, g[0], ..., g[8]). With input x,

    l0(k) = √α·l0(k-1) + √(1-α)·x(k-1)
    lj(k) = √α·lj(k-1) + √α·l[j-1](k) - l[j-1](k-1)

The paper prints the last term as +√α·l, which does not give its own Laguerre functions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, kernel, new_state
from ansmon.settings import Model

ALPHA = 0.2
"""The published decay of the Laguerre functions. At 0 the filters are plain delays."""

ORDERS = 9
TERMS = ORDERS + 1

LONG_GAP_S = 50.0
"""After so long without a usable interval, too little of the past is left to go on from."""

_LAYOUT = np.dtype(
    [
        ("root_alpha", "f8"),  # √α
        ("gain", "f8"),  # √(1 - α)
        ("differences", "?"),  # whether the input is the change of RR, or RR itself
        ("chained", "?"),  # the latest beat ended a usable interval
        ("last_s", "f8"),  # the end of the latest usable interval
        ("last_rr_s", "f8"),  # its length
        ("offset_s", "f8"),  # that length under `differences`, and 0 under `levels`
        ("regressors", "f8", TERMS),  # 1, then the output of each filter in s
    ],
    align=True,
)


def new_filters(model: Model, alpha: float) -> State:
    filters = new_state(_LAYOUT)
    filters.root_alpha = math.sqrt(alpha)
    filters.gain = math.sqrt(1 - alpha)
    filters.differences = model == "differences"
    filters.last_s = -math.inf
    filters.regressors[0] = 1.0
    return filters


@kernel
def starts_afresh(filters: State, beat_s: float) -> bool:
    """Whether an interval that ends at this time is the first, or the first after a long gap."""
    return bool(beat_s - filters.last_s > LONG_GAP_S)


@kernel
def predicts(filters: State, beat_s: float, rr_s: float) -> bool:
    """Whether this interval, not yet pushed, is an observation of the model."""
    return bool(filters.chained and not math.isnan(rr_s) and not starts_afresh(filters, beat_s))


@kernel
def ends_hole(filters: State, beat_s: float, rr_s: float) -> bool:
    """Whether this is the first usable interval after some that were not, so that the filters need a bridge."""
    return bool(not filters.chained and not math.isnan(rr_s) and not starts_afresh(filters, beat_s))


@kernel
def push(filters: State, beat_s: float, rr_s: float) -> None:
    """Take in the interval that ends at a beat. NaN begins a hole, and leaves the filters as they are."""
    filters.chained = not math.isnan(rr_s)
    if not filters.chained:
        return
    if starts_afresh(filters, beat_s):
        # As if the rhythm had always been this one: a start from zero would be a step of a whole interval.
        steady = 0.0 if filters.differences else rr_s * filters.gain / (1 - filters.root_alpha)
        for j in range(1, TERMS):
            filters.regressors[j] = steady
            steady = -steady
        _follow(filters, rr_s)
    else:
        take_interval(filters, rr_s)
    filters.last_s = beat_s


@kernel
def take_interval(filters: State, rr_s: float) -> None:
    feed(filters, filters.regressors, rr_s - filters.offset_s)
    _follow(filters, rr_s)


@kernel
def _follow(filters: State, rr_s: float) -> None:
    filters.last_rr_s = rr_s
    filters.offset_s = rr_s if filters.differences else 0.0


@kernel
def feed(filters: State, outputs: Floats, x: float) -> None:
    """One step of the recursion, on the filters' own regressors or on a copy."""
    before, root = outputs[1], filters.root_alpha
    outputs[1] = root * before + filters.gain * x
    for j in range(2, TERMS):
        before, outputs[j] = outputs[j], root * (outputs[j] + outputs[j - 1]) - before


@kernel
def dot(a: Floats, b: Floats) -> float:
    """The inner product of two vectors of the model's length."""
    total = 0.0
    for j in range(TERMS):
        total += a[j] * b[j]
    return total


@kernel
def indices(weights: Floats, theta: Floats) -> tuple[float, float]:
    """SAI and PAI, from `Weights.table` and the model's parameters."""
    sai, pai = weights[0, 0], weights[1, 0]
    for j in range(1, TERMS):
        sai += weights[0, j] * theta[j]
        pai += weights[1, j] * theta[j]
    return sai, pai


def responses(cycles_per_beat: Floats, alpha: float) -> NDArray[np.complex128]:
    """The frequency response of each filter (a row), its delay of one beat included."""
    delay = np.exp(-2j * np.pi * cycles_per_beat)
    root = math.sqrt(alpha)
    low_pass = math.sqrt(1 - alpha) * delay / (1 - root * delay)
    all_pass = (root - delay) / (1 - root * delay)
    return np.array([low_pass * all_pass**order for order in range(ORDERS)])
