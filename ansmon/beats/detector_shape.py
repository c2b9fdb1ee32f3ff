"""Measurements of one candidate beat, and the templates that it is compared with."""

import math

from ansmon.beats.detector_state import FLOOR_RING, HALF, RING, SHIFT, TEMPLATES, WIDTH
from ansmon.kernel import State, kernel, vector_kernel

FLOOR_SPAN = 24  # readings of the envelope, 1.15 s, around a candidate
FLOOR_RANK = 9  # the floor is this one in rising order: low enough to fall between beats at 220 bpm
HIGHEST_CONTRAST = 1000.0  # that of a beat on a perfectly flat baseline
SAME_SHAPE = 0.85  # correlation from which a beat belongs to a template
ALIGNABLE = 0.7  # correlation from which a template times a beat better than the beat's own peak
TEMPLATE_RATE = 0.1  # weight of a new beat in its template
SUPPORT_FADE = 0.95  # each beat; a short run of ventricular beats then does not become dominant
TAKEOVER = 1.5  # a rival needs this many times the dominant support, so that bigeminy does not swap them


@kernel
def describe(s: State, c: State) -> None:
    """Find a new candidate's sharpness and largest deflection."""
    start = (c.peak - HALF) & (RING - 1)
    energy = edges = baseline = 0.0
    for k in range(start, start + WIDTH - 1):
        energy += s.wave[k] ** 2
        edges += (s.wave[k + 1] - s.wave[k]) ** 2
    c.sharpness = math.sqrt(edges / energy)
    # The wave is a slope, so that its running sum is the ECG, whose peaks lie where it crosses zero.
    height = 0.0
    for k in range(WIDTH):
        height += s.wave[start + k]
        s.scratch[k] = height
        baseline += height / WIDTH
    largest = 0.0
    c.own_position = c.peak
    for k in range(HALF - SHIFT + 1, HALF + SHIFT - 1):
        here, after = s.wave[start + k], s.wave[start + k + 1]
        if (here > 0) != (after > 0) and abs(s.scratch[k] - baseline) > largest:
            largest = abs(s.scratch[k] - baseline)
            c.own_position = c.peak + k - HALF + here / (here - after)


@kernel
def compare(s: State, c: State) -> None:
    """Time a candidate and rate it against the present template and the noise around it."""
    c.likeness, position = _align(s, 0, c.peak)
    c.position = position if c.likeness >= ALIGNABLE else c.own_position
    s.noise = _noise_floor(s, c.floor_index)
    c.contrast = c.size / max(s.noise, c.size / HIGHEST_CONTRAST)


@vector_kernel
def _noise_floor(s: State, index: int) -> float:
    """A low quantile of the envelope, as nearly centred on a reading as the signal so far allows."""
    start = max(min(index + FLOOR_SPAN // 2, s.floor_count) - FLOOR_SPAN, 0)
    count = min(s.floor_count - start, FLOOR_SPAN)
    for k in range(FLOOR_SPAN):
        s.scratch[k] = s.floors[(start + k) & (FLOOR_RING - 1)] if k < count else math.inf
    rank = FLOOR_RANK * count // FLOOR_SPAN
    floor = 0.0
    for k in range(count):
        value = s.scratch[k]
        below = 0
        for other in range(FLOOR_SPAN):
            below += s.scratch[other] < value
        floor = max(floor, value if below <= rank else 0.0)
    return math.sqrt(floor)


@vector_kernel
def _align(s: State, slot: int, peak: int) -> tuple[float, float]:
    """The best correlation with a template near an envelope peak, and the fractional tick of it."""
    if s.support[slot] == 0:
        return 0.0, float(peak)
    start = (peak - HALF - SHIFT) & (RING - 1)
    for lag in range(2 * SHIFT + 1):
        total = 0.0
        for k in range(WIDTH):
            total += s.templates[slot, k] * s.wave[((start + lag) & (RING - 1)) + k]
        s.scratch[lag] = total
    best = 1
    for lag in range(2, 2 * SHIFT):
        if s.scratch[lag] > s.scratch[best]:
            best = lag
    left, top, right = s.scratch[best - 1], s.scratch[best], s.scratch[best + 1]
    if top <= 0 or left >= top or right > top:
        return 0.0, float(peak)
    # A narrow-band correlation peaks like a cosine; a parabola would pull the time towards the nearest tick.
    turn = math.acos(max((left + right) / (2 * top), -0.9))
    phase = math.atan((right - left) / (2 * top * math.sin(turn)))
    energy = 0.0
    for k in range(WIDTH):
        energy += s.wave[((start + best) & (RING - 1)) + k] ** 2
    offset = phase / turn if turn > 0 else 0.0
    return min(top / math.cos(phase) / math.sqrt(energy), 1.0), peak + best - SHIFT + offset


@kernel
def learn_shape(s: State, c: State) -> float:
    """Add a beat to the template it matches, or start one. Return its likeness to the nearest one."""
    slot, likeness, position = 0, c.likeness, c.position
    if likeness < SAME_SHAPE:
        for rival in range(1, TEMPLATES):
            match, place = _align(s, rival, c.peak)
            if match > likeness:
                slot, likeness, position = rival, match, place
    if likeness < SAME_SHAPE:
        slot, position = _weakest(s), c.own_position
        s.support[slot] = 0.0
    elif abs(c.own_position - position) < 1:
        position = c.own_position  # keeps the template's centre on the R peak, from which it would drift
    for other in range(TEMPLATES):
        s.support[other] *= SUPPORT_FADE
    s.support[slot] += 1
    rate = max(1 / s.support[slot], TEMPLATE_RATE)
    s.template_size[slot] += rate * (c.size - s.template_size[slot])
    _blend(s, slot, position, rate)
    if s.support[slot] > TAKEOVER * s.support[0]:
        s.support[0], s.support[slot] = s.support[slot], s.support[0]
        s.template_size[0], s.template_size[slot] = s.template_size[slot], s.template_size[0]
        for k in range(WIDTH):
            s.templates[0, k], s.templates[slot, k] = s.templates[slot, k], s.templates[0, k]
    return float(likeness)


@kernel
def _weakest(s: State) -> int:
    slot = 1
    for rival in range(2, TEMPLATES):
        if s.support[rival] < s.support[slot]:
            slot = rival
    return slot


@vector_kernel
def _blend(s: State, slot: int, position: float, rate: float) -> None:
    """Move a template, of unit length, towards the wave around a fractional tick (cubic interpolation)."""
    whole = math.floor(position)
    x = position - whole
    start = (whole - HALF - 1) & (RING - 1)
    energy = 0.0
    for k in range(WIDTH):
        a, b, c, d = s.wave[start + k], s.wave[start + k + 1], s.wave[start + k + 2], s.wave[start + k + 3]
        s.scratch[k] = b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        energy += s.scratch[k] ** 2
    weight, energy = rate / math.sqrt(energy), 0.0
    for k in range(WIDTH):
        s.templates[slot, k] = (1 - rate) * s.templates[slot, k] + weight * s.scratch[k]
        energy += s.templates[slot, k] ** 2
    for k in range(WIDTH):
        s.templates[slot, k] /= math.sqrt(energy)
