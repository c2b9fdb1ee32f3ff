"""When what was learned no longer holds.

What was learned is *proven* once a few clean beats have matched the template. Until then it may be an artefact's.

State      Forgotten when
unproven   a pause has begun, and all that wait are far smaller than the beats so far
proven     MEMORY has passed without a beat, and either much of that time was a gap, or strays keep coming that
           are no P waves

A stray is a candidate that stands clear of the floor, though it may be far too small for a beat. So a ventricular
standstill is remembered however long it lasts, and a weaker lead or another person is not ignored for good.
"""

from ansmon.core.kernel import State, inner, kernel
from ansmon.engine.detection.filter import TICK_HZ
from ansmon.engine.detection.odds import P_RANGE, P_SHARPNESS, is_proven
from ansmon.engine.detection.state import HISTORY, QUEUE, TEMPLATES

MEMORY = 20 * TICK_HZ  # after so long without a beat, the electrodes may be on someone else
LONG_GAP = 5 * TICK_HZ  # time enough to move them
PAUSE = 0.6 * TICK_HZ  # from a beat to the oldest that waits; with the wait itself, longer than any interval
OUTDATED_SIZE = 0.4  # share of the size of unproven beats that nothing reaches if they were artefacts
STRAY_CONTRAST = 5.0  # which steady noise seldom reaches
STRAY_PAUSE = 3 * TICK_HZ  # strays farther apart are no rhythm
STRAY_UPTAKE = 0.2  # weight of a new stray in their running means


@kernel
def forget(state: State) -> None:
    """Start learning afresh."""
    state.level = state.spread = state.p_size = state.agreement = 0.0
    state.t_share = 1.0
    state.unlikeness = 0.02
    state.beats = state.interval_count = state.proof = state.surround_count = 0
    state.interval = 0.8 * TICK_HZ
    for slot in range(TEMPLATES):
        state.support[slot] = 0.0


@inner
def note_stray(state: State, candidate: State) -> None:
    """Follow the candidates that stand clear of the floor while no beat comes."""
    if (
        candidate.peak - max(state.last_stray, state.last_beat) > STRAY_PAUSE
        or state.last_stray < state.last_beat
    ):
        state.strays = 0
    is_lesser_wave = state.strays > 0 and candidate.size < state.stray_size / P_RANGE
    if candidate.contrast > STRAY_CONTRAST and not is_lesser_wave:
        state.strays += 1
        state.last_stray = candidate.peak
        uptake = max(STRAY_UPTAKE, 1 / state.strays)
        state.stray_size += uptake * (candidate.size - state.stray_size)
        state.stray_sharpness += uptake * (candidate.sharpness - state.stray_sharpness)


@inner
def is_outdated(state: State) -> bool:
    """Whether to forget, before the candidates that wait are decided."""
    if state.level == 0:
        return False
    if is_proven(state):
        has_p_wave_size = state.p_size / P_RANGE**2 < state.stray_size < state.p_size * P_RANGE
        are_p_waves = has_p_wave_size and state.stray_sharpness < P_SHARPNESS
        new_rhythm = state.strays > HISTORY and not are_p_waves
        return bool(state.now - state.last_beat > MEMORY and (new_rhythm or state.dead_ticks > LONG_GAP))
    if state.head == state.tail:
        return False
    largest = 0.0
    for number in range(state.head, state.tail):
        largest = max(largest, state.queue[number % QUEUE].size)
    in_pause = state.queue[state.head % QUEUE].peak - state.last_beat > PAUSE
    return bool(in_pause and largest < OUTDATED_SIZE * state.level)
