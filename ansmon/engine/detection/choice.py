"""Which candidates are beats: the sequence with the best odds.

The odds of a sequence are the sum of each candidate's own evidence and of its odds of following the one before.
The empty sequence has odds of 0. `triage` spares the wait for candidates whose fate is already plain.
"""

import math

from ansmon.core.kernel import State, kernel
from ansmon.engine.detection.odds import succession, t_wave_end, weigh
from ansmon.engine.detection.shape import SAME_SHAPE, align, measure_contrast
from ansmon.engine.detection.state import QUEUE

ALIGNABLE = 0.8  # correlation from which the template times a beat better than the beat's own peak
SURE_ODDS = 7.0  # a candidate of the dominant shape with these odds is a beat at once
CLEAR_ODDS = 4.5  # one of any shape is, if nothing follows it closely
HOPELESS_ODDS = -4.0  # no rhythm makes up for these
T_WAVE_ODDS = -2.0  # nor for these, in the place of a T wave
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
    odds = candidate.evidence + min(succession(state, interval, state.last_edge, candidate), 0.0)
    none_waiting = state.head == state.tail
    is_t_wave = within_t_wave and none_waiting and odds < T_WAVE_ODDS
    hopeless = candidate.evidence < HOPELESS_ODDS
    too_small_to_hide_a_beat = candidate.size < HIDING_SIZE * state.level
    if is_t_wave or (hopeless and too_small_to_hide_a_beat):
        return DROP
    has_dominant_shape = candidate.likeness > SAME_SHAPE and not candidate.cut
    if odds > SURE_ODDS and has_dominant_shape:
        return SURE
    return CLEAR if odds > CLEAR_ODDS and not within_t_wave else WAIT


@kernel
def choose(state: State) -> None:
    """Flag the queued sequence with the highest sum of odds, by dynamic programming. It may be empty."""
    last, best = -1, 0.0
    for number in range(state.head, state.tail):
        candidate = state.queue[number % QUEUE]
        candidate.chosen, candidate.previous = False, -1
        candidate.total = succession(state, candidate.position - state.last_beat, state.last_edge, candidate)
        for earlier in range(state.head, number):
            predecessor = state.queue[earlier % QUEUE]
            interval = candidate.position - predecessor.position
            edge = predecessor.size * predecessor.sharpness
            total = predecessor.total + succession(state, interval, edge, candidate)
            if total > candidate.total:
                candidate.total, candidate.previous = total, earlier
        candidate.total += candidate.evidence
        if candidate.total > best:
            last, best = number, candidate.total
    while last >= 0:
        state.queue[last % QUEUE].chosen = True
        last = state.queue[last % QUEUE].previous
