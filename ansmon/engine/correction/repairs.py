"""The rival explanations of a doubtful beat, and the choice between them.

Each explanation accounts for the same waiting beats, so their costs (minus log densities, in nats) compare.
A cost is the sum of a margin, the cost of the beats that the explanation takes, and that of the later ones.
The cheapest wins, unless it makes the following beats less likely than "normal" does.
"""

import math

import numpy as np

from ansmon.core.codes import LONGEST_INTERVAL_S, Finding
from ansmon.core.kernel import State, inner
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
from ansmon.engine.correction.prematurity import SINUS, prematurity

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
    (1, 0, math.inf),  # the pause after an ectopic beat, which is no fault of its own and never competes
)
TAKES, GIVES, MARGIN = (np.array(column) for column in zip(*_EXPLANATIONS, strict=True))
NORMAL, EXTRA, MISSED, MISPLACED, WILD, PAUSE = 0, 1, 3, 6, 9, 13

# What each explanation says of the beats that it takes.
REMOVES_BEATS = (TAKES > 1) & (GIVES == 1)  # all but the last are extra
INSERTS_BEATS = GIVES > TAKES  # some were missed between them
CHANGES_COUNT = REMOVES_BEATS | INSERTS_BEATS
MISTIMES_BEATS = (TAKES > 1) & ~REMOVES_BEATS  # all but the last are real, but ectopic or misplaced
LEAVES_OUT = GIVES == 0  # their intervals say nothing about the sinus node

DOUBT_SIGMAS = 2.0  # a beat is doubtful if it is this far from its expected time,
DOUBT_SHARE = 0.08  # and by this share of the interval
CROWDED_SHARE = 0.6  # of two beats closer than this share of the interval, either may be extra
SOONEST_S, SOONEST_SHARE = 0.3, 0.4  # a heart cannot beat again before both of these: it is refractory
ODD_BONUS = 5.0  # an unusual shape takes this off the margin for calling an early beat ectopic
SUSPECT_COST = 5.0  # is added to "normal" for a beat that is early by the yardstick of `prematurity`
USUAL_VARIANCE = 0.04**2  # a livelier rhythm mimics ectopy, so those margins grow with the log of the spread
LATE_MARGIN = 4.0  # beats are misplaced late less often than early
PLAIN_MARGIN = (
    4.0  # a clean beat of the usual shape is seldom false: two early ones are rather an atrial couplet
)
IRREGULAR_MARGIN = 5.0  # in an irregular rhythm, adding or removing a beat needs this much more
# A sudden vagal slowing falls short of double, and the next interval is long too. So inserted intervals may be
# shorter than their neighbours only by a share, or by so many usual changes.
MISSED_MISFIT, MISSED_CHANGES = 0.19, 4.0
SLOWING_MISFIT = 0.13  # that share where the next interval is as long, so that the heart may have slowed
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
    ("intervals_s", "f8", (LOOKAHEAD,)),  # the measured intervals that end at the waiting beats
    ("findings", "u1", (LOOKAHEAD + 1,)),  # the `Finding` at each place in the queue, the oldest first
    ("trial", "f8", (TRACK_SIZE,)),  # a copy of the model's track, on which an explanation is tried
]


@inner
def is_doubtful(state: State, count: int) -> bool:
    """Whether the first of `count` waiting beats needs a closer look."""
    mean_s = expected_s(state, state.track)
    interval_s = state.intervals_s[0]
    crowded_by_next = count > 1 and state.intervals_s[1] < CROWDED_SHARE * mean_s
    odd_and_early = state.findings[0] == Finding.ODD_BEAT and interval_s < (1.0 - DOUBT_SHARE / 2) * mean_s
    if crowded_by_next or odd_and_early or prematurity(state, count) != SINUS:
        return True
    limit = max(DOUBT_SIGMAS**2 * variance(state.track, mean_s), DOUBT_SHARE**2)
    return deviance(interval_s, mean_s) > limit


@inner
def is_too_soon(state: State, interval_s: float) -> bool:
    """Whether two beats are so close that one of them must be false."""
    return bool(interval_s < min(SOONEST_S, SOONEST_SHARE * state.track[LAST_S]))


