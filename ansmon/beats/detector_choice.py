"""From candidates to marks: the best sequence of beats, and how far each can be believed."""

import math

from ansmon.beats.detector_filter import TICK_HZ
from ansmon.beats.detector_odds import REFRACTORY, evidence, succession, t_wave_end
from ansmon.beats.detector_shape import SAME_SHAPE, compare, describe, learn_shape
from ansmon.beats.detector_state import HISTORY, QUEUE, TEMPLATES
from ansmon.codes import Floats, Mark
from ansmon.kernel import State, kernel

SURE_ODDS = 7.0  # a candidate of the dominant shape with these odds is a beat at once
CLEAR_ODDS = 4.5  # one of any shape is, if nothing follows it closely
HOPELESS_ODDS = -4.0  # no rhythm makes up for these
HIDING_SIZE = 0.5  # share of the usual size from which a rejected candidate might hide a beat
OVERDUE = 1.5  # usual intervals without a beat, from which one may be missing

LEARNING_CONTRAST = 4.0  # noisier beats would spoil the templates
CLEAN_CONTRAST = 4.0  # for a beat of a known shape; see _grade
CLEAN_STRANGER_CONTRAST = 7.0  # for a beat of a new shape
CLOSE_LIKENESS = 0.96  # so close a match is clean even where fast beats raise the floor
LEAST_CONTRAST = 2.0  # hum matches itself closely too, but has no contrast
ODD_LIKENESS = 0.75
MOST_DOUBT = 0.4
DOUBT_RATE = 0.15
SPREAD_RATE = 0.1
LONGEST_INTERVAL = 2.5 * TICK_HZ  # a longer one says nothing of the rhythm


@kernel
def forget(s: State) -> None:
    """Start learning afresh."""
    s.level = s.spread = s.doubt = 0.0
    s.beats = s.interval_count = 0
    s.interval = 0.8 * TICK_HZ
    s.usual_flat = TICK_HZ
    for slot in range(TEMPLATES):
        s.support[slot] = 0.0


@kernel
def emit(s: State, position: float, mark: int) -> None:
    """Put out a mark, just after `settled` if it is due earlier. NOISE and LOST last, so are not repeated."""
    if mark >= Mark.NOISE.value and mark == s.last_mark:
        return
    s.settled = max(position, s.settled + 0.01, 0.0)
    s.last_mark = mark
    s.out_positions[s.out_count] = s.settled
    s.out_marks[s.out_count] = mark
    s.out_count += 1


@kernel
def consider(s: State, c: State) -> bool:
    """Queue the candidate at the queue's tail unless it is hopeless. Return whether it is surely a beat."""
    describe(s, c)
    compare(s, c)
    c.evidence = 0.0
    if s.level == 0:
        s.tail += 1
        return False
    c.evidence = evidence(s, c, s.level)
    odds = c.evidence + succession(s, c.position - s.last_beat, s.last_edge, c)
    if s.head == s.tail and odds < HOPELESS_ODDS / 2 and c.position - s.last_beat < t_wave_end(s):
        return False
    if c.evidence < HOPELESS_ODDS and c.size < HIDING_SIZE * s.level:
        return False
    s.tail += 1
    return bool(min(odds, c.evidence) > SURE_ODDS and c.likeness > SAME_SHAPE and not c.cut)


@kernel
def is_clear(s: State, c: State) -> bool:
    """Whether the newest candidate, which nothing has followed, can be taken without waiting for more."""
    return bool(c.evidence > CLEAR_ODDS and c.position - s.last_beat > t_wave_end(s) and s.doubt < MOST_DOUBT)


@kernel
def decide(s: State, stop: int) -> None:
    """Choose the best sequence among all candidates, and put out the marks of those before number `stop`."""
    level = _rate_again(s)
    _choose(s)
    while s.head < stop:
        c = s.queue[s.head % QUEUE]
        s.head += 1
        if c.chosen and c.position - s.last_beat >= REFRACTORY:
            _accept(s, c, level)
        elif c.size > HIDING_SIZE * level:
            _reject(s, c)


