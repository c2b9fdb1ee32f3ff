"""The finding of a decided candidate, and what it teaches about noise.

Candidate   Condition                                                   Finding
chosen      bent by a gap, or just after a rejected twin                NOISY_BEAT
            neither a close match, nor clear of the floor and trusted   NOISY_BEAT
            otherwise, of the dominant shape                            BEAT
            otherwise                                                   ODD_BEAT
rejected    large, no wave of a beat, and where a beat is overdue       NOISE
            otherwise                                                   none
"""

import math

from ansmon.core.codes import Finding
from ansmon.core.kernel import State, inner
from ansmon.engine.detection.choice import HIDING_SIZE
from ansmon.engine.detection.learning import RUNNING_UPTAKE
from ansmon.engine.detection.odds import EVEN_SIZE
from ansmon.engine.detection.rhythm import BLUNT, REFRACTORY, t_wave_end
from ansmon.engine.detection.shape import SAME_SHAPE, breadth, contour_likeness, learn_shape
from ansmon.engine.detection.state import HISTORY, QUEUE

NOTHING_FOUND = -1
BEAT, ODD_BEAT, NOISY_BEAT, NOISE, LOST = (int(finding) for finding in Finding)

CLEAN_CONTRAST = 7.0  # from which a beat of a known shape is clean
CLEAN_STRANGER_CONTRAST = 9.0  # the same for a new shape
CLEAN_TWIN_CONTRAST = 4.5  # and for a twin
CLOSE_LIKENESS = 0.95  # so close a match, on time, is clean even where fast beats or hiss raise the floor
STEADY_LIKENESS = 0.9  # the same in a steady rhythm, which noise does not keep up
STEADY_SPREAD = 0.08
ON_TIME = 0.12  # relative departure from the usual interval, or from the last while the rate changes
LEAST_CONTRAST = 2.2  # hum matches itself closely too, but has no contrast
DOUBT_UPTAKE = 0.3  # weight of each beat, or large rejected candidate, in the doubt
MOST_DOUBT = 0.28  # above this, only a close match is clean

# Muscle noise blurs each beat, but no noise keeps up a run of like waves that come on time.
AGREEING_LIKENESS = 0.81  # of the beats that make such a run
AGREEMENT_UPTAKE = 0.15  # weight of each beat in the agreement
AGREED = 0.7  # agreement from which a looser match is close enough
LOOSE_LIKENESS = 0.7  # which is this, on time
TWIN_ON_TIME = 0.5  # or a twin with this departure, as at the release of a Valsalva manoeuvre

# A beat is odd if it falls short of the template by several times what the dominant beats do.
CONTOUR_WEIGHT = 0.67  # of the contour's shortfall beside the shape's
ODD_FACTOR = 11.0
NOISE_FACTOR = 8.0  # the same for what noise alone takes off, which is about 1 / contrast²
ALWAYS_USUAL = 0.13  # the bounds of the shortfall that is allowed
ALWAYS_ODD = 0.6
PREMATURE = 0.85  # share of the usual interval before which a beat is likelier to be ventricular
PREMATURE_SHARE = 0.7  # and is allowed only this share of that shortfall

OVERDUE = 1.5  # usual intervals without a beat, from which one may be missing
LONG_T = 1.8  # times the usual length of a T wave, for that of a huge ventricular beat


@inner
def reject(state: State, candidate: State, level: float) -> int:
    """Count a large candidate that is no beat as noise, unless it is a wave of a neighbouring beat."""
    following = math.inf
    for number in range(state.head, state.tail):
        if state.queue[number % QUEUE].chosen:
            following = min(following, state.queue[number % QUEUE].position)
    dwarfed = candidate.size < EVEN_SIZE * state.last[0].size
    is_t_wave = candidate.position - state.last_beat < (LONG_T if dwarfed else 1.0) * t_wave_end(state)
    leads_next_beat = following - candidate.position < REFRACTORY
    too_small_to_hide_a_beat = candidate.size < HIDING_SIZE * level
    state.twin_rejected |= candidate.twin and candidate.sharpness > BLUNT
    if is_t_wave or leads_next_beat or candidate.cut or too_small_to_hide_a_beat:
        return NOTHING_FOUND
    state.doubt += DOUBT_UPTAKE * (1 - state.doubt)
    state.rival_size = max(state.rival_size, candidate.size)
    beat_is_overdue = following - state.last_beat > OVERDUE * state.interval
    return NOISE if beat_is_overdue else NOTHING_FOUND


