"""Measurements of one candidate beat, and the templates that it is compared with."""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, kernel, vector_kernel
from ansmon.engine.detection.state import FLOOR_RING, FLOOR_SPAN, HALF, RING, SHIFT, TEMPLATES, WIDTH

LAGS = 16  # the 2 * SHIFT + 1 that are needed, rounded up so that the loop over them vectorises
FLOOR_RANK = 9  # the floor is this reading in rising order: low enough to fall between beats at 220 bpm
HIGHEST_CONTRAST = 1000.0  # that of a beat on a perfectly flat baseline
SAME_SHAPE = 0.85  # correlation from which a beat belongs to a template
TEMPLATE_RATE = 0.1  # weight of a new beat in its template
SUPPORT_FADE = 0.95  # each beat; a short run of ventricular beats then does not become dominant
TAKEOVER = 1.5  # a rival needs this many times the dominant claim, so that bigeminy does not swap them
NARROW_POWER = 3  # a claim is support times this power of sharpness: in bigeminy the narrow beat is normal


@kernel
def describe(s: State, c: State) -> None:
    """Find a new candidate's sharpness and largest deflection."""
    wave = s.wave[(c.peak - HALF) & (RING - 1) :]
    # The wave is a slope, so that its running sum is the ECG, whose peaks lie where it crosses zero.
    energy = edges = height = baseline = 0.0
    for k in range(WIDTH - 1):
        energy += wave[k] ** 2
        edges += (wave[k + 1] - wave[k]) ** 2
        height += wave[k]
        baseline += height * (1 / (WIDTH - 1))
        s.scratch[k] = height
    c.sharpness = math.sqrt(edges / energy)
    largest = 0.0
    c.own_position = c.peak
    for k in range(HALF - SHIFT + 1, HALF + SHIFT - 1):
        if (wave[k] > 0) != (wave[k + 1] > 0) and abs(s.scratch[k] - baseline) > largest:
            largest = abs(s.scratch[k] - baseline)
            c.own_position = c.peak + k - HALF + wave[k] / (wave[k] - wave[k + 1])


@vector_kernel
def contrast(s: State, c: State) -> float:
    """Size over the noise floor: a low quantile of the envelope, as nearly centred as the signal allows."""
    start = max(min(c.floor_index + FLOOR_SPAN // 2, s.floor_count) - FLOOR_SPAN, 0)
    count = min(s.floor_count - start, FLOOR_SPAN)
    scale = 1 / c.size**2
    for k in range(FLOOR_SPAN):
        s.readings[k] = scale * s.floors[(start + k) & (FLOOR_RING - 1)] if k < count else math.inf
    rank = FLOOR_RANK * count // FLOOR_SPAN
    # Narrows the bounds on the reading of that rank, so that only a few readings have to be ranked.
    low, high = np.float32(1 / HIGHEST_CONTRAST**2), np.float32(math.inf)
    for k in range(count):
        value = s.readings[k]
        if low < value < high:
            below = np.int32(0)
            for other in range(FLOOR_SPAN):
                below += np.int32(s.readings[other] < value)
            low, high = (value, high) if below <= rank else (low, value)
    return 1 / math.sqrt(low)


@vector_kernel
def align(s: State, slot: int, peak: int) -> tuple[float, float]:
    """The best correlation with a template near an envelope peak, and the fractional tick of it."""
    if s.support[slot] == 0:
        return 0.0, float(peak)
    start, template = (peak - HALF - SHIFT) & (RING - 1), s.templates[slot]
    _correlate(s.wave[start:], template, s.scratch[:LAGS])
    best = 1
    for lag in range(2, 2 * SHIFT):
        if s.scratch[lag] > s.scratch[best]:
            best = lag
    left, top, right = s.scratch[best - 1], s.scratch[best], s.scratch[best + 1]
    if top <= 0 or left >= top or right > top:
        return 0.0, float(peak)
    # A narrow-band correlation peaks like a cosine; a parabola would pull the time towards the nearest tick.
    cosine = min(max((left + right) / (2 * top), -0.9), 0.999)
    tangent = (right - left) / (2 * top * math.sqrt(1 - cosine**2))
    origin, energy = (start + best) & (RING - 1), 0.0
    for k in range(WIDTH):
        energy += s.wave[origin + k] ** 2
    likeness = min(top * math.sqrt((1 + tangent**2) / energy), 1.0)
    return likeness, peak + best - SHIFT + math.atan(tangent) / math.acos(cosine)


@vector_kernel
def _correlate(wave: Floats, template: Floats, products: Floats) -> None:
    for lag in range(len(products)):
        total = 0.0
        for k in range(WIDTH):
            total += template[k] * wave[lag + k]
        products[lag] = total


@kernel
def learn_shape(s: State, c: State, usual: bool) -> float:
    """Add a beat to the template it matches, or start one. Return its likeness to the nearest one."""
    slot, likeness, position = s.dominant, c.likeness, c.position
    if not usual:
        for rival in range(TEMPLATES):
            match, place = align(s, rival, c.peak)
            if match > likeness and rival != s.dominant:
                slot, likeness, position = rival, match, place
    if not usual and (likeness < SAME_SHAPE or slot == s.dominant):
        slot, position = (s.dominant + 1) % TEMPLATES, c.own_position
        for rival in range(TEMPLATES):
            if rival != s.dominant and s.support[rival] < s.support[slot]:
                slot = rival
        s.support[slot] = 0.0
    elif abs(c.own_position - position) < 1:
        position = c.own_position  # keeps the template's centre on the R peak, from which it would drift
    for other in range(TEMPLATES):
        s.support[other] *= SUPPORT_FADE
    s.support[slot] += 1
    rate = max(1 / s.support[slot], TEMPLATE_RATE)
    s.template_size[slot] += rate * (c.size - s.template_size[slot])
    s.template_sharpness[slot] += rate * (c.sharpness - s.template_sharpness[slot])
    _blend(s, slot, position, rate)
    narrower = s.template_sharpness[slot] / s.template_sharpness[s.dominant]
    if s.support[slot] * narrower**NARROW_POWER > TAKEOVER * s.support[s.dominant]:
        s.dominant = slot
    return float(likeness)


@vector_kernel
def _blend(s: State, slot: int, position: float, rate: float) -> None:
    """Move a template, of unit length, towards the wave around a fractional tick (cubic interpolation)."""
    whole = math.floor(position)
    x = position - whole
    wave = s.wave[(whole - HALF - 1) & (RING - 1) :]
    template = s.templates[slot]
    energy = 0.0
    for k in range(WIDTH):
        a, b, c, d = wave[k], wave[k + 1], wave[k + 2], wave[k + 3]
        s.scratch[k] = b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        energy += s.scratch[k] ** 2
    weight, energy = rate / math.sqrt(energy), 0.0
    for k in range(WIDTH):
        template[k] = (1 - rate) * template[k] + weight * s.scratch[k]
        energy += template[k] ** 2
    scale = 1 / math.sqrt(energy)
    for k in range(WIDTH):
        template[k] *= scale
