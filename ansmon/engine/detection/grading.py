"""The finding of a decided candidate, and what it teaches about size, rhythm and noise.

Candidate   Condition                                                   Finding
chosen      cut by a gap                                                NOISY_BEAT
            neither a close match, nor clear of the floor and trusted   NOISY_BEAT
            otherwise, of the dominant shape                            BEAT
            otherwise                                                   ODD_BEAT
rejected    large, no wave of a beat, and where a beat is overdue       NOISE
            otherwise                                                   none
"""

import math

from ansmon.core.codes import Finding, Floats
from ansmon.core.kernel import State, kernel
from ansmon.engine.detection.choice import HIDING_SIZE
from ansmon.engine.detection.filter import TICK_HZ
from ansmon.engine.detection.odds import BLUNT, EVEN_SIZE, REFRACTORY, is_proven, t_wave_end
from ansmon.engine.detection.shape import SAME_SHAPE, contour_likeness, learn_shape
from ansmon.engine.detection.state import HISTORY, QUEUE, RING

NOTHING_FOUND = -1
BEAT, ODD_BEAT, NOISY_BEAT, NOISE, LOST = (int(finding) for finding in Finding)

CLEAN_CONTRAST = 6.5  # from which a beat of a known shape is clean
CLEAN_STRANGER_CONTRAST = 9.0  # the same for a new shape
CLEAN_TWIN_CONTRAST = 4.5
CLOSE_LIKENESS = 0.95  # so close a match, on time, is clean even where fast beats or hiss raise the floor
STEADY_LIKENESS = 0.9  # the same in a steady rhythm, which noise does not keep up
STEADY_SPREAD = 0.08
ON_TIME = 0.12  # relative departure from the usual interval
LEAST_CONTRAST = 2.5  # hum matches itself closely too, but has no contrast
PLAIN_CONTRAST = 2.2
PLAIN_LIKENESS = 0.75
AGREEING_LIKENESS = 0.83
AGREEING_CONTRAST = 2.4
AGREEMENT_START = 3.0
AGREED = 0.65
AGREEMENT_UPTAKE = 0.15
NEARLY_ON_TIME = 0.5
DOUBT_UPTAKE = 0.3  # weight of each beat, or large rejected candidate, in the doubt
MOST_DOUBT = 0.35  # above this, only a close match is clean

# A beat is odd if it falls short of the template by several times what the dominant beats do.
ODD_FACTOR = 9.6
PREMATURE = 0.85
PREMATURE_SHARE = 0.7
BREADTH_WEIGHT = 1.0
NOISE_FACTOR = 8.0
CONTOUR_WEIGHT = 1.0
ALWAYS_USUAL = 0.12
ALWAYS_ODD = 0.6

RUNNING_UPTAKE = 0.1  # weight of a new beat in running means
LONGEST_INTERVAL = 2.5 * TICK_HZ  # a longer one says nothing of the rhythm
P_START, P_STOP = 36, 14  # ticks before a beat between which its P wave is sought
LONG_T = 1.8
T_START = 20  # ticks after a beat from which its T wave is sought, and before the next up to which
WIDEST_SPREAD = 0.4
OVERDUE = 1.5  # usual intervals without a beat, from which one may be missing


@kernel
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


