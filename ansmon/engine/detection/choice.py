"""Which candidates are beats: the sequence with the best odds.

The odds of a sequence are the sum of each candidate's own evidence, of its odds of following the one before,
and in muscle noise of its odds by `surround`.
The empty sequence has odds of 0. `triage` spares the wait for candidates whose fate is already plain.
`seed` gives the first choice a template to go by.
"""

import math

from ansmon.core.kernel import State, inner
from ansmon.engine.detection.odds import is_proven, weigh
from ansmon.engine.detection.rhythm import LEAD_ODDS, leads, shadow, succession, t_wave_end
from ansmon.engine.detection.shape import SAME_SHAPE, align, learn_shape, measure_contrast
from ansmon.engine.detection.state import QUEUE
from ansmon.engine.detection.surround import surround_counts, surround_odds

ALIGNABLE = 0.8  # correlation from which the template times a beat better than the beat's own peak
SURE_ODDS = 8.0  # a candidate of the dominant shape with these odds is a beat at once
CLEAR_ODDS = 5.5  # one of any shape is, if nothing follows it closely
HOPELESS_ODDS = -4.0  # no rhythm makes up for these
T_WAVE_ODDS = -2.0  # nor for these, in the place of a T wave
SEED_ODDS = -1.0  # the least evidence of a candidate that the first template is made from
SEED_SHARPNESS = 0.5  # it is the one with the greatest product of size, this power of sharpness
SEED_HEIGHT = 0.3  # and this power of height for size: electrode motion is blunt, and muscle noise low
HIDING_SIZE = 0.5  # share of the usual size from which a rejected candidate might hide a beat

DROP, WAIT, CLEAR, SURE = range(4)  # the verdicts of `triage`; `scan` explains what follows from each


@inner
def assess(state: State, candidate: State, level: float) -> None:
    """Time and weigh a candidate by the present template, the noise around it, and the size of a beat."""
    candidate.likeness, position = align(state, state.dominant, candidate.peak)
    candidate.position = position if candidate.likeness >= ALIGNABLE else candidate.own_position
    candidate.contrast = measure_contrast(state, candidate)
    weigh(state, candidate, level)
    is_edge_of_gap = candidate.cut and candidate.likeness < SAME_SHAPE
    if is_edge_of_gap:
        candidate.evidence = -math.inf


@inner
def triage(state: State, candidate: State) -> int:
    """How long a new candidate has to wait for a decision."""
    interval = candidate.position - state.last_beat
    within_t_wave = interval < t_wave_end(state)
    odds = candidate.evidence + min(succession(state, interval, state.last[0], candidate), 0.0)
    none_waiting = state.head == state.tail
    is_t_wave = within_t_wave and none_waiting and odds < T_WAVE_ODDS
    hopeless = candidate.evidence < HOPELESS_ODDS
    too_small_to_hide_a_beat = candidate.size < HIDING_SIZE * state.level
    negligible = hopeless and too_small_to_hide_a_beat and is_proven(state)
    if negligible or (is_t_wave and not candidate.twin):
        return DROP
    has_dominant_shape = candidate.likeness > SAME_SHAPE and not candidate.cut
    if odds > SURE_ODDS and has_dominant_shape:
        return SURE
    return CLEAR if odds > CLEAR_ODDS and not within_t_wave else WAIT


@inner
def seed(state: State) -> None:
    """Make a first template from the candidate that looks most like a QRS, so that its like are known by it."""
    first, best = -1, 0.0
    for number in range(state.head, state.tail):
        candidate = state.queue[number % QUEUE]
        merit = (
            candidate.size
            * candidate.sharpness**SEED_SHARPNESS
            * (candidate.height / candidate.size) ** SEED_HEIGHT
        )
        may_be_qrs = candidate.evidence > SEED_ODDS and not (candidate.cut or leads(state, number))
        if may_be_qrs and merit > best:
            first, best = number, merit
    if first >= 0:
        candidate = state.queue[first % QUEUE]
        candidate.is_seed = True
        learn_shape(state, candidate, not candidate.is_seed)  # a literal would be compiled apart


@inner
def choose(state: State) -> None:
    """Flag the queued sequence with the highest sum of odds, by dynamic programming. It may be empty."""
    last, best = -1, 0.0
    heeds_surround = surround_counts(state)
    for number in range(state.head, state.tail):
        candidate = state.queue[number % QUEUE]
        candidate.chosen, candidate.previous = False, -1
        candidate.total = succession(state, candidate.position - state.last_beat, state.last[0], candidate)
        for earlier in range(state.head, number):
            predecessor = state.queue[earlier % QUEUE]
            interval = candidate.position - predecessor.position
            total = predecessor.total + succession(state, interval, predecessor, candidate)
            if total > candidate.total:
                candidate.total, candidate.previous = total, earlier
        candidate.total += candidate.evidence - shadow(state, number)
        if heeds_surround and candidate.evidence < SURE_ODDS:
            candidate.total += surround_odds(state, candidate)
        is_known_beat = candidate.twin and is_proven(state)
        if not is_known_beat and leads(state, number):
            candidate.total -= LEAD_ODDS
        if candidate.total > best:
            last, best = number, candidate.total
    while last >= 0:
        state.queue[last % QUEUE].chosen = True
        last = state.queue[last % QUEUE].previous
