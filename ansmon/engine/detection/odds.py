"""How likely a candidate is to be a beat, as rough log odds: from its looks, and from the rhythm."""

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
def weigh(s: State, c: State, level: float) -> None:
    """Set a candidate's odds from its size, contrast and shape, given the usual size of a beat."""
    ratio = math.log(c.size / level)
    size = SIZE_WEIGHT * (ratio - math.log(EVEN_SIZE))
    contrast = CONTRAST_WEIGHT * math.log(c.contrast / EVEN_CONTRAST)
    c.rhythm_share = min(c.size / (RHYTHM_SIZE * level), 1.0) ** 2
    after_small = s.last_size < EVEN_SIZE * level
    like_p = s.p_size / P_RANGE < c.size < s.p_size * P_RANGE
    like_p &= not (after_small and abs(c.size / s.last_size - 1) < SAME_SIZE)
    sharp = c.sharpness > STRANGER_SHARPNESS and not like_p
    if c.likeness > (FOLLOWING_LIKENESS if after_small else LONE_LIKENESS):
        size = max(size, CONTRAST_WEIGHT * math.log(c.contrast / LONE_CONTRAST))
    elif sharp and (after_small or c.peak - s.last_beat > STRANGER_WAIT):
        size = max(size, CONTRAST_WEIGHT * math.log(c.contrast / STRANGER_CONTRAST))
    elif like_p:
        size -= P_ODDS * (1 - c.rhythm_share)
    odds = min(size, contrast, MOST_ODDS) - OVERSIZE_WEIGHT * min(max(ratio - math.log(OVERSIZE), 0.0), 1.0)
    if c.likeness > LEAST_LIKENESS:
        likeness = (c.likeness - LEAST_LIKENESS) / (1 - LEAST_LIKENESS)
        misfit = math.log(c.size / s.template_size[s.dominant]) / SIZE_TOLERANCE
        odds += LIKENESS_ODDS * likeness**2 * math.exp(-0.5 * misfit**2)
    c.evidence = odds - DOUBT_ODDS * s.doubt


@kernel
def t_wave_end(s: State) -> float:
    """Ticks from a beat to the end of its T wave."""
    return T_WAVE_END * math.sqrt(min(s.interval, 1.2 * TICK_HZ) * TICK_HZ)


@kernel
def succession(s: State, interval: float, edge: float, c: State) -> float:
    """The odds that a candidate follows, after `interval`, a beat whose size times sharpness is `edge`."""
    if interval < REFRACTORY:
        return -math.inf
    odds = 0.0
    if s.interval_count > 1:
        spread = LEAST_SPREAD + s.spread
        misfit = math.log(interval / s.interval) / spread
        odds = RHYTHM_ODDS * c.rhythm_share * math.sqrt(LEAST_SPREAD / spread) / (1 + 0.5 * misfit**2)
    early = t_wave_end(s) / interval
    if early > 1:
        unequal = abs(math.log(edge / (c.size * c.sharpness)))
        odds -= EARLY_WEIGHT * math.log(early) + BLUNT_WEIGHT * unequal * min(4 * (early - 1), 1.0)
    return odds
