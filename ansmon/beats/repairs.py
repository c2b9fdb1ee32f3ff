"""The rival explanations of a doubtful beat, and the choice between them.

Each explanation accounts for the same waiting beats, so their costs (minus log densities, in nats) compare.
"""

import math

import numpy as np

from ansmon.beats.interval_model import (
    SHORTEST_INTERVAL_S,
    TRACK_SIZE,
    cost,
    deviance,
    expected_s,
    extend,
    observe,
    variance,
)
from ansmon.codes import LONGEST_INTERVAL_S, Mark
from ansmon.kernel import State, kernel

LOOKAHEAD = 5  # the doubtful beat and four more

# An explanation replaces the first TAKES intervals by GIVES equal ones; if by none, they are left out.
# It must beat "normal" by its margin.
_EXPLANATIONS = (
    (1, 1, 0.0),  # normal
    (2, 1, 4.0),  # an extra beat
    (3, 1, 9.0),  # two extra beats
    (1, 2, 4.0),  # a missed beat
    (1, 3, 6.0),  # two missed beats
    (1, 4, 7.0),  # three missed beats
    (2, 2, 6.0),  # a misplaced beat, or an ectopic one with a compensatory pause
    (3, 3, 11.0),  # two of those
    (1, 0, 8.0),  # a wild interval
    (2, 0, 6.0),  # an ectopic beat that resets the sinus node
    (3, 0, 10.0),  # two of those
)
TAKES, GIVES, MARGIN = (np.array(column) for column in zip(*_EXPLANATIONS, strict=True))
NORMAL, EXTRA, WILD = 0, 1, 8

DOUBT_SIGMAS = 2.5  # a beat is doubtful if it is this far from its expected time,
DOUBT_SHARE = 0.08  # and by this share of the interval
CROWDED_SHARE = 0.6  # of two beats closer than this share of the interval, either may be extra
ODD_BONUS = 5.0  # an unusual shape takes this off the margin for calling an early beat ectopic
FAULT_COST = 9.0  # the most that a later beat can cost: it may be a fault of its own
FOLLOW_SLACK = 1.5  # later beats may be this much less likely after a repair, by chance
WILD_RATIO = 1.3  # a wild interval is this much longer, or shorter, than both its neighbours
RESET_SHARE = 0.87  # a resetting beat comes before this share of the interval,
RESET_PAUSE, RESET_VARIANCE = 1.15, 0.13**2  # and the pause after it is about this share

REPAIR_FIELDS = [
    ("gaps_s", "f8", (LOOKAHEAD,)),  # the intervals that end at the waiting beats
    ("marks", "u1", (LOOKAHEAD + 1,)),
    ("trial", "f8", (TRACK_SIZE,)),
    ("costs", "f8", (LOOKAHEAD + 1,)),  # of each waiting beat, and of the silence after them
    ("normal_costs", "f8", (LOOKAHEAD + 1,)),
]


@kernel
def is_doubtful(state: State, count: int) -> bool:
    """Whether the first of `count` waiting beats needs a closer look."""
    mean_s = expected_s(state, state.track)
    gap_s = state.gaps_s[0]
    if count > 1 and state.gaps_s[1] < CROWDED_SHARE * mean_s:
        return True
    if state.marks[0] == Mark.ODD_BEAT and gap_s < (1.0 - DOUBT_SHARE / 2) * mean_s:
        return True
    limit = max(DOUBT_SIGMAS**2 * variance(state.track, mean_s), DOUBT_SHARE**2)
    return deviance(gap_s, mean_s) > limit


