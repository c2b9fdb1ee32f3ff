"""Whether a beat can have come from the sinus node, by a yardstick that ectopic beats cannot stretch.

The interval model learns from every beat that it accepts, so each ectopic beat that slips through makes it expect the
next. The yardstick here is the *median* change between normal intervals, which a minority of beats does not move.

    Verdict   The beat                                                       So
    SINUS     is none of the below                                           the explanations compete as usual
    SUSPECT   is early by several usual changes                              "normal" is the less likely for it
    ECTOPIC   is that, and too abrupt for a sinus node or followed by a      it is never normal
              pause; or has an unusual shape, and is early, very late or
              next after an ectopic beat
"""

from ansmon.core.codes import Finding
from ansmon.core.kernel import State, inner
from ansmon.engine.correction.interval_model import LAST_S, expected_s
from ansmon.engine.correction.rhythm import ABRUPT_SHARE

SINUS, SUSPECT, ECTOPIC = range(3)

# A step of the interval stands out if it exceeds all of these:
LEAST_STEP = 0.08  # as a share of the interval
USUAL_CHANGES = 4.0  # times the median change
LATEST_CHANGES = 1.3  # times the last two changes, since deep breaths start at once

# Shares of such a step.
ODD_EARLY = 0.5  # by which a beat of unusual shape need be early
ODD_EARLY_WITH_PAUSE = 0.25  # the same if a pause follows
PAUSE_LATE = 0.5  # by which a pause is longer than the normal interval

PRONE_BEATS = 30
"""Ectopic beats cluster. For so long after one, a beat need only be early against the last interval."""

FIRST_CHANGE = 0.05  # the median at the start: that of a lively rhythm
SMALLEST_CHANGE = 0.005
MEDIAN_STEP = 1.06  # factor by which it moves towards each new change

PREMATURITY_FIELDS = [
    ("usual_change", "f8"),  # running median of the relative change between normal intervals
    ("since_ectopic", "i8"),  # count of intervals since the last ectopic beat: 0 if that is the anchor
]
LONG_AGO = 99


@inner
def note_change(state: State, interval_s: float) -> None:
    """Move the median for a normal interval that the model has yet to take in."""
    is_larger = abs(interval_s / state.track[LAST_S] - 1.0) > state.usual_change
    state.usual_change = max(
        state.usual_change * (MEDIAN_STEP if is_larger else 1 / MEDIAN_STEP), SMALLEST_CHANGE
    )


@inner
def prematurity(state: State, count: int) -> int:
    """The verdict on the first of `count` waiting beats. Only between SUSPECT and ECTOPIC do the others matter."""
    interval_s, last_s = state.intervals_s[0], state.track[LAST_S]
    last_but_one_s = last_s / (1.0 + state.track[0])
    step = _notable_step(state)
    if state.since_ectopic < PRONE_BEATS:
        share = interval_s / last_s
    else:
        share = interval_s / min(last_s, last_but_one_s, expected_s(state, state.track))
    pause_follows = False
    for index in range(1, min(count, 3)):
        pause_follows |= state.intervals_s[index] > max(last_s, last_but_one_s) * (1.0 + PAUSE_LATE * step)

    if state.findings[0] == Finding.ODD_BEAT:
        is_early, is_escape = 1.0 - share > ODD_EARLY * step, ABRUPT_SHARE * interval_s > last_s
        if is_early or is_escape or state.since_ectopic == 0:
            return ECTOPIC
        if share < 1.0 - ODD_EARLY_WITH_PAUSE * step:
            return ECTOPIC if pause_follows else SUSPECT
    if 1.0 - share <= max(step, LATEST_CHANGES * abs(state.track[0]), LATEST_CHANGES * abs(state.track[1])):
        return SINUS
    return ECTOPIC if share < ABRUPT_SHARE or pause_follows else SUSPECT


@inner
def is_pause(state: State) -> bool:
    """Whether the first waiting interval belongs to an ectopic beat, from which the node can take two to recover."""
    is_long = state.intervals_s[0] > state.track[LAST_S] * (1.0 + _notable_step(state))
    return bool(state.since_ectopic == 0 or (state.since_ectopic == 1 and is_long))


@inner
def _notable_step(state: State) -> float:
    step: float = max(LEAST_STEP, USUAL_CHANGES * state.usual_change)
    return step
