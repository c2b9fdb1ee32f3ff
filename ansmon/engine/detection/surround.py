"""The slow waves around a beat, which show where it is when muscle noise has buried its QRS.

A surround is the wave from just before an R peak to the end of the T wave, smoothed to below about 4 Hz, where
muscle noise is weak. A candidate gains odds if taking the usual surround from its own leaves less, and loses them
if that leaves more. Electrode motion is as slow as a T wave, so the surround counts only among sharp candidates.
"""

import math

import numpy as np

from ansmon.core.kernel import State, inner, vector_kernel
from ansmon.engine.detection.state import QUEUE, RING, SURROUND

FIRST = -10  # ticks from the R peak to the first of the SURROUND points
STEP = 5  # ticks between them, so that the last is 0.4 s after the peak
REACH = 16  # ticks to either side of a point over which a triangle smooths the wave
LEAST_POINTS = 3  # with fewer, nothing is left once their mean is taken out

TEACHING_LIKENESS = 0.75  # of the beats that it is learned from; low, since the noise may never cease
LEAST_TAUGHT = 2  # beats, from which its scatter is known
UPTAKE = 0.1  # weight of a new beat in the usual surround and its scatter
STRIDE = 3  # once those have settled, only one beat in so many is read, which saves time

MUSCLE_SHARPNESS = 0.9  # mean sharpness of the waiting candidates from which their noise is a muscle's
SURROUND_WEIGHT = 2.0  # odds for each factor of e between the energies before and after the subtraction
CALM_SHARE = 0.25  # of those, while there is no doubt and an odd surround may be an ectopic beat's
SCATTER_SHARE = 0.5  # of the scatter is added to both energies, so that an unsteady surround says little
ENERGY_SHARE = 0.05  # and this of its own energy, so that a perfect match does not prove everything

_TRIANGLE = (REACH - np.abs(np.arange(-REACH, REACH))) / REACH**2


@inner
def learn_surround(state: State, beat: State) -> None:
    """Move the usual surround towards that of an earlier beat, if it has the dominant shape and is whole."""
    if beat.likeness <= TEACHING_LIKENESS:
        return
    passed_over = state.surround_count * UPTAKE > 1 and state.surround_count % STRIDE != 0
    if passed_over:
        state.surround_count += 1
    if passed_over or _sample(state, beat.position) < SURROUND:
        return
    state.surround_count += 1
    uptake, scatter = max(1 / state.surround_count, UPTAKE), 0.0
    for point in range(SURROUND):
        departure = state.scratch[point] - state.surround[point]
        state.surround[point] += uptake * departure
        scatter += departure**2
    uptake = max(1 / max(state.surround_count - 1, 1), UPTAKE)  # the first beat has nothing to depart from
    state.surround_scatter += uptake * (scatter - state.surround_scatter)


@inner
def surround_counts(state: State) -> bool:
    """Whether the usual surround is known, and the candidates that wait are as sharp as muscle noise."""
    excess = 0.0
    for number in range(state.head, state.tail):
        excess += state.queue[number % QUEUE].sharpness - MUSCLE_SHARPNESS
    return bool(state.surround_count >= LEAST_TAUGHT and excess >= 0)


@inner
def surround_odds(state: State, candidate: State) -> float:
    """The odds that a candidate is a beat, by as much of its surround as has arrived."""
    count = _sample(state, candidate.position)
    if count < LEAST_POINTS:
        return 0.0
    own_sum = own_energy = rest_sum = rest_energy = 0.0
    for point in range(count):
        own, rest = state.scratch[point], state.scratch[point] - state.surround[point]
        own_sum, own_energy = own_sum + own, own_energy + own**2
        rest_sum, rest_energy = rest_sum + rest, rest_energy + rest**2
    # The mean of a slope is the baseline's drift.
    own_energy, rest_energy = own_energy - own_sum**2 / count, rest_energy - rest_sum**2 / count
    slack = SCATTER_SHARE * state.surround_scatter
    for point in range(SURROUND):
        slack += ENERGY_SHARE * state.surround[point] ** 2
    weight = SURROUND_WEIGHT * (CALM_SHARE + (1 - CALM_SHARE) * state.doubt)
    return float(weight * math.log((own_energy + slack) / (rest_energy + slack)))


@vector_kernel
def _sample(state: State, position: float) -> int:
    """Write the surround of a fractional tick into `scratch`, as far as it is known. Return how many points."""
    start = int(position + 0.5) + FIRST - REACH
    overwritten = state.tick_count - start > RING
    spans_past_gap = state.last_dead >= max(start, 1) and state.gap == math.inf
    if overwritten or spans_past_gap:
        return 0
    known = int(min(state.tick_count, state.gap)) - start
    count = min(max((known - 2 * REACH) // STEP + 1, 0), SURROUND)
    wave = state.wave[start & (RING - 1) :]
    for point in range(count):
        total = 0.0
        for k in range(2 * REACH):
            total += _TRIANGLE[k] * wave[np.uint64(point * STEP + k)]
        state.scratch[point] = total
    return count