@inner
def explain(state: State, count: int, silence_s: float, released_s: float, irregular: bool) -> int:
    """The best explanation of `count` waiting beats, after which none came for `silence_s`.

    No beat can be placed in the first `released_s` of the first interval, whose frames may be out already.
    """
    best, least, next_if_normal = NORMAL, math.inf, math.inf
    mean_s = expected_s(state, state.track)
    lively_margin = 0.5 * math.log(variance(state.track, mean_s) / USUAL_VARIANCE)
    first_is_late = state.intervals_s[0] > mean_s
    first_is_suspect = prematurity(state, count) != SINUS
    second_is_too_soon = count > 1 and is_too_soon(state, state.intervals_s[1])
    for explanation in range(len(TAKES)):
        takes, gives = TAKES[explanation], GIVES[explanation]
        keeps_a_false_beat = MISTIMES_BEATS[explanation] and second_is_too_soon
        if takes > count or keeps_a_false_beat or explanation == PAUSE:
            continue
        if INSERTS_BEATS[explanation] and not _may_insert(state, takes, gives, count):
            continue
        for index in range(TRACK_SIZE):
            state.trial[index] = state.track[index]
        if LEAVES_OUT[explanation]:
            own = _omission_cost(state, takes, count)
        else:
            own = _replacement_cost(state, takes, gives, released_s)
        if own == math.inf:
            continue

        later, excused = _later_cost(state, takes, count, silence_s)
        total = MARGIN[explanation] + own + later
        if MISTIMES_BEATS[explanation]:
            misplaced_late = first_is_late and not INSERTS_BEATS[explanation]
            total += lively_margin + (LATE_MARGIN if misplaced_late else 0.0)
        removes_a_plain_beat = (
            REMOVES_BEATS[explanation] and state.from_ecg and state.findings[0] == Finding.BEAT
        )
        if removes_a_plain_beat and not (second_is_too_soon or is_too_soon(state, state.intervals_s[0])):
            total += PLAIN_MARGIN
        if irregular and CHANGES_COUNT[explanation]:
            total += IRREGULAR_MARGIN
        if explanation == NORMAL:
            next_if_normal = later + (SUSPECT_COST if first_is_suspect else 0.0)
            total += SUSPECT_COST if first_is_suspect else 0.0

        # Where the heart rate may have changed for good, a repair must not make the next beats less likely.
        next_cost = later - excused + (own if takes > 1 else 0.0)
        suits_next_beats = next_cost <= next_if_normal + FOLLOW_SLACK
        next_is_much_shorter = (
            count > takes and state.intervals_s[takes - 1] > ALONE_RATIO * state.intervals_s[takes]
        )
        fills_lone_interval = INSERTS_BEATS[explanation] and next_is_much_shorter
        exempt = explanation == NORMAL or REMOVES_BEATS[explanation] or fills_lone_interval
        if total < least and (exempt or suits_next_beats):
            best, least = explanation, total
    return best


@inner
def _may_insert(state: State, takes: int, gives: int, count: int) -> bool:
    """Whether beats may be missing among the first `takes`. A clean ECG shows that none is: its gaps are pauses."""
    if state.from_ecg:
        return False
    span_s = 0.0
    for index in range(takes):
        span_s += state.intervals_s[index]
    before_s = state.track[LAST_S]
    after_s = state.intervals_s[takes] if count > takes else before_s
    may_stay_slow = count == takes or after_s > before_s * (1 + MISSED_MISFIT)
    if takes > 1 and may_stay_slow:
        return False
    after_is_normal = before_s / WILD_RATIO < after_s < before_s * ALONE_RATIO
    neighbours_s = (before_s + after_s) / 2 if after_is_normal else before_s
    misfit = MISSED_MISFIT if after_s < before_s * ALONE_RATIO else SLOWING_MISFIT
    return bool(1 - span_s / gives / neighbours_s < max(misfit, MISSED_CHANGES * state.usual_change))


@inner
def _replacement_cost(state: State, takes: int, gives: int, released_s: float) -> float:
    """The cost of the first `takes` beats if they span `gives` true intervals."""
    mean_s = expected_s(state, state.trial)
    span_s = bonus = 0.0
    for index in range(takes):
        span_s += state.intervals_s[index]
    piece_s = span_s / gives
    total = cost(piece_s, mean_s, variance(state.trial, mean_s)) + math.log(gives)
    unchanged = takes == 1 and gives == 1
    if unchanged:
        observe(state.trial, piece_s, mean_s)
        return total
    possible = SHORTEST_INTERVAL_S <= piece_s <= LONGEST_INTERVAL_S
    far_from_expected = deviance(piece_s, mean_s) > LARGEST_MISFIT**2
    no_room_left = gives > 1 and span_s < released_s + (gives - 1) * SHORTEST_INTERVAL_S
    if not possible or far_from_expected or no_room_left:
        return math.inf
    for index in range(takes - 1):
        odd_and_early = state.findings[index] == Finding.ODD_BEAT and state.intervals_s[index] < piece_s
        if odd_and_early:
            bonus += ODD_BONUS
    ends_on_odd_beat = takes > 1 and state.findings[takes - 1] == Finding.ODD_BEAT
    if ends_on_odd_beat:
        bonus -= ODD_BONUS
    for _ in range(gives):
        extend(state.trial, piece_s)
    return total - bonus