@kernel
def _rate_again(s: State) -> float:
    """Rate the candidates that have waited by what is known now. Return the size expected of a beat."""
    level = float(s.level)
    if level == 0:
        for number in range(s.head, s.tail):
            level = max(level, s.queue[number % QUEUE].size)
    elif s.tail - s.head == 1 and s.queue[s.head % QUEUE].evidence > SURE_ODDS:
        return level
    for number in range(s.head, s.tail):
        c = s.queue[number % QUEUE]
        compare(s, c)
        c.evidence = evidence(s, c, level)
    return level


@kernel
def _choose(s: State) -> None:
    """Flag the sequence with the highest sum of odds, by dynamic programming. It may be empty."""
    last, best = -1, 0.0
    for number in range(s.head, s.tail):
        c = s.queue[number % QUEUE]
        c.chosen, c.before = False, -1
        c.total = succession(s, c.position - s.last_beat, s.last_edge, c)
        for earlier in range(s.head, number):
            b = s.queue[earlier % QUEUE]
            total = b.total + succession(s, c.position - b.position, b.size * b.sharpness, c)
            if total > c.total:
                c.total, c.before = total, earlier
        c.total += c.evidence
        if c.total > best:
            last, best = number, c.total
    while last >= 0:
        s.queue[last % QUEUE].chosen = True
        last = s.queue[last % QUEUE].before


@kernel
def _reject(s: State, c: State) -> None:
    """Count a large candidate that is no beat as noise, unless it is a wave of a neighbouring beat."""
    following = math.inf
    for number in range(s.head, s.tail):
        if s.queue[number % QUEUE].chosen:
            following = min(following, s.queue[number % QUEUE].position)
    if c.position - s.last_beat < t_wave_end(s) or following - c.position < REFRACTORY:
        return
    s.doubt += DOUBT_RATE * (1 - s.doubt)
    if following - s.last_beat > OVERDUE * s.interval:
        emit(s, c.position, Mark.NOISE.value)


@kernel
def _accept(s: State, c: State, level: float) -> None:
    """Mark a beat and learn from it."""
    familiar = c.likeness
    first = s.support[0] == 0
    if (c.contrast > LEARNING_CONTRAST or first or c.likeness > CLOSE_LIKENESS) and not c.cut:
        familiar = learn_shape(s, c)
    interval = c.position - s.last_beat
    if interval < LONGEST_INTERVAL and s.last_mark < Mark.NOISE.value:
        if s.interval_count > 0:
            s.spread += SPREAD_RATE * (min(abs(interval / s.interval - 1), 0.4) - s.spread)
        s.intervals[s.interval_count % HISTORY] = interval
        s.interval_count += 1
        s.interval = _median(s.intervals, min(s.interval_count, HISTORY))
    s.sizes[s.beats % HISTORY] = c.size
    s.beats += 1
    s.level = _median(s.sizes, min(s.beats, HISTORY))
    if s.support[0] > 2:  # between huge ventricular beats, the dominant ones set the scale
        s.level = min(s.level, s.template_size[0])
    s.usual_flat += 0.25 * (min(s.longest_flat, TICK_HZ) - s.usual_flat)
    s.longest_flat = 0
    s.last_beat, s.last_edge = c.position, c.size * c.sharpness
    emit(s, c.position, _grade(s, c, familiar, first))


@kernel
def _grade(s: State, c: State, familiar: float, first: bool) -> int:
    """The mark of a beat whose likeness to the nearest template is `familiar`."""
    close = c.likeness > CLOSE_LIKENESS and c.contrast > LEAST_CONTRAST
    clean = close or c.contrast > (CLEAN_CONTRAST if familiar > SAME_SHAPE else CLEAN_STRANGER_CONTRAST)
    s.doubt += DOUBT_RATE * ((0.0 if clean else 1.0) - s.doubt)
    if c.cut or not clean or (s.doubt > MOST_DOUBT and not close):
        return Mark.NOISY_BEAT.value
    return Mark.BEAT.value if first or c.likeness > ODD_LIKENESS else Mark.ODD_BEAT.value


@kernel
def _median(values: Floats, count: int) -> float:
    """The lower median of the first few values, without the allocation that sorting needs."""
    median = 0.0
    for i in range(count):
        below = 0
        for j in range(count):
            below += values[j] < values[i]
        median = max(median, values[i] if 2 * below < count else 0.0)
    return median
