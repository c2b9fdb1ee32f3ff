"""The rival explanations of a doubtful beat, and the choice between them.

Each explanation accounts for the same waiting beats, so their costs (minus log densities, in nats) compare.
"""

import math

import numpy as np

from ansmon.core.codes import LONGEST_INTERVAL_S, Finding
from ansmon.core.kernel import State
from ansmon.engine.correction.inner import inner
from ansmon.engine.correction.interval_model import (
    LAST_S,
    SHORTEST_INTERVAL_S,
    TRACK_SIZE,
    cost,
    deviance,
    expected_s,
    extend,
    observe,
    variance,
)

LOOKAHEAD = 5  # the doubtful beat and four more

# An explanation replaces the first TAKES intervals by GIVES equal ones; if by none, they are left out.
# It must beat "normal" by its margin.
_EXPLANATIONS = (
    (1, 1, 0.0),  # normal
    (2, 1, 1.5),  # an extra beat
    (3, 1, 9.0),  # two extra beats
    (1, 2, 2.0),  # a missed beat
    (1, 3, 4.5),  # two missed beats
    (1, 4, 7.0),  # three missed beats
    (2, 2, 4.5),  # a misplaced beat, or an ectopic one with a compensatory pause
    (3, 3, 11.0),  # two of those
    (2, 3, 7.0),  # one of those beside a missed beat
    (1, 0, 8.0),  # a wild interval
    (2, 0, 5.0),  # an ectopic beat that resets the sinus node
    (3, 0, 8.0),  # two of those
    (4, 0, 9.0),  # three
)
TAKES, GIVES, MARGIN = (np.array(column) for column in zip(*_EXPLANATIONS, strict=True))
NORMAL, EXTRA, MISSED, MISPLACED, WILD = 0, 1, 3, 6, 9

DOUBT_SIGMAS = 2.0  # a beat is doubtful if it is this far from its expected time,
DOUBT_SHARE = 0.08  # and by this share of the interval
CROWDED_SHARE = 0.6  # of two beats closer than this share of the interval, either may be extra
SOONEST_S, SOONEST_SHARE = 0.3, 0.4  # a heart cannot beat again before both of these: it is refractory
ODD_BONUS = 5.0  # an unusual shape takes this off the margin for calling an early beat ectopic
USUAL_VARIANCE = 0.04**2  # a livelier rhythm mimics ectopy, so those margins grow with the log of the spread
LATE_MARGIN = 4.0  # beats are misplaced late less often than early
IRREGULAR_MARGIN = 5.0  # in an irregular rhythm, adding or removing a beat needs this much more
FAULT_COST = 9.0  # the most that a later beat can cost: it may be a fault of its own
EARLY_COST = 6.0  # the same for an early one, the commonest fault
LARGEST_MISFIT = 0.35  # a repair whose intervals miss the expected one by this share explains nothing
MISSED_SPREAD = 4.0  # a later missed beat is foreseen from further back, with this many times the variance
FOLLOW_SLACK = 1.5  # later beats may be this much less likely after a repair, by chance
ALONE_RATIO = 1.4  # an interval this much longer than the next is no lasting change of rate
WILD_RATIO = 1.3  # a wild interval is this much longer, or shorter, than both its neighbours
RESET_SHARE = 0.87  # a resetting beat comes before this share of the interval,
RESET_PAUSE, RESET_VARIANCE = 1.15, 0.13**2  # and the pause after it is about this share
LONGEST_PAUSE = 1.75  # a longer one hides a missed beat
# Two doubled intervals with no time to see the third are two misses only in a quiet rhythm.
QUIET_VARIANCE = 0.07**2
SLOWEST_REFLEX_S = 1.4  # there a reflex may double a short interval, but seldom to more than this,
TWIN_SHARE = 0.05  # or to two intervals as alike as this

REPAIR_FIELDS = [
    ("gaps_s", "f8", (LOOKAHEAD,)),  # the intervals that end at the waiting beats
    ("findings", "u1", (LOOKAHEAD + 1,)),
    ("trial", "f8", (TRACK_SIZE,)),
]


@inner
def is_doubtful(state: State, count: int) -> bool:
    """Whether the first of `count` waiting beats needs a closer look."""
    mean_s = expected_s(state, state.track)
    gap_s = state.gaps_s[0]
    if count > 1 and state.gaps_s[1] < CROWDED_SHARE * mean_s:
        return True
    if state.findings[0] == Finding.ODD_BEAT and gap_s < (1.0 - DOUBT_SHARE / 2) * mean_s:
        return True
    limit = max(DOUBT_SIGMAS**2 * variance(state.track, mean_s), DOUBT_SHARE**2)
    return deviance(gap_s, mean_s) > limit


@inner
def is_too_soon(state: State, gap_s: float) -> bool:
    """Whether two beats are so close that one of them must be false."""
    return bool(gap_s < min(SOONEST_S, SOONEST_SHARE * state.track[LAST_S]))


