"""How likely a candidate is to be a beat, as rough log odds: from its looks, and from the rhythm.

Its evidence is the weaker of its odds by size and by contrast, plus its odds by likeness, less the present doubt.
Following a beat at the usual interval adds to that, and lying in the place of its T wave takes from it.
"""

import math

from ansmon.core.kernel import State, inner, kernel
from ansmon.engine.detection.filter import TICK_HZ

# Size and contrast each give odds that rise with their logarithm; the weaker of the two counts.
EVEN_SIZE = 0.28  # share of the usual size at which the odds are even; P and T waves are mostly below
SIZE_WEIGHT = 5.0
EVEN_CONTRAST = 3.5  # peaks of steady noise reach about three times its floor
CONTRAST_WEIGHT = 2.5
MOST_ODDS = 6.0  # an artefact can be any size, so size alone proves only this much
OVERSIZE = 2.0  # times the usual size, beyond which bigger means less likely
OVERSIZE_WEIGHT = 1.3
DOUBT_ODDS = 0.5  # against any candidate while noise is rife

# Likeness to the dominant template adds to that, the more so at the template's own size.
LEAST_LIKENESS = 0.6
LIKENESS_ODDS = 6.5
SIZE_TOLERANCE = 0.4  # standard deviation of the logarithm of size, for that purpose

# After a fall in gain or a change of lead, beats are far too small, and so are the P waves of a heart block.
# A small candidate that stands clear of the floor is a beat only if it cannot be one of those.
LONE_CONTRAST = 6.0  # for even odds, if it has the very shape of the beats
LONE_LIKENESS = 0.97
FOLLOWING_LIKENESS = 0.93  # which will do once a small beat has been taken
STRANGER_CONTRAST = 14.0  # for even odds with a new shape, which has to be late, sharp, and no P wave
STRANGER_WAIT = 2.5 * TICK_HZ
STRANGER_SHARPNESS = 0.7
P_SHARPNESS = 0.78  # P waves are blunter than this on average, and narrow QRS complexes sharper
P_RANGE = 2.0  # factor by which P waves vary in size
SAME_SIZE = 0.15  # relative difference from a small beat just taken, within which that no longer matters
P_ODDS = 3.0  # against any other small candidate of their size
RHYTHM_SIZE = 0.98  # share of the usual size below which rhythm counts for less: P waves are regular too

REFRACTORY = 0.2 * TICK_HZ
RHYTHM_ODDS = 5.0  # for an interval of the usual length in a steady rhythm
LEAST_SPREAD = 0.08  # relative width of "the usual length"
T_WAVE_END = 0.45  # seconds from R peak at 60 bpm; scales with the root of the interval
EARLY_WEIGHT = 9.0  # against a beat before that
BLUNT_WEIGHT = 3.0  # against the blunter of two beats that close: a T wave after, or a P wave before
BLUNT_REACH = 1.4  # times T_WAVE_END, up to which a blunt wave may be the late T wave of a broad beat
BLUNT = 0.72  # sharpness below which a wave is as blunt as T waves are
T_RANGE = 1.8  # factor by which T waves vary in size
TWIN_LIKENESS = 0.93  # from which a candidate of the dominant size is no T wave, however early
TWIN_SIZE = 0.3  # the logarithm of its size is then within this of the template's
BROAD_POWER = 0.8
LOW_POWER = 1.0
TALLEST_T = 1.7
EARLIEST_BROAD = 42.0
SLOWEST_T = 1.1
SHARP_WEIGHT = 2.0  # against a blunt candidate while noise is rife: electrode motion is blunter than a QRS
USUAL_SHARPNESS = 0.75
NARROWER = 1.5  # times the dominant sharpness, from which a small candidate may be the normal beat
NARROWER_CONTRAST = 8.0
UNKNOWN_SPREAD = 0.5  # relative width of "the usual length" before any is known
PROOF = 3  # clean beats that have to match the template before it is trusted
ISOLATION_WEIGHT = 1.0
EVEN_ISOLATION = 2.5
PRIOR_ODDS = 0.5
CALM_DOUBT = 0.3
PROMINENT_ODDS = 2.0
FULL_BULK = 0.6
LEAST_BULK = 0.36
HEIGHT_WEIGHT = 0.67


@inner
def is_proven(state: State) -> bool:
    """Whether what was learned comes from beats, and not perhaps from artefacts."""
    return bool(state.proof >= PROOF)