@inner
def grade(state: State, beat: State) -> int:
    """Return the finding of a beat, and learn its shape unless noise spoils it."""
    no_template_yet = state.support[state.dominant] == 0
    matches_only_itself = beat.is_seed and not (state.beats > 0 and state.last[0].twin)
    close_match = _matches_closely(state, beat) and not matches_only_itself
    interval = beat.position - state.last_beat
    may_be_half_the_rate = state.twin_rejected and interval < 3 * REFRACTORY
    state.rival_size, state.twin_rejected = 0.0, False

    shortfall = ALWAYS_ODD if no_template_yet else _shortfall(state, beat)
    allowed = min(
        max(ODD_FACTOR * state.unlikeness, NOISE_FACTOR / beat.contrast**2, ALWAYS_USUAL), ALWAYS_ODD
    )
    after_pause = state.last_interval > OVERDUE * state.interval
    expected = state.interval if after_pause else max(state.interval, state.last_interval)
    premature = state.interval_count > 0 and interval < PREMATURE * expected
    usual_shape = shortfall < allowed * (PREMATURE_SHARE if premature else 1.0)
    # Without a template that fits, a noisy signal could never show that its beats are alike.
    template_is_weak = state.support[state.dominant] < HISTORY
    worth_learning = close_match or beat.contrast > CLEAN_CONTRAST or template_is_weak
    best_likeness = beat.likeness
    if worth_learning and not (beat.cut or beat.is_seed):
        best_likeness = learn_shape(state, beat, usual_shape)

    known_shape = best_likeness > SAME_SHAPE
    clear_of_floor = beat.contrast > (CLEAN_CONTRAST if known_shape else CLEAN_STRANGER_CONTRAST)
    clear_twin = beat.twin and beat.contrast > CLEAN_TWIN_CONTRAST and not matches_only_itself
    small_stranger = not usual_shape and beat.size < EVEN_SIZE * state.level
    distrusted = state.doubt > MOST_DOUBT or small_stranger
    looks_clean = close_match or clear_of_floor or clear_twin
    state.doubt += DOUBT_UPTAKE * ((0.0 if looks_clean else 1.0) - state.doubt)
    bent_by_gap = beat.cut or (beat.near_gap and not (usual_shape and beat.likeness > CLOSE_LIKENESS))
    if bent_by_gap or may_be_half_the_rate or not looks_clean or (distrusted and not close_match):
        return NOISY_BEAT
    if no_template_yet:
        return BEAT
    state.proof += beat.likeness > SAME_SHAPE

    # This settles at the lower tercile, which even bigeminy leaves among the dominant beats.
    less_alike_than_usual = shortfall > state.unlikeness
    state.unlikeness *= 1 + RUNNING_UPTAKE if less_alike_than_usual else 1 - 2 * RUNNING_UPTAKE
    state.unlikeness = min(max(state.unlikeness, 1e-3), ALWAYS_ODD)
    return BEAT if usual_shape else ODD_BEAT


@inner
def _matches_closely(state: State, beat: State) -> bool:
    """Whether shape and timing show a beat to be clean, whatever the floor. Counts it in the agreement."""
    interval = beat.position - state.last_beat
    departure = min(abs(interval / state.interval - 1), abs(interval / state.last_interval - 1))
    on_time = state.interval_count == 0 or departure < ON_TIME
    steady_rhythm = state.interval_count > HISTORY and state.spread < STEADY_SPREAD
    very_alike = beat.likeness > (STEADY_LIKENESS if steady_rhythm else CLOSE_LIKENESS)
    above_hum = beat.contrast > LEAST_CONTRAST
    above_rivals = beat.size > state.rival_size
    loose_match = above_hum and beat.likeness > (LOOSE_LIKENESS if above_rivals else STEADY_LIKENESS)
    keeps_the_run = state.agreement > AGREED and (on_time or (beat.twin and departure < TWIN_ON_TIME))
    agrees = loose_match and on_time and beat.likeness > AGREEING_LIKENESS
    state.agreement += max(AGREEMENT_UPTAKE, 1 / (state.beats + 3)) * (agrees - state.agreement)
    return bool((on_time and very_alike and above_hum and above_rivals) or (loose_match and keeps_the_run))


@inner
def _shortfall(state: State, beat: State) -> float:
    """How far a beat is from the dominant template: in shape, in contour, and by being broader. 0 is a match."""
    excess_breadth = max(breadth(state, beat) - 1, 0.0)
    contour = contour_likeness(state, beat.position)
    return float(1 - beat.likeness + CONTOUR_WEIGHT * (1 - contour) + excess_breadth**2)
