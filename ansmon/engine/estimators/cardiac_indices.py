"""CSI and CPI as they can be known live, from the Poincaré ellipse of the last few seconds.

The values change at three kinds of moment, and hold in between:

    a beat enters the window    the ellipse is measured, and its distance D is kept for a later baseline
    a beat leaves it            the ellipse is measured
    a baseline is set           D_ref becomes the mean D of the last usable minute

The first frame with an SAI sets the first baseline. Before it, D_ref is the mean D so far. Values are given
wherever there is an SAI, and during a warm-up as soon as the window is full.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import FRAME_RATE_HZ, Floats
from ansmon.core.kernel import State, kernel, new_state
from ansmon.core.measures import ROW
from ansmon.engine.estimators import formulas
from ansmon.engine.estimators.grid import NEVER, frame_at
from ansmon.engine.estimators.poincare import VARIANTS, measure
from ansmon.settings import Settings

BASELINE_S = 60.0
FULL_SHARE = 0.8
"""Usable intervals must cover this much of the window for it to be full."""

_CAPACITY = 512  # beats: over 500 bpm in the longest window and in the baseline

_LAYOUT = np.dtype(
    [
        ("variant", "i8"),  # its place in VARIANTS
        ("window_s", "f8"),  # how long an interval counts after its end
        ("csi_weight", "f8"),  # of SD2, in 1/s
        ("cpi_weight", "f8"),  # of SD1, in 1/s
        # The window, oldest first.
        ("count", "i8"),  # of its intervals
        ("end_s", "f8", _CAPACITY),  # when each ended
        ("rr_s", "f8", _CAPACITY),  # its length, or NaN if it is unusable
        ("sd1_s", "f8"),  # the short half-axis of their ellipse
        ("sd2_s", "f8"),  # the long one
        ("distance_s", "f8"),  # D, from the origin to its centre
        # A ring of the latest usable beats.
        ("recorded", "i8"),  # how many there have been
        ("past_distance_s", "f8", _CAPACITY),  # D at each
        ("past_rr_s", "f8", _CAPACITY),  # its interval
        ("reference_s", "f8"),  # D_ref; NaN before the first baseline
    ]
)


class CardiacIndices:
    def __init__(self, settings: Settings) -> None:
        state = self._state = new_state(_LAYOUT)
        state.variant = VARIANTS.index(settings.poincare)
        state.window_s = settings.poincare_window_s
        state.csi_weight, state.cpi_weight = settings.csi_weight, settings.cpi_weight
        state.sd1_s = state.sd2_s = state.distance_s = state.reference_s = math.nan
        self._baselines = np.array([NEVER])

    def set_baseline(self, time_s: float) -> None:
        self._baselines = np.union1d(self._baselines, [frame_at(float(time_s), 0.0)])

    def advance(self, beat_s: Floats, rr_s: Floats, first_frame: int, out: Floats) -> None:
        """Fill the CSI and CPI rows of `out`, which must have its SAI already."""
        done = _advance(self._state, beat_s, rr_s, self._baselines, first_frame, out)
        self._baselines = self._baselines[done:]


@kernel
def _advance(
    state: State, beat_s: Floats, rr_s: Floats, baselines: NDArray[np.int64], first_frame: int, out: Floats
) -> int:
    """Go from change to change. Return how many of the baselines, given as frames, have been set."""
    start = beat = baseline = 0
    while start < out.shape[1]:
        frame = first_frame + start
        # The ellipse is measured at each beat, for the baseline, and again if the window slides on.
        while True:
            at_beat = beat < len(beat_s) and beat_s[beat] <= frame / FRAME_RATE_HZ
            if at_beat:
                state.end_s[state.count], state.rr_s[state.count] = beat_s[beat], rr_s[beat]
                state.count += 1
            if _slide(state, beat_s[beat] if at_beat else frame / FRAME_RATE_HZ) or at_beat:
                state.sd1_s, state.sd2_s, state.distance_s = measure(state.rr_s[: state.count], state.variant)
            if not at_beat:
                break
            _record_distance(state, rr_s[beat])
            beat += 1
        # The first frame with values sets the reference. A request before then would have under a minute.
        due = math.isnan(state.reference_s) and not math.isnan(out[ROW.sai, start])
        while baselines[baseline] <= frame:
            due |= not math.isnan(state.reference_s)
            baseline += 1
        if due:
            state.reference_s = _recent_distance(state)

        change = min(baselines[baseline], first_frame + out.shape[1])
        if beat < len(beat_s):
            change = min(change, frame_at(beat_s[beat], 0.0))
        if state.count:
            change = min(change, frame_at(state.end_s[0], state.window_s))
        stop = change - first_frame
        has_baseline = not math.isnan(state.reference_s)
        reference_s = state.reference_s if has_baseline else _recent_distance(state)
        csi = formulas.csi(state.sd2_s, state.distance_s, reference_s, state.csi_weight)
        cpi = formulas.cpi(state.sd1_s, state.distance_s, state.cpi_weight)
        full = _usable_s(state) >= FULL_SHARE * state.window_s
        for i in range(start, stop):
            given = full or not math.isnan(out[ROW.sai, i])
            out[ROW.csi, i] = csi if given else math.nan
            out[ROW.cpi, i] = cpi if given else math.nan
        start = stop
    return baseline


@kernel
def _usable_s(state: State) -> float:
    total_s = 0.0
    for i in range(state.count):
        total_s += 0.0 if math.isnan(state.rr_s[i]) else state.rr_s[i]
    return total_s


@kernel
def _record_distance(state: State, rr_s: float) -> None:
    if not math.isnan(rr_s):
        slot = state.recorded % _CAPACITY
        state.past_distance_s[slot], state.past_rr_s[slot] = state.distance_s, rr_s
        state.recorded += 1


@kernel
def _slide(state: State, time_s: float) -> bool:
    """Drop the intervals that have left the window, keeping room for one more. Return whether any left."""
    gone = int(state.count == _CAPACITY)
    while gone < state.count and state.end_s[gone] <= time_s - state.window_s:
        gone += 1
    if gone:
        state.count -= gone
        for i in range(state.count):
            state.end_s[i], state.rr_s[i] = state.end_s[i + gone], state.rr_s[i + gone]
    return gone > 0


@kernel
def _recent_distance(state: State) -> float:
    """The mean of D over the last usable minute; the present reference if that minute has no D."""
    total, covered_s, left_s = 0.0, 0.0, BASELINE_S
    for age in range(min(state.recorded, _CAPACITY)):
        slot = (state.recorded - 1 - age) % _CAPACITY
        span_s = min(state.past_rr_s[slot], left_s)
        left_s -= span_s
        if not math.isnan(state.past_distance_s[slot]):
            total += span_s * state.past_distance_s[slot]
            covered_s += span_s
    return total / covered_s if covered_s else float(state.reference_s)
