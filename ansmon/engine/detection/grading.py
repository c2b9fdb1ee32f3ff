"""What a decided candidate is marked as, and what it teaches about size, rhythm and noise."""

import math

from ansmon.core.codes import Finding, Floats
from ansmon.core.kernel import State, kernel
from ansmon.engine.detection.choice import HIDING_SIZE
from ansmon.engine.detection.filter import TICK_HZ
from ansmon.engine.detection.odds import EVEN_SIZE, REFRACTORY, t_wave_end
from ansmon.engine.detection.shape import SAME_SHAPE, learn_shape
from ansmon.engine.detection.state import HISTORY, QUEUE, RING, TEMPLATES

NOTHING_FOUND = -1
BEAT, ODD_BEAT, NOISY_BEAT, NOISE, LOST = (int(finding) for finding in Finding)

CLEAN_CONTRAST = 6.5  # from which a beat of a known shape is clean
CLEAN_STRANGER_CONTRAST = 9.0  # the same for a new shape
CLOSE_LIKENESS = 0.95  # so close a match, on time, is clean even where fast beats or hiss raise the floor
STEADY_LIKENESS = 0.9  # the same in a steady rhythm, which noise does not keep up
STEADY_SPREAD = 0.08
ON_TIME = 0.15  # relative departure from the usual interval
LEAST_CONTRAST = 2.5  # hum matches itself closely too, but has no contrast
DOUBT_RATE = 0.15  # weight of each beat, or large rejected candidate, in the doubt
MOST_DOUBT = 0.35  # above this, only a close match is clean

# A beat is odd if it falls short of the template by several times what the dominant beats do.
ODD_FACTOR = 8.0
ALWAYS_USUAL = 0.95
ALWAYS_ODD = 0.7

RUNNING_RATE = 0.1  # weight of a new beat in running means
LONGEST_INTERVAL = 2.5 * TICK_HZ  # a longer one says nothing of the rhythm
P_START, P_STOP = 36, 14  # ticks before a beat between which its P wave is sought
WIDEST_SPREAD = 0.4
OVERDUE = 1.5  # usual intervals without a beat, from which one may be missing


@kernel
def forget(s: State) -> None:
    """Start learning afresh."""
    s.level = s.spread = s.p_size = 0.0
    s.unlikeness = 0.01
    s.beats = s.interval_count = 0
    s.interval = 0.8 * TICK_HZ
    for slot in range(TEMPLATES):
        s.support[slot] = 0.0


@kernel
def reject(s: State, c: State, level: float) -> int:
    """Count a large candidate that is no beat as noise, unless it is a wave of a neighbouring beat."""
    following = math.inf
    for number in range(s.head, s.tail):
        if s.queue[number % QUEUE].chosen:
            following = min(following, s.queue[number % QUEUE].position)
    belongs = c.position - s.last_beat < t_wave_end(s) or following - c.position < REFRACTORY
    if belongs or c.cut or c.size < HIDING_SIZE * level:
        return NOTHING_FOUND
    s.doubt += DOUBT_RATE * (1 - s.doubt)
    s.rival_size = max(s.rival_size, c.size)
    return NOISE if following - s.last_beat > OVERDUE * s.interval else NOTHING_FOUND


@kernel
def grade(s: State, c: State) -> int:
    """Return the finding of a beat, and learn its shape unless noise spoils it."""
    first = s.support[s.dominant] == 0
    on_time = s.interval_count == 0 or abs((c.position - s.last_beat) / s.interval - 1) < ON_TIME
    steady = s.interval_count > HISTORY and s.spread < STEADY_SPREAD
    needed = STEADY_LIKENESS if steady else CLOSE_LIKENESS
    close = on_time and c.likeness > needed and c.contrast > LEAST_CONTRAST and c.size > s.rival_size
    s.rival_size = 0.0
    # Noise alone takes about 1 / contrast² off the likeness.
    allowed = ODD_FACTOR * max(s.unlikeness, 1 / c.contrast**2)
    usual = c.likeness > min(max(1 - allowed, ALWAYS_ODD), ALWAYS_USUAL)
    familiar = c.likeness
    # Without a template that fits, a noisy signal could never show that its beats are alike.
    if (close or c.contrast > CLEAN_CONTRAST or s.support[s.dominant] < HISTORY) and not c.cut:
        familiar = learn_shape(s, c, usual)
    clean = close or c.contrast > (CLEAN_CONTRAST if familiar > SAME_SHAPE else CLEAN_STRANGER_CONTRAST)
    doubted = s.doubt > MOST_DOUBT or (not usual and c.size < EVEN_SIZE * s.level)
    s.doubt += DOUBT_RATE * ((0.0 if clean else 1.0) - s.doubt)
    if c.cut or not clean or (doubted and not close):
        return NOISY_BEAT
    if not first:  # settles at the lower tercile, which even bigeminy leaves among the dominant beats
        s.unlikeness *= 1 + RUNNING_RATE if 1 - c.likeness > s.unlikeness else 1 - 2 * RUNNING_RATE
        s.unlikeness = min(max(s.unlikeness, 1e-3), 1 - ALWAYS_ODD)
    return BEAT if usual or first else ODD_BEAT


@kernel
def learn_beat(s: State, c: State) -> None:
    """Update the usual interval, sizes of beat and P wave, and length of a flat baseline."""
    interval = c.position - s.last_beat
    if interval < LONGEST_INTERVAL and s.last_finding < NOISE:
        if s.interval_count > 0:
            s.spread += RUNNING_RATE * (min(abs(interval / s.interval - 1), WIDEST_SPREAD) - s.spread)
        s.intervals[s.interval_count % HISTORY] = interval
        s.interval_count += 1
        s.interval = _median(s.intervals, min(s.interval_count, HISTORY))
    s.sizes[s.beats % HISTORY] = c.size
    s.beats += 1
    s.level = _median(s.sizes, min(s.beats, HISTORY))
    if s.support[s.dominant] > 2:  # between huge ventricular beats, the dominant ones set the scale
        s.level = min(s.level, s.template_size[s.dominant])
    p_power = 0.0
    for tick in range(c.peak - P_START, c.peak - P_STOP):
        p_power = max(p_power, s.powers[tick & (RING - 1)])
    if interval > t_wave_end(s):
        p_size = min(math.sqrt(p_power), HIDING_SIZE * s.level)
        s.p_size += max(RUNNING_RATE, 1 / s.beats) * (p_size - s.p_size)
    s.usual_flat += 2 * RUNNING_RATE * (min(s.longest_flat, TICK_HZ) - s.usual_flat)
    s.longest_flat = 0
    s.last_beat, s.last_size, s.last_edge = c.position, c.size, c.size * c.sharpness


@kernel
def _median(values: Floats, count: int) -> float:
    """The upper median of the first few positive values, without the allocation that sorting needs."""
    median = 0.0
    for i in range(count):
        below = 0
        for j in range(HISTORY):
            below += (values[j] < values[i]) & (j < count)
        median = max(median, values[i] if 2 * below <= count else 0.0)
    return median