@kernel
def explain(state: State, count: int, silence_s: float, held_s: float) -> int:
    """The best explanation of `count` waiting beats, after which none came for `silence_s`.

    No beat can be placed in the first `held_s` of the first interval, whose frames may be out already.
    """
    best, least = NORMAL, math.inf
    for explanation in range(len(TAKES)):
        takes = TAKES[explanation]
        if takes > count:
            continue
        for index in range(TRACK_SIZE):
            state.trial[index] = state.track[index]
        if GIVES[explanation]:
            total = _replacement_cost(state, takes, GIVES[explanation], held_s)
        else:
            total = _omission_cost(state, takes, count)
        if total == math.inf:
            continue
        _follow(state, takes, count, silence_s)
        later = later_if_normal = 0.0
        for index in range(takes, count + 1):
            if explanation == NORMAL:
                state.normal_costs[index] = state.costs[index]
            later += state.costs[index]
            later_if_normal += state.normal_costs[index]
        total += MARGIN[explanation] + later
        if total < least and later <= later_if_normal + FOLLOW_SLACK:
            best, least = explanation, total
    return best


@kernel
def _replacement_cost(state: State, takes: int, gives: int, held_s: float) -> float:
    """The cost of the first `takes` beats if the last ends `gives` true intervals and the rest fall anywhere."""
    mean_s = expected_s(state, state.trial)
    span_s = bonus = 0.0
    for index in range(takes):
        span_s += state.gaps_s[index]
    piece_s = span_s / gives
    total = cost(piece_s, mean_s, variance(state.trial, mean_s)) + math.log(gives)
    if takes == gives == 1:
        observe(state.trial, piece_s, mean_s)
        return total
    if not SHORTEST_INTERVAL_S <= piece_s <= LONGEST_INTERVAL_S:
        return math.inf
    if gives > 1 and span_s < held_s + (gives - 1) * SHORTEST_INTERVAL_S:
        return math.inf
    for index in range(takes - 1):
        if state.marks[index] == Mark.ODD_BEAT and state.gaps_s[index] < piece_s:
            bonus += ODD_BONUS
    for _ in range(gives):
        extend(state.trial, piece_s)
    return total - bonus


@kernel
def _omission_cost(state: State, takes: int, count: int) -> float:
    """The cost of the first `takes` beats if their intervals say nothing about the sinus node."""
    mean_s = expected_s(state, state.trial)
    if takes == 1:
        after_s = state.gaps_s[1] if count > 1 else mean_s
        low_s, high_s = min(mean_s, after_s) / WILD_RATIO, max(mean_s, after_s) * WILD_RATIO
        return math.inf if low_s <= state.gaps_s[0] <= high_s else 0.0
    pause_s = state.gaps_s[takes - 1]
    total = cost(pause_s, RESET_PAUSE * mean_s, RESET_VARIANCE + variance(state.trial, mean_s))
    for index in range(takes - 1):
        if state.gaps_s[index] > RESET_SHARE * min(mean_s, pause_s):
            return math.inf
        if state.marks[index] == Mark.ODD_BEAT:
            total -= ODD_BONUS
    return total


@kernel
def _follow(state: State, first: int, count: int, silence_s: float) -> None:
    """Fill `costs` for the beats from `first` on, carrying the trial history forward."""
    trial, index = state.trial, first
    while index < count:
        mean_s = expected_s(state, trial)
        spread = variance(trial, mean_s)
        gap_s = state.gaps_s[index]
        alone = cost(gap_s, mean_s, spread)
        state.costs[index] = min(alone, FAULT_COST)
        if index + 1 < count and gap_s < CROWDED_SHARE * mean_s:
            # This beat may be the extra one, which clears the beat before it.
            next_s = state.gaps_s[index + 1]
            joined = cost(gap_s + next_s, mean_s, spread)
            if MARGIN[EXTRA] + joined < state.costs[index] + min(cost(next_s, mean_s, spread), FAULT_COST):
                state.costs[index], state.costs[index + 1] = MARGIN[EXTRA], joined
                extend(trial, gap_s + next_s)
                index += 2
                continue
        if alone < FAULT_COST:
            observe(trial, gap_s, mean_s)
        index += 1
    # A beat that is overdue costs what it would add by coming now.
    mean_s = expected_s(state, trial)
    spread = variance(trial, mean_s)
    overdue = cost(max(silence_s, mean_s), mean_s, spread) - cost(mean_s, mean_s, spread)
    state.costs[count] = min(overdue, FAULT_COST)
