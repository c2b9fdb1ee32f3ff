"""Measurements of one candidate beat, and the templates that it is compared with.

A shape is the wave within HALF ticks of an R peak, and a template is a running mean of shapes, of unit length.
A beat joins the template that it matches, or else replaces the least supported rival of the dominant one.
A rival becomes dominant once its claim, which grows with support and sharpness, is clearly the greater. That takes
long for a blunter rival, which may be a ventricular run, and only a few beats for the dominant shape upside down.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, inner, vector_kernel
from ansmon.engine.detection.state import FLOOR_RING, FLOOR_SPAN, HALF, RING, SHIFT, TEMPLATES, WIDTH

LAGS = 16  # the 2 * SHIFT + 1 that are needed, rounded up so that the loop over them vectorises
FLOOR_RANK = 9  # the floor is this reading in rising order: low enough to fall between beats at 220 bpm
HIGHEST_CONTRAST = 1000.0  # that of a beat on a perfectly flat baseline
SAME_SHAPE = 0.85  # correlation from which a beat belongs to a template
TEMPLATE_UPTAKE = 0.1  # weight of a new beat in its template
SUPPORT_FADE = 0.95  # each beat; a short run of ventricular beats then does not become dominant
RUN_FADE = (
    0.985  # the same for the dominant template during a run of blunter beats, so that a long one does not
)
RUN_SHARPNESS = 0.85  # share of the dominant sharpness below which a beat is blunter
ESTABLISHED = 11.0  # the support that it needs for that, of 20 at most
TAKEOVER = 2.0  # a rival needs this many times the dominant claim, so that bigeminy does not swap them
SIZE_RANGE = 1.35  # factor by which beats of one shape vary in size
INVERTED_LIKENESS = 0.95  # to the dominant template upside down, which ventricular beats seldom reach
INVERTED_BEATS = 3  # so many in a row show that the lead was turned round
NARROW_POWER = 3  # a claim is support times this power of sharpness: in bigeminy the narrow beat is normal


@inner
def describe(state: State, candidate: State) -> None:
    """Find a new candidate's sharpness, height and largest deflection."""
    wave = state.wave[(candidate.peak - HALF) & (RING - 1) :]
    # The wave is a slope, so that its running sum is the ECG, whose peaks lie where it crosses zero.
    energy = edges = height = baseline = lowest = highest = 0.0
    for k in range(WIDTH - 1):
        energy += wave[k] ** 2
        edges += (wave[k + 1] - wave[k]) ** 2
        height += wave[k]
        baseline += height * (1 / (WIDTH - 1))
        lowest, highest = min(lowest, height), max(highest, height)
        state.scratch[k] = height
    candidate.height = highest - lowest
    candidate.sharpness = math.sqrt(edges / energy)
    largest = 0.0
    candidate.own_position = candidate.peak
    for k in range(HALF - SHIFT + 1, HALF + SHIFT - 1):
        crosses_zero = (wave[k] > 0) != (wave[k + 1] > 0)
        if crosses_zero and abs(state.scratch[k] - baseline) > largest:
            largest = abs(state.scratch[k] - baseline)
            candidate.own_position = candidate.peak + k - HALF + wave[k] / (wave[k] - wave[k + 1])


