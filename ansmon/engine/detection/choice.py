"""Which candidates are beats: the sequence with the best odds.

The odds of a sequence are the sum of each candidate's own evidence and of its odds of following the one before.
The empty sequence has odds of 0. `triage` spares the wait for candidates whose fate is already plain.
"""

import math

from ansmon.core.kernel import State, inner, kernel
from ansmon.engine.detection.odds import BLUNT, is_proven, succession, t_wave_end, weigh
from ansmon.engine.detection.shape import SAME_SHAPE, align, learn_shape, measure_contrast
from ansmon.engine.detection.state import QUEUE

ALIGNABLE = 0.8  # correlation from which the template times a beat better than the beat's own peak
SURE_ODDS = 8.0  # a candidate of the dominant shape with these odds is a beat at once
CLEAR_ODDS = 6.0  # one of any shape is, if nothing follows it closely
HOPELESS_ODDS = -4.0  # no rhythm makes up for these
T_WAVE_ODDS = -2.0  # nor for these, in the place of a T wave
SHADOW = 1.5  # a blunt candidate behind one this many times its size is a T wave, if that is a beat or not
SHADOW_ODDS = 5.0  # against it
SEED_ODDS = -1.0  # the least evidence of a candidate that the first template is made from
SEED_POWER = 0.54
LEAD = 40.0
LEAD_HEIGHT = 2.0
LEAD_SIZE = 0.6
SEED_HEIGHT = 0.3
LEAD_ODDS = 6.5
HIDING_SIZE = 0.5  # share of the usual size from which a rejected candidate might hide a beat

DROP, WAIT, CLEAR, SURE = range(4)  # the verdicts of `triage`; `scan` explains what follows from each


@kernel
def assess(state: State, candidate: State, level: float) -> None:
    """Time and weigh a candidate by the present template, the noise around it, and the size of a beat."""
    candidate.likeness, position = align(state, state.dominant, candidate.peak)
    candidate.position = position if candidate.likeness >= ALIGNABLE else candidate.own_position
    candidate.contrast = measure_contrast(state, candidate)
    weigh(state, candidate, level)
    is_edge_of_gap = candidate.cut and candidate.likeness < SAME_SHAPE
    if is_edge_of_gap:
        candidate.evidence = -math.inf


@kernel
def triage(state: State, candidate: State) -> int:
    """How long a new candidate has to wait for a decision."""
    interval = candidate.position - state.last_beat
    within_t_wave = interval < t_wave_end(state)
    odds = candidate.evidence + min(succession(state, interval, state.last[0], candidate), 0.0)
    none_waiting = state.head == state.tail
    is_t_wave = within_t_wave and none_waiting and odds < T_WAVE_ODDS
    hopeless = candidate.evidence < HOPELESS_ODDS
    too_small_to_hide_a_beat = candidate.size < HIDING_SIZE * state.level
    if (is_t_wave and not candidate.twin) or (hopeless and too_small_to_hide_a_beat and is_proven(state)):
        return DROP
    has_dominant_shape = candidate.likeness > SAME_SHAPE and not candidate.cut
    if odds > SURE_ODDS and has_dominant_shape:
        return SURE
    return CLEAR if odds > CLEAR_ODDS and not within_t_wave else WAIT


@inner
def _leads(state: State, number: int) -> bool:
    """Whether a candidate comes just before a far taller one, as a P wave or an atrial pacing pulse does."""
    candidate = state.queue[number % QUEUE]
    for later in range(number + 1, state.tail):
        successor = state.queue[later % QUEUE]
        taller = (
            successor.height > LEAD_HEIGHT * candidate.height and successor.size > LEAD_SIZE * candidate.size
        )
        if taller and successor.position - candidate.position < LEAD:
            return True
    return False


@inner
def seed(state: State) -> None:
    """Make a first template from the candidate that looks most like a QRS, so that its like are known by it."""
    first, best = -1, 0.0
    for number in range(state.head, state.tail):
        candidate = state.queue[number % QUEUE]
        edge = (
            candidate.size
            * candidate.sharpness**SEED_POWER
            * (candidate.height / candidate.size) ** SEED_HEIGHT
        )
        if edge > best and candidate.evidence > SEED_ODDS and not (candidate.cut or _leads(state, number)):
            first, best = number, edge
    if first >= 0:
        candidate = state.queue[first % QUEUE]
        candidate.is_seed = True
        learn_shape(state, candidate, not candidate.is_seed)


@kernel
def choose(state: State) -> None:
    """Flag the queued sequence with the highest sum of odds, by dynamic programming. It may be empty."""
    last, best = -1, 0.0
    for number in range(state.head, state.tail):
        candidate = state.queue[number % QUEUE]
        candidate.chosen, candidate.previous = False, -1
        candidate.total = succession(state, candidate.position - state.last_beat, state.last[0], candidate)
        in_shadow = candidate.position - state.last_dead < LEAD  # a gap may hide its beat
        for earlier in range(state.head, number):
            predecessor = state.queue[earlier % QUEUE]
            interval = candidate.position - predecessor.position
            in_shadow |= interval < t_wave_end(state) and predecessor.size > SHADOW * candidate.size
            total = predecessor.total + succession(state, interval, predecessor, candidate)
            if total > candidate.total:
                candidate.total, candidate.previous = total, earlier
        candidate.total += candidate.evidence
        if in_shadow and candidate.sharpness < BLUNT:
            candidate.total -= SHADOW_ODDS
        if not (candidate.twin and is_proven(state)) and _leads(state, number):
            candidate.total -= LEAD_ODDS
        if candidate.total > best:
            last, best = number, candidate.total
    while last >= 0:
        state.queue[last % QUEUE].chosen = True
        last = state.queue[last % QUEUE].previous