@kernel
def grade(state: State, beat: State) -> int:
    """Return the finding of a beat, and learn its shape unless noise spoils it."""
    no_template_yet = state.support[state.dominant] == 0
    rhythm_unknown = state.interval_count == 0
    interval = beat.position - state.last_beat
    departure = min(abs(interval / state.interval - 1), abs(interval / state.last_interval - 1))
    on_time = rhythm_unknown or departure < ON_TIME
    steady_rhythm = state.interval_count > HISTORY and state.spread < STEADY_SPREAD
    very_alike = beat.likeness > (STEADY_LIKENESS if steady_rhythm else CLOSE_LIKENESS)
    above_hum_and_rivals = beat.contrast > LEAST_CONTRAST and beat.size > state.rival_size
    matches_only_itself = beat.is_seed and not (state.beats > 0 and state.last[0].twin)
    close_match = on_time and very_alike and above_hum_and_rivals and not matches_only_itself
    unrivalled = beat.size > state.rival_size or beat.likeness > STEADY_LIKENESS
    plain = beat.likeness > PLAIN_LIKENESS and beat.contrast > PLAIN_CONTRAST and unrivalled
    if plain and state.agreement > AGREED:
        close_match |= on_time or (beat.twin and departure < NEARLY_ON_TIME)
    agrees = plain and on_time and beat.likeness > AGREEING_LIKENESS and beat.contrast > AGREEING_CONTRAST
    state.agreement += max(AGREEMENT_UPTAKE, 1 / (state.beats + AGREEMENT_START)) * (agrees - state.agreement)
    skips_a_beat = state.twin_rejected and interval < 3 * REFRACTORY
    state.rival_size, state.twin_rejected = 0.0, False

    # Noise alone takes about 1 / contrast² off the likeness.
    shortfall = 1 - beat.likeness + CONTOUR_WEIGHT * (1 - contour_likeness(state, beat.position))
    if not no_template_yet:
        usual_breadth = state.template_height[state.dominant] / state.template_size[state.dominant]
        shortfall += BREADTH_WEIGHT * max(beat.height / beat.size / usual_breadth - 1, 0.0) ** 2
    allowed_shortfall = max(ODD_FACTOR * state.unlikeness, NOISE_FACTOR / beat.contrast**2)
    allowed_shortfall = min(max(allowed_shortfall, ALWAYS_USUAL), ALWAYS_ODD)
    premature = not rhythm_unknown and interval < PREMATURE * max(
        state.interval, min(state.last_interval, 1.3 * state.interval)
    )
    usual_shape = shortfall < allowed_shortfall * (PREMATURE_SHARE if premature else 1.0)
    # Without a template that fits, a noisy signal could never show that its beats are alike.
    template_is_weak = state.support[state.dominant] < HISTORY
    worth_learning = close_match or beat.contrast > CLEAN_CONTRAST or template_is_weak
    best_likeness = beat.likeness
    if worth_learning and not (beat.cut or beat.is_seed):
        best_likeness = learn_shape(state, beat, usual_shape)

    known_shape = best_likeness > SAME_SHAPE
    clear_of_floor = beat.contrast > (CLEAN_CONTRAST if known_shape else CLEAN_STRANGER_CONTRAST)
    clear_of_floor |= beat.twin and beat.contrast > CLEAN_TWIN_CONTRAST and not matches_only_itself
    small_stranger = not usual_shape and beat.size < EVEN_SIZE * state.level
    distrusted = state.doubt > MOST_DOUBT or small_stranger
    looks_clean = close_match or clear_of_floor
    state.doubt += DOUBT_UPTAKE * ((0.0 if looks_clean else 1.0) - state.doubt)
    bent_by_gap = beat.cut or (beat.near_gap and beat.likeness < CLOSE_LIKENESS)
    if bent_by_gap or skips_a_beat or not looks_clean or (distrusted and not close_match):
        return NOISY_BEAT
    if no_template_yet:
        return BEAT
    state.proof += beat.likeness > SAME_SHAPE

    # This settles at the lower tercile, which even bigeminy leaves among the dominant beats.
    less_alike_than_usual = shortfall > state.unlikeness
    state.unlikeness *= 1 + RUNNING_UPTAKE if less_alike_than_usual else 1 - 2 * RUNNING_UPTAKE
    state.unlikeness = min(max(state.unlikeness, 1e-3), ALWAYS_ODD)
    return BEAT if usual_shape else ODD_BEAT


@kernel
def learn_beat(state: State, beat: State, clean: bool) -> None:
    """Update the usual interval, sizes of beat and P wave, and length of a flat baseline."""
    interval = beat.position - state.last_beat
    spans_noise_or_gap = state.last_finding == NOISE or state.last_finding == LOST
    if interval < LONGEST_INTERVAL and not spans_noise_or_gap:
        if state.interval_count > 0:
            departure = min(abs(interval / state.interval - 1), WIDEST_SPREAD)
            state.spread += RUNNING_UPTAKE * (departure - state.spread)
        state.intervals[state.interval_count % HISTORY] = interval
        state.interval_count += 1
        state.interval = _median(state.intervals, min(state.interval_count, HISTORY))
    state.sizes[state.beats % HISTORY] = beat.size
    state.beats += 1
    state.level = _median(state.sizes, min(state.beats, HISTORY))
    if state.support[state.dominant] > 2:  # between huge ventricular beats, the dominant ones set the scale
        state.level = min(state.level, state.template_size[state.dominant])
    p_power = 0.0
    for tick in range(beat.peak - P_START, beat.peak - P_STOP):
        p_power = max(p_power, state.powers[tick & (RING - 1)])
    last, t_power = state.last[0], 0.0
    if last.twin and interval < LONGEST_INTERVAL:
        for tick in range(last.peak + T_START, min(last.peak + int(t_wave_end(state)), beat.peak - T_START)):
            t_power = max(t_power, state.powers[tick & (RING - 1)])
    if t_power > 0:
        uptake = max(RUNNING_UPTAKE, 1 / max(state.beats - 1, 1))
        state.t_share += uptake * (math.sqrt(t_power) / last.size - state.t_share)
    if interval > t_wave_end(state) and (clean or not is_proven(state)):
        p_size = min(math.sqrt(p_power), HIDING_SIZE * state.level)
        state.p_size += max(RUNNING_UPTAKE, 1 / state.beats) * (p_size - state.p_size)
    flat = min(state.longest_flat, TICK_HZ)
    state.usual_flat += 2 * RUNNING_UPTAKE * (flat - state.usual_flat)
    state.longest_flat = state.dead_ticks = 0
    state.last_beat, state.last_interval, state.last[0] = beat.position, interval, beat


@kernel
def _median(values: Floats, count: int) -> float:
    """The upper median of the first few positive values, without the allocation that sorting needs."""
    median = 0.0
    for i in range(count):
        below = 0
        for j in range(HISTORY):
            below += (values[j] < values[i]) & (j < count)
        median = max(median, values[i] if 2 * below <= count else 0.0)
    return median