@vector_kernel
def measure_contrast(state: State, candidate: State) -> float:
    """Size over the noise floor: a low quantile of the envelope, as nearly centred as the signal allows."""
    start = max(min(candidate.floor_index + FLOOR_SPAN // 2, state.floor_count) - FLOOR_SPAN, 0)
    count = min(state.floor_count - start, FLOOR_SPAN)
    scale = 1 / candidate.size**2
    floors = state.floors[start & (FLOOR_RING - 1) :]
    for k in range(count):
        state.readings[k] = scale * floors[k]
    for k in range(count, FLOOR_SPAN):
        state.readings[k] = math.inf
    rank = FLOOR_RANK * count // FLOOR_SPAN
    _rank(state.readings, state.ranks)
    floor = np.float32(1 / HIGHEST_CONTRAST**2)
    for k in range(count):
        floor = max(floor, state.readings[k] if state.ranks[k] <= rank else np.float32(0))
    return 1 / math.sqrt(floor)


@vector_kernel
def _rank(readings: NDArray[np.float32], ranks: NDArray[np.int32]) -> None:
    """Count the readings below each. That vectorises and has no branch to mispredict, unlike a selection."""
    for k in range(len(ranks)):
        below = np.int32(0)
        for other in range(FLOOR_SPAN):
            below = np.int32(below + (readings[other] < readings[k]))
        ranks[k] = below


@vector_kernel
def align(state: State, slot: int, peak: int) -> tuple[float, float]:
    """The best correlation with a template near an envelope peak, and the fractional tick of it."""
    if state.support[slot] == 0:
        return 0.0, float(peak)
    start, template = (peak - HALF - SHIFT) & (RING - 1), state.templates[slot]
    _correlate(state.wave[start:], template, state.scratch[:LAGS])
    best = 1
    for lag in range(2, 2 * SHIFT):
        if state.scratch[lag] > state.scratch[best]:
            best = lag
    left, top, right = state.scratch[best - 1], state.scratch[best], state.scratch[best + 1]
    no_peak = top <= 0 or left >= top or right > top
    if no_peak:
        return 0.0, float(peak)
    # A narrow-band correlation peaks like a cosine; a parabola would pull the time towards the nearest tick.
    cosine = min(max((left + right) / (2 * top), -0.9), 0.999)
    tangent = (right - left) / (2 * top * math.sqrt(1 - cosine**2))
    origin, energy = (start + best) & (RING - 1), 0.0
    for k in range(WIDTH):
        energy += state.wave[origin + k] ** 2
    likeness = min(top * math.sqrt((1 + tangent**2) / energy), 1.0)
    return likeness, peak + best - SHIFT + math.atan(tangent) / math.acos(cosine)


@vector_kernel
def _correlate(wave: Floats, template: Floats, products: Floats) -> None:
    for lag in range(len(products)):
        total = 0.0
        for k in range(WIDTH):
            total += template[k] * wave[lag + k]
        products[lag] = total


@inner
def learn_shape(state: State, beat: State, usual_shape: bool) -> float:
    """Add a beat to the template it matches, or start one. Return its likeness to the nearest one."""
    slot, likeness, position = state.dominant, beat.likeness, beat.position
    if not usual_shape:
        for rival in range(TEMPLATES):
            match, place = align(state, rival, beat.peak)
            if match > likeness and rival != state.dominant:
                slot, likeness, position = rival, match, place
    matches_no_rival = likeness < SAME_SHAPE or slot == state.dominant
    if not usual_shape and matches_no_rival:
        slot, position = (state.dominant + 1) % TEMPLATES, beat.own_position
        for rival in range(TEMPLATES):
            if rival != state.dominant and state.support[rival] < state.support[slot]:
                slot = rival
        state.support[slot] = 0.0
    elif abs(beat.own_position - position) < 1:
        position = beat.own_position  # keeps the template's centre on the R peak, from which it would drift
    blunter = (
        slot != state.dominant and beat.sharpness < RUN_SHARPNESS * state.template_sharpness[state.dominant]
    )
    may_be_run = blunter and state.support[state.dominant] > ESTABLISHED
    for other in range(TEMPLATES):
        state.support[other] *= RUN_FADE if may_be_run and other == state.dominant else SUPPORT_FADE
    state.support[slot] += 1
    uptake = max(1 / state.support[slot], TEMPLATE_UPTAKE)
    state.template_size[slot] += uptake * (beat.size - state.template_size[slot])
    state.template_sharpness[slot] += uptake * (beat.sharpness - state.template_sharpness[slot])
    state.template_height[slot] += uptake * (beat.height - state.template_height[slot])
    _blend(state, slot, position, uptake)
    if state.support[state.dominant] == 0 or _takes_over(state, slot):
        state.dominant = slot
    return float(likeness)


@inner
def _takes_over(state: State, slot: int) -> bool:
    """Whether the template that has just got a beat is to be the dominant one."""
    if slot == state.dominant:
        state.inverted = 0
        return False
    mirror_likeness = 0.0
    for k in range(WIDTH):
        mirror_likeness -= state.templates[slot, k] * state.templates[state.dominant, k]
    is_inverted = mirror_likeness > INVERTED_LIKENESS and has_dominant_size(state, state.template_size[slot])
    state.inverted = state.inverted + 1 if is_inverted else 0
    if state.inverted == INVERTED_BEATS:
        state.support[slot], state.support[state.dominant] = state.support[state.dominant], 0.0
        return True
    narrower = state.template_sharpness[slot] / state.template_sharpness[state.dominant]
    claim = state.support[slot] * narrower**NARROW_POWER
    has_recurred = state.support[slot] > 1
    return bool(has_recurred and claim > TAKEOVER * state.support[state.dominant])


@inner
def has_dominant_size(state: State, size: float) -> bool:
    """Whether a size is that of the dominant beats."""
    return bool(size / SIZE_RANGE < state.template_size[state.dominant] < size * SIZE_RANGE)


@inner
def breadth(state: State, candidate: State) -> float:
    """A candidate's height for its size, as a multiple of that of the dominant beats."""
    usual = state.template_height[state.dominant] / state.template_size[state.dominant]
    return float(candidate.height / candidate.size / usual)


@vector_kernel
def contour_likeness(state: State, position: float) -> float:
    """Correlation of a beat's running sum with the dominant template's, which shows up a broader base.

    Each sum is levelled from end to end, which takes out a wandering baseline.
    """
    _interpolate(state, position)
    template = state.templates[state.dominant]
    own_drift = usual_drift = 0.0
    for k in range(WIDTH):
        own_drift, usual_drift = own_drift + state.scratch[k] / WIDTH, usual_drift + template[k] / WIDTH
    own = usual = own_sum = usual_sum = own_energy = usual_energy = product = 0.0
    for k in range(WIDTH):
        own, usual = own + state.scratch[k] - own_drift, usual + template[k] - usual_drift
        own_sum, usual_sum = own_sum + own, usual_sum + usual
        own_energy, usual_energy, product = (
            own_energy + own**2,
            usual_energy + usual**2,
            product + own * usual,
        )
    energies = (own_energy - own_sum**2 / WIDTH) * (usual_energy - usual_sum**2 / WIDTH)
    return (product - own_sum * usual_sum / WIDTH) / math.sqrt(energies) if energies > 0 else 0.0


@vector_kernel
def _interpolate(state: State, position: float) -> None:
    """Write the shape around a fractional tick into `scratch`, by cubic interpolation."""
    whole = math.floor(position)
    x = position - whole
    wave = state.wave[(whole - HALF - 1) & (RING - 1) :]
    for k in range(WIDTH):
        y0, y1, y2, y3 = wave[k], wave[k + 1], wave[k + 2], wave[k + 3]
        state.scratch[k] = y1 + x / 2 * (
            y2 - y0 + x * (2 * y0 - 5 * y1 + 4 * y2 - y3 + x * (3 * (y1 - y2) + y3 - y0))
        )


@vector_kernel
def _blend(state: State, slot: int, position: float, uptake: float) -> None:
    """Move a template, of unit length, towards the wave around a fractional tick."""
    _interpolate(state, position)
    template, energy = state.templates[slot], 0.0
    for k in range(WIDTH):
        energy += state.scratch[k] ** 2
    weight, energy = uptake / math.sqrt(energy), 0.0
    for k in range(WIDTH):
        template[k] = (1 - uptake) * template[k] + weight * state.scratch[k]
        energy += template[k] ** 2
    scale = 1 / math.sqrt(energy)
    for k in range(WIDTH):
        template[k] *= scale
