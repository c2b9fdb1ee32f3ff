"""Which candidates are beats: the sequence with the best odds."""

import math

from ansmon.core.kernel import State, kernel
from ansmon.engine.detection.odds import succession, t_wave_end, weigh
from ansmon.engine.detection.shape import SAME_SHAPE, align, contrast
from ansmon.engine.detection.state import QUEUE

ALIGNABLE = 0.8  # correlation from which the template times a beat better than the beat's own peak
SURE_ODDS = 7.0  # a candidate of the dominant shape with these odds is a beat at once
CLEAR_ODDS = 4.5  # one of any shape is, if nothing follows it closely
HOPELESS_ODDS = -4.0  # no rhythm makes up for these
T_WAVE_ODDS = -2.0  # nor for these, in the place of a T wave
HIDING_SIZE = 0.5  # share of the usual size from which a rejected candidate might hide a beat

DROP, WAIT, CLEAR, SURE = range(4)


@kernel
def rate(s: State, c: State, level: float) -> None:
    """Time and rate a candidate by the present template, the noise around it, and the size of a beat."""
    c.likeness, position = align(s, s.dominant, c.peak)
    c.position = position if c.likeness >= ALIGNABLE else c.own_position
    c.contrast = contrast(s, c)
    weigh(s, c, level)
    if c.cut and c.likeness < SAME_SHAPE:  # more likely the edge of the gap than a beat
        c.evidence = -math.inf


@kernel
def triage(s: State, c: State) -> int:
    """How long a new candidate has to wait for a decision."""
    interval = c.position - s.last_beat
    early = interval < t_wave_end(s)
    odds = c.evidence + min(succession(s, interval, s.last_edge, c), 0.0)
    if early and s.head == s.tail and odds < T_WAVE_ODDS:
        return DROP
    if c.evidence < HOPELESS_ODDS and c.size < HIDING_SIZE * s.level:
        return DROP
    if odds > SURE_ODDS and c.likeness > SAME_SHAPE and not c.cut:
        return SURE
    return CLEAR if odds > CLEAR_ODDS and not early else WAIT


@kernel
def choose(s: State) -> None:
    """Flag the queued sequence with the highest sum of odds, by dynamic programming. It may be empty."""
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
