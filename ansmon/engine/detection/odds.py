"""How likely a candidate is to be a beat, as rough log odds: from its looks, and from the rhythm.

Its evidence is the weaker of its odds by size and by contrast, plus its odds by likeness, less the present doubt.
Following a beat at the usual interval adds to that, and lying in the place of its T wave takes from it.
"""

import math

from ansmon.core.kernel import State, kernel
from ansmon.engine.detection.filter import TICK_HZ

# Size and contrast each give odds that rise with their logarithm; the weaker of the two counts.
EVEN_SIZE = 0.3  # share of the usual size at which the odds are even; P and T waves are mostly below
SIZE_WEIGHT = 5.0
EVEN_CONTRAST = 3.5  # peaks of steady noise reach about three times its floor
CONTRAST_WEIGHT = 2.5
MOST_ODDS = 6.0  # an artefact can be any size, so size alone proves only this much
OVERSIZE = 2.0  # times the usual size, beyond which bigger means less likely
OVERSIZE_WEIGHT = 2.0
DOUBT_ODDS = 1.0  # against any candidate while noise is rife

# Likeness to the dominant template adds to that, the more so at the template's own size.
LEAST_LIKENESS = 0.6
LIKENESS_ODDS = 6.0
SIZE_TOLERANCE = 0.5  # standard deviation of the logarithm of size, for that purpose

# After a fall in gain or a change of lead, beats are far too small, and so are the P waves of a heart block.
# A small candidate that stands clear of the floor is a beat only if it cannot be one of those.
LONE_CONTRAST = 6.0  # for even odds, if it has the very shape of the beats
LONE_LIKENESS = 0.97
FOLLOWING_LIKENESS = 0.93  # which will do once a small beat has been taken
STRANGER_CONTRAST = 14.0  # for even odds with a new shape, which has to be late, sharp, and no P wave
STRANGER_WAIT = 2.5 * TICK_HZ
STRANGER_SHARPNESS = 0.7
P_RANGE = 2.0  # factor by which P waves vary in size
SAME_SIZE = 0.15  # relative difference from a small beat just taken, within which that no longer matters
P_ODDS = 3.0  # against any other small candidate of their size
RHYTHM_SIZE = 0.5  # share of the usual size below which rhythm counts for less: P waves are regular too

REFRACTORY = 0.2 * TICK_HZ
RHYTHM_ODDS = 5.0  # for an interval of the usual length in a steady rhythm
LEAST_SPREAD = 0.08  # relative width of "the usual length"
T_WAVE_END = 0.45  # seconds from R peak at 60 bpm; scales with the root of the interval
EARLY_WEIGHT = 6.0  # against a beat before that
BLUNT_WEIGHT = 3.0  # against the blunter of two beats that close: a T wave after, or a P wave before


@kernel
def weigh(state: State, candidate: State, level: float) -> None:
    """Set a candidate's odds from its size, contrast and shape, given the usual size of a beat."""
    log_size = math.log(candidate.size / level)
    size_odds = SIZE_WEIGHT * (log_size - math.log(EVEN_SIZE))
    contrast_odds = CONTRAST_WEIGHT * math.log(candidate.contrast / EVEN_CONTRAST)
    candidate.rhythm_share = min(candidate.size / (RHYTHM_SIZE * level), 1.0) ** 2

    after_small_beat = state.last_size < EVEN_SIZE * level
    repeats_small_beat = after_small_beat and abs(candidate.size / state.last_size - 1) < SAME_SIZE
    has_p_wave_size = state.p_size / P_RANGE < candidate.size < state.p_size * P_RANGE
    may_be_p_wave = has_p_wave_size and not repeats_small_beat
    has_beats_shape = candidate.likeness > (FOLLOWING_LIKENESS if after_small_beat else LONE_LIKENESS)
    sharp_stranger = candidate.sharpness > STRANGER_SHARPNESS and not may_be_p_wave
    usual_beats_have_ceased = after_small_beat or candidate.peak - state.last_beat > STRANGER_WAIT
    if has_beats_shape:
        size_odds = max(size_odds, CONTRAST_WEIGHT * math.log(candidate.contrast / LONE_CONTRAST))
    elif sharp_stranger and usual_beats_have_ceased:
        size_odds = max(size_odds, CONTRAST_WEIGHT * math.log(candidate.contrast / STRANGER_CONTRAST))
    elif may_be_p_wave:
        size_odds -= P_ODDS * (1 - candidate.rhythm_share)

    oversize = min(max(log_size - math.log(OVERSIZE), 0.0), 1.0)
    odds = min(size_odds, contrast_odds, MOST_ODDS) - OVERSIZE_WEIGHT * oversize
    if candidate.likeness > LEAST_LIKENESS:
        likeness_share = (candidate.likeness - LEAST_LIKENESS) / (1 - LEAST_LIKENESS)
        misfit = math.log(candidate.size / state.template_size[state.dominant]) / SIZE_TOLERANCE
        odds += LIKENESS_ODDS * likeness_share**2 * math.exp(-0.5 * misfit**2)
    candidate.evidence = odds - DOUBT_ODDS * state.doubt


@kernel
def t_wave_end(state: State) -> float:
    """Ticks from a beat to the end of its T wave."""
    return T_WAVE_END * math.sqrt(min(state.interval, 1.2 * TICK_HZ) * TICK_HZ)


@kernel
def succession(state: State, interval: float, edge: float, candidate: State) -> float:
    """The odds that a candidate follows, after `interval`, a beat whose size times sharpness is `edge`."""
    if interval < REFRACTORY:
        return -math.inf
    odds = 0.0
    rhythm_is_known = state.interval_count > 1
    if rhythm_is_known:
        spread = LEAST_SPREAD + state.spread
        misfit = math.log(interval / state.interval) / spread
        odds = RHYTHM_ODDS * candidate.rhythm_share * math.sqrt(LEAST_SPREAD / spread) / (1 + 0.5 * misfit**2)
    earliness = t_wave_end(state) / interval
    within_t_wave = earliness > 1
    if within_t_wave:
        unequal = abs(math.log(edge / (candidate.size * candidate.sharpness)))
        odds -= EARLY_WEIGHT * math.log(earliness) + BLUNT_WEIGHT * unequal * min(4 * (earliness - 1), 1.0)
    return odds