@inner
def _omission_cost(state: State, takes: int, count: int) -> float:
    """The cost of the first `takes` beats if their intervals say nothing about the sinus node."""
    mean_s = expected_s(state, state.trial)
    if takes == 1:
        after_s = state.intervals_s[1] if count > 1 else mean_s
        low_s, high_s = min(mean_s, after_s) / WILD_RATIO, max(mean_s, after_s) * WILD_RATIO
        like_a_neighbour = low_s <= state.intervals_s[0] <= high_s
        return math.inf if like_a_neighbour else 0.0
    pause_s = state.intervals_s[takes - 1]
    pause_hides_a_beat = pause_s > LONGEST_PAUSE * mean_s
    if pause_hides_a_beat:
        return math.inf
    total = cost(pause_s, RESET_PAUSE * mean_s, RESET_VARIANCE + variance(state.trial, mean_s))
    for index in range(takes - 1):
        too_late_to_reset = state.intervals_s[index] > RESET_SHARE * min(mean_s, pause_s)
        if too_late_to_reset:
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
        relative_variance = variance(trial, mean_s)
        if index == count:
            break
        interval_s, merged_s = merged_s + state.intervals_s[index], 0.0
        has_next = index + 1 < count
        if has_next and is_too_soon(state, interval_s):
            margins, merged_s, index = margins + MARGIN[EXTRA], interval_s, index + 1
            continue
        early = interval_s < RESET_SHARE * mean_s
        about_doubled = interval_s > (2.0 - LARGEST_MISFIT) * mean_s
        as_measured = cost(interval_s, mean_s, relative_variance)
        most = EARLY_COST if early else FAULT_COST
        rival, piece_s, unrepaired = NORMAL, interval_s, min(as_measured, most)
        if early and has_next:
            next_s = state.intervals_s[index + 1]
            pair_spans_one_interval = interval_s + next_s < math.sqrt(2.0) * mean_s
            rival = EXTRA if pair_spans_one_interval else MISPLACED
            piece_s = (interval_s + next_s) / GIVES[rival]
            unrepaired += min(cost(next_s, mean_s, relative_variance), FAULT_COST)
        elif about_doubled and _may_hide_a_beat(state, index, count, mean_s):
            rival, piece_s = MISSED, interval_s / 2.0
        widening = MISSED_SPREAD if rival == MISSED else 1.0
        repaired = cost(piece_s, mean_s, relative_variance * widening) + math.log(GIVES[rival])
        if MARGIN[rival] + repaired < unrepaired:
            fit, margins = fit + repaired, margins + MARGIN[rival]
            extend(trial, piece_s)
            index += TAKES[rival]
            continue
        fit += min(as_measured, most)
        # A surprising interval enters the history if the next one bears it out.
        borne_out = has_next and abs(state.intervals_s[index + 1] - interval_s) < abs(interval_s - mean_s) / 2
        unsurprising = as_measured < most
        if unsurprising or borne_out:
            observe(trial, interval_s, mean_s)
        index += 1
    # A beat that is overdue costs what it would add by coming now.
    if_now = cost(max(silence_s, mean_s), mean_s, relative_variance)
    fit += min(if_now - cost(mean_s, mean_s, relative_variance), FAULT_COST)
    return fit + margins, margins


@inner
def _may_hide_a_beat(state: State, index: int, count: int, mean_s: float) -> bool:
    """Whether a later long interval may be another miss, rather than proof that the heart has slowed."""
    interval_s, before_s = state.intervals_s[index], state.intervals_s[index - 1]
    has_next = index + 1 < count
    if has_next:
        next_is_usual = state.intervals_s[index + 1] < WILD_RATIO * mean_s
        return bool(next_is_usual)
    previous_is_usual = before_s < WILD_RATIO * mean_s
    if previous_is_usual:
        return True
    follows_doubtful_beat = index <= 1
    lively = variance(state.track, mean_s) > QUIET_VARIANCE
    if lively or not follows_doubtful_beat:
        return False
    too_slow_for_a_reflex = max(before_s, interval_s) > SLOWEST_REFLEX_S
    twins = abs(interval_s - before_s) < TWIN_SHARE * interval_s
    return bool(too_slow_for_a_reflex or twins)
