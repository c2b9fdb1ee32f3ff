"""What a beat teaches about size, rhythm and baseline. `shape` learns its shape, and `memory` forgets it all."""

import math

from ansmon.core.codes import Finding, Floats
from ansmon.core.kernel import State, inner
from ansmon.engine.detection.choice import HIDING_SIZE
from ansmon.engine.detection.filter import TICK_HZ
from ansmon.engine.detection.odds import is_proven
from ansmon.engine.detection.rhythm import t_wave_end
from ansmon.engine.detection.state import HISTORY, RING
from ansmon.engine.detection.surround import learn_surround

NOISE = int(Finding.NOISE)
LOST = int(Finding.LOST)

RUNNING_UPTAKE = 0.1  # weight of a new beat in running means
LONGEST_INTERVAL = 2.5 * TICK_HZ  # a longer one says nothing of the rhythm
P_START, P_STOP = 36, 14  # ticks before a beat between which its P wave is sought
T_START = 20  # ticks after a beat from which its T wave is sought, and before the next up to which
WIDEST_SPREAD = 0.4


@inner
def learn_beat(state: State, beat: State, clean: bool) -> None:
    """Update the usual interval, sizes of beat, P wave and T wave, and length of a flat baseline."""
    if state.beats > 0:
        learn_surround(state, state.last[0])  # whose T wave has passed by now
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
    last = state.last[0]
    t_stop = min(last.peak + int(t_wave_end(state)), beat.peak - T_START)
    if last.twin and interval < LONGEST_INTERVAL and t_stop > last.peak + T_START:
        t_share = _largest(state, last.peak + T_START, t_stop) / last.size
        state.t_share += max(RUNNING_UPTAKE, 1 / max(state.beats - 1, 1)) * (t_share - state.t_share)
    if interval > t_wave_end(state) and (clean or not is_proven(state)):
        p_size = min(_largest(state, beat.peak - P_START, beat.peak - P_STOP), HIDING_SIZE * state.level)
        state.p_size += max(RUNNING_UPTAKE, 1 / state.beats) * (p_size - state.p_size)
    flat = min(state.longest_flat, TICK_HZ)
    state.usual_flat += 2 * RUNNING_UPTAKE * (flat - state.usual_flat)
    state.longest_flat = state.dead_ticks = 0
    state.last_beat, state.last_interval, state.last[0] = beat.position, interval, beat


@inner
def _largest(state: State, start: int, stop: int) -> float:
    """The greatest size of the envelope between two ticks."""
    power = 0.0
    for tick in range(start, stop, 2):  # the envelope is smooth
        power = max(power, state.powers[tick & (RING - 1)])
    return math.sqrt(power)


@inner
def _median(values: Floats, count: int) -> float:
    """The upper median of the first few positive values, without the allocation that sorting needs."""
    median = 0.0
    for i in range(count):
        below = 0
        for j in range(HISTORY):
            below += (values[j] < values[i]) & (j < count)
        median = max(median, values[i] if 2 * below <= count else 0.0)
    return median
