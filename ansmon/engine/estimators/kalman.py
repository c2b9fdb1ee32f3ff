"""SAI and PAI once a beat, from a Kalman filter whose state θ is a random walk (Valenza et al., CinC 2018).

Each interval that the Laguerre filters can predict updates θ, unless it is an outlier. The first interval,
and the first after a long gap, starts the filter afresh. A shorter hole is bridged.
The values hold from one beat to the next.
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, kernel, new_state
from ansmon.core.measures import ROW
from ansmon.engine.estimators import laguerre
from ansmon.engine.estimators.bridge import bridge
from ansmon.engine.estimators.grid import frame_at, hold
from ansmon.engine.estimators.laguerre import ALPHA, TERMS
from ansmon.settings import Settings

# The papers give no noise settings. These were chosen on the posture recordings: see docs/methods.md.
COEFFICIENT_NOISE = 1e-3
CONSTANT_NOISE_S2 = 1e-9
FIRST_NOISE_S2 = 1e-3
LEAST_NOISE_S2 = 1e-6
NOISE_MEMORY = 0.97

# An interval that misses its prediction by more than both of these makes no update. One pause of 3 s
# would otherwise throw the indices off by a hundred units, and take a thousand beats to fade.
OUTLIER_S = 0.4
OUTLIER_SD = 6.0

_LAYOUT = np.dtype(
    [
        ("weights", "f8", (2, TERMS)),  # Ψ, as Weights.table gives it
        ("theta", "f8", TERMS),  # c in s, then g, which has no unit
        ("covariance", "f8", (TERMS, TERMS)),  # of θ
        ("spread", "f8", TERMS),  # covariance · regressors, during an update
        ("noise_s2", "f8"),  # the variance of an interval about its prediction
        ("sai", "f8"),  # at the latest beat
        ("pai", "f8"),  # likewise
    ]
)


class Kalman:
    def __init__(self, settings: Settings, alpha: float = ALPHA) -> None:
        self._filters = laguerre.new_filters(settings.model, alpha)
        self._state = new_state(_LAYOUT)
        self._state.weights = settings.weights.table()
        self._state.sai = self._state.pai = math.nan

    def advance(self, beat_s: Floats, rr_s: Floats, first_frame: int, out: Floats) -> Floats:
        """Fill the Kalman rows of `out` where it has an SAI. Return SAI and PAI (two rows) at each beat."""
        at_beats = np.empty((2, len(beat_s)))
        _advance(self._state, self._filters, beat_s, rr_s, first_frame, out, at_beats)
        return at_beats


@kernel
def _advance(
    state: State,
    filters: State,
    beat_s: Floats,
    rr_s: Floats,
    first_frame: int,
    out: Floats,
    at_beats: Floats,
) -> None:
    start = 0
    for k in range(len(beat_s) + 1):
        stop = max(frame_at(beat_s[k], 0.0) - first_frame, 0) if k < len(beat_s) else out.shape[1]
        hold(out[ROW.sai_kalman][start:stop], state.sai, out[ROW.sai][start:stop])
        hold(out[ROW.pai_kalman][start:stop], state.pai, out[ROW.sai][start:stop])
        if k == len(beat_s):
            return
        start = stop
        if laguerre.starts_afresh(filters, beat_s[k]):
            _reset(state)
        elif laguerre.ends_hole(filters, beat_s[k], rr_s[k]):
            bridge(filters, state.theta, math.sqrt(state.noise_s2), beat_s[k], rr_s[k])
        elif laguerre.predicts(filters, beat_s[k], rr_s[k]):
            _update(state, filters.regressors, rr_s[k] - filters.offset_s)
        laguerre.push(filters, beat_s[k], rr_s[k])
        state.sai, state.pai = laguerre.indices(state.weights, state.theta)
        at_beats[0, k], at_beats[1, k] = state.sai, state.pai


@kernel
def _reset(state: State) -> None:
    state.noise_s2 = FIRST_NOISE_S2
    for i in range(TERMS):
        state.theta[i] = 0.0
        for j in range(TERMS):
            state.covariance[i, j] = 1.0 if i == j else 0.0


@kernel
def _update(state: State, regressors: Floats, observed_s: float) -> None:
    covariance, spread = state.covariance, state.spread
    for i in range(TERMS):
        covariance[i, i] += COEFFICIENT_NOISE if i else CONSTANT_NOISE_S2
        spread[i] = laguerre.dot(covariance[i], regressors)
    precision = 1 / (laguerre.dot(spread, regressors) + state.noise_s2)
    error = observed_s - laguerre.dot(state.theta, regressors)
    is_outlier = abs(error) > OUTLIER_S and error * error * precision > OUTLIER_SD**2
    if is_outlier:
        return
    for i in range(TERMS):
        state.theta[i] += spread[i] * precision * error
        for j in range(TERMS):
            covariance[i, j] -= spread[i] * spread[j] * precision
    residual = observed_s - laguerre.dot(state.theta, regressors)
    state.noise_s2 = NOISE_MEMORY * state.noise_s2 + (1 - NOISE_MEMORY) * max(residual**2, LEAST_NOISE_S2)