@inner
def explain(state: State, count: int, silence_s: float, held_s: float, irregular: bool) -> int:
    """The best explanation of `count` waiting beats, after which none came for `silence_s`.

    No beat can be placed in the first `held_s` of the first interval, whose frames may be out already.
    """
    best, least, next_if_normal = NORMAL, math.inf, math.inf
    mean_s = expected_s(state, state.track)
    lively = 0.5 * math.log(variance(state.track, mean_s) / USUAL_VARIANCE)
    for explanation in range(len(TAKES)):
        takes, gives = TAKES[explanation], GIVES[explanation]
        if takes > count or (takes > 1 and gives != 1 and is_too_soon(state, state.gaps_s[1])):
            continue
        for index in range(TRACK_SIZE):
            state.trial[index] = state.track[index]
        own = _replacement_cost(state, takes, gives, held_s) if gives else _omission_cost(state, takes, count)
        if own == math.inf:
            continue
        later, excused = _later_cost(state, takes, count, silence_s)
        total = MARGIN[explanation] + own + later
        if takes > 1 and gives != 1:
            total += lively + (LATE_MARGIN if gives <= takes and state.gaps_s[0] > mean_s else 0.0)
        if irregular and 0 < gives != takes:
            total += IRREGULAR_MARGIN
        if explanation == NORMAL:
            next_if_normal = later
        # Where the rate may have changed for good, a repair must not make the next beats less likely.
        next_cost = later - excused + (own if takes > 1 else 0.0)
        alone = (
            gives > takes and count > takes and state.gaps_s[takes - 1] > ALONE_RATIO * state.gaps_s[takes]
        )
        if total < least and (alone or gives == 1 or next_cost <= next_if_normal + FOLLOW_SLACK):
            best, least = explanation, total
    return best


@inner
def _replacement_cost(state: State, takes: int, gives: int, held_s: float) -> float:
    """The cost of the first `takes` beats if they span `gives` true intervals."""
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
    if deviance(piece_s, mean_s) > LARGEST_MISFIT**2:
        return math.inf
    if gives > 1 and span_s < held_s + (gives - 1) * SHORTEST_INTERVAL_S:
        return math.inf
    for index in range(takes - 1):
        if state.findings[index] == Finding.ODD_BEAT and state.gaps_s[index] < piece_s:
            bonus += ODD_BONUS
    for _ in range(gives):
        extend(state.trial, piece_s)
    return total - bonus


@inner
def _omission_cost(state: State, takes: int, count: int) -> float:
    """The cost of the first `takes` beats if their intervals say nothing about the sinus node."""
    mean_s = expected_s(state, state.trial)
    if takes == 1:
        after_s = state.gaps_s[1] if count > 1 else mean_s
        low_s, high_s = min(mean_s, after_s) / WILD_RATIO, max(mean_s, after_s) * WILD_RATIO
        return math.inf if low_s <= state.gaps_s[0] <= high_s else 0.0
    pause_s = state.gaps_s[takes - 1]
    if pause_s > LONGEST_PAUSE * mean_s:
        return math.inf
    total = cost(pause_s, RESET_PAUSE * mean_s, RESET_VARIANCE + variance(state.trial, mean_s))
    for index in range(takes - 1):
        if state.gaps_s[index] > RESET_SHARE * min(mean_s, pause_s):
            return math.inf
        if state.findings[index] == Finding.ODD_BEAT:
            total -= ODD_BONUS
    return total


@inner
def _later_cost(state: State, first: int, count: int, silence_s: float) -> tuple[float, float]:
    """The cost of the beats from `first` on, and how much of it is the margins of their own faults."""
    trial, index = state.trial, first
    fit = margins = merged_s = 0.0
    while True:
        mean_s = expected_s(state, trial)
        spread = variance(trial, mean_s)
        if index == count:
            break
        gap_s, merged_s = merged_s + state.gaps_s[index], 0.0
        if index + 1 < count and is_too_soon(state, gap_s):
            margins, merged_s, index = margins + MARGIN[EXTRA], gap_s, index + 1
            continue
        early = gap_s < RESET_SHARE * mean_s
        alone, most = cost(gap_s, mean_s, spread), EARLY_COST if early else FAULT_COST
        rival, piece_s, unrepaired = NORMAL, gap_s, min(alone, most)
        if early and index + 1 < count:
            next_s = state.gaps_s[index + 1]
            rival = EXTRA if gap_s + next_s < math.sqrt(2.0) * mean_s else MISPLACED
            piece_s = (gap_s + next_s) / GIVES[rival]
            unrepaired += min(cost(next_s, mean_s, spread), FAULT_COST)
        elif gap_s > (2.0 - LARGEST_MISFIT) * mean_s and _may_hide_a_beat(state, index, count, mean_s):
            rival, piece_s = MISSED, gap_s / 2.0
        repaired = cost(piece_s, mean_s, spread * (MISSED_SPREAD if rival == MISSED else 1.0)) + math.log(
            GIVES[rival]
        )
        if MARGIN[rival] + repaired < unrepaired:
            fit, margins = fit + repaired, margins + MARGIN[rival]
            extend(trial, piece_s)
            index += TAKES[rival]
            continue
        fit += min(alone, most)
        # A surprising interval enters the history if the next one bears it out.
        if alone < most or (
            index + 1 < count and abs(state.gaps_s[index + 1] - gap_s) < abs(gap_s - mean_s) / 2
        ):
            observe(trial, gap_s, mean_s)
        index += 1
    # A beat that is overdue costs what it would add by coming now.
    fit += min(cost(max(silence_s, mean_s), mean_s, spread) - cost(mean_s, mean_s, spread), FAULT_COST)
    return fit + margins, margins


@inner
def _may_hide_a_beat(state: State, index: int, count: int, mean_s: float) -> bool:
    """Whether a later long interval may be another miss, rather than proof that the heart has slowed."""
    gap_s, before_s = state.gaps_s[index], state.gaps_s[index - 1]
    if index + 1 < count:
        return bool(state.gaps_s[index + 1] < WILD_RATIO * mean_s)
    if before_s < WILD_RATIO * mean_s:
        return True
    if index > 1 or variance(state.track, mean_s) > QUIET_VARIANCE:
        return False
    return bool(gap_s > SLOWEST_REFLEX_S or abs(gap_s - before_s) < TWIN_SHARE * gap_s)