@kernel
def weigh(state: State, candidate: State, level: float) -> None:
    """Set a candidate's odds from its size, contrast and shape, given the usual size of a beat."""
    log_size = math.log(candidate.size / level)
    share, prominence = candidate.size / level, 0.0
    if state.support[state.dominant] > 0 and candidate.likeness < TWIN_LIKENESS:
        bulk = candidate.height / state.template_height[state.dominant]
        breadth = bulk * state.template_size[state.dominant] / candidate.size
        outgrowth = math.log(candidate.size / (T_RANGE * max(state.t_share * level, state.p_size)))
        calm = max(1 - state.doubt / CALM_DOUBT, 0.0)
        prominence = PROMINENT_ODDS * calm * min(max(outgrowth, 0.0), 1.0) * min(bulk / FULL_BULK, 1.0)
        beyond_t_wave = candidate.peak - state.last_beat > t_wave_end(state)
        is_broad = breadth > 1 and bulk > LEAST_BULK and (outgrowth > 0 or beyond_t_wave)
        if is_broad:
            share *= breadth**BROAD_POWER
            candidate.contrast *= breadth**calm
        elif breadth < 1 and candidate.sharpness < P_SHARPNESS:
            share *= breadth**LOW_POWER
    size_odds = SIZE_WEIGHT * math.log(share / EVEN_SIZE)
    contrast_odds = CONTRAST_WEIGHT * math.log(candidate.contrast / EVEN_CONTRAST)
    candidate.rhythm_share = min(share / RHYTHM_SIZE, 1.0) ** 2

    after_small_beat = state.last[0].size < EVEN_SIZE * level
    repeats_small_beat = after_small_beat and abs(candidate.size / state.last[0].size - 1) < SAME_SIZE
    has_p_wave_size = state.p_size / P_RANGE < candidate.size < state.p_size * P_RANGE
    may_be_p_wave = has_p_wave_size and not repeats_small_beat
    has_beats_shape = candidate.likeness > (FOLLOWING_LIKENESS if after_small_beat else LONE_LIKENESS)
    sharp_stranger = candidate.sharpness > STRANGER_SHARPNESS and not may_be_p_wave
    usual_beats_have_ceased = after_small_beat or candidate.peak - state.last_beat > STRANGER_WAIT
    narrower = candidate.sharpness > max(NARROWER * state.template_sharpness[state.dominant], P_SHARPNESS)
    if has_beats_shape:
        size_odds = max(size_odds, CONTRAST_WEIGHT * math.log(candidate.contrast / LONE_CONTRAST))
    elif narrower and not may_be_p_wave:
        size_odds = max(size_odds, CONTRAST_WEIGHT * math.log(candidate.contrast / NARROWER_CONTRAST))
    elif sharp_stranger and usual_beats_have_ceased:
        size_odds = max(size_odds, CONTRAST_WEIGHT * math.log(candidate.contrast / STRANGER_CONTRAST))
    elif may_be_p_wave and candidate.height < LEAST_BULK * state.template_height[state.dominant]:
        size_odds -= P_ODDS * (1 - candidate.rhythm_share)

    oversize = min(max(log_size - math.log(OVERSIZE), 0.0), 1.0)
    odds = min(size_odds, contrast_odds, MOST_ODDS) - OVERSIZE_WEIGHT * oversize + prominence
    candidate.twin, candidate.t_size = False, math.inf
    if candidate.likeness > LEAST_LIKENESS:
        likeness_share = (candidate.likeness - LEAST_LIKENESS) / (1 - LEAST_LIKENESS)
        misfit = math.log(candidate.size / state.template_size[state.dominant])
        odds += LIKENESS_ODDS * likeness_share**2 * math.exp(-0.5 * (misfit / SIZE_TOLERANCE) ** 2)
        candidate.twin = candidate.likeness > TWIN_LIKENESS and abs(misfit) < TWIN_SIZE
        if candidate.twin:
            candidate.t_size = T_RANGE * state.t_share * candidate.size
    bluntness = max(1 - candidate.sharpness / USUAL_SHARPNESS, 0.0)
    odds += state.doubt * ISOLATION_WEIGHT * min(math.log(candidate.isolation / EVEN_ISOLATION), 1.0)
    candidate.evidence = odds - state.doubt * (DOUBT_ODDS + SHARP_WEIGHT * bluntness)


@kernel
def t_wave_end(state: State) -> float:
    """Ticks from a beat to the end of its T wave."""
    return T_WAVE_END * math.sqrt(min(state.interval, SLOWEST_T * TICK_HZ) * TICK_HZ)


@kernel
def succession(state: State, interval: float, beat: State, candidate: State) -> float:
    """The odds that a candidate follows a beat after `interval`."""
    if interval < REFRACTORY:
        return -math.inf
    rhythm_is_known = state.interval_count > 1
    spread = LEAST_SPREAD + (state.spread if rhythm_is_known else UNKNOWN_SPREAD)
    misfit = math.log(interval / state.interval) / spread
    odds = RHYTHM_ODDS * candidate.rhythm_share * math.sqrt(LEAST_SPREAD / spread) / (1 + 0.5 * misfit**2)
    odds += (
        PRIOR_ODDS
        * state.doubt
        * candidate.rhythm_share
        / (1 + 4 * math.log(interval / (0.7 * TICK_HZ)) ** 2)
    )
    earliness = t_wave_end(state) / interval
    if earliness > 1 and not (beat.twin and candidate.twin):
        odds -= EARLY_WEIGHT * math.log(earliness)
    is_blunt = candidate.sharpness < BLUNT
    depth = earliness * (BLUNT_REACH if is_blunt else 1.0) - 1
    towers = candidate.height > TALLEST_T * beat.height and interval > EARLIEST_BROAD
    too_large_for_its_t_wave = is_blunt and (candidate.size > beat.t_size or towers)
    if depth > 0 and not too_large_for_its_t_wave:
        unequal = abs(math.log(beat.size * beat.sharpness / (candidate.size * candidate.sharpness)))
        unequal = max(unequal, HEIGHT_WEIGHT * math.log(candidate.height / beat.height))
        odds -= BLUNT_WEIGHT * unequal * min(4 * depth, 1.0)
    return odds
