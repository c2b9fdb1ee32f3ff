"""The detector's main loop: follows the envelope, queues its humps, and has them decided in time.

Times are in ticks of 8 ms. A peak of the envelope passes through these states:

    State     Held in         Leaves when                            For
    hump      `state.hump`    the envelope rises higher              nothing: that peak is the hump now
                              HUMP_WAIT has passed, so that its      waiting, unless the verdict of
                              whole shape is known                   `triage` is DROP
    waiting   `state.queue`   one of the events below comes          decided
    decided                   at once: `choose` says if it is a      a finding, or none
                              beat, and `grade` or `reject` the rest

    Event                                                   Decides
    a new candidate is SURE                                 all that wait, and itself
    the newest is CLEAR, CLEAR_WAIT old, and no hump is up  all that wait
    a gap has begun, and no hump from before it is up       all that wait; LOST follows them
    the oldest is LONGEST_WAIT old                          that one alone

`choose` always looks at the whole queue, so a candidate that is decided alone is judged by its successors too.

The scan as a whole is in one of three states. `memory` says when it falls back to the first.

    State      Sign               Candidates                                Leaves when
    learning   `level` is 0       all WAIT; the largest sets the size,      a beat is chosen
                                  and the best is the first template
    unproven   `level` is above   are weighed against the usual beat, but   PROOF clean beats have matched
                                  none is too small to wait
    proven     `is_proven`        are weighed against the usual beat

A gap is missing signal, or signal that is constant for too long. It changes none of those states.
Every event falls on a tick that the signal alone fixes, so the way in which input is chunked changes nothing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Codes, Floats
from ansmon.core.kernel import State, inner, kernel, new_state
from ansmon.engine.detection.choice import CLEAR, DROP, SURE, WAIT, assess, choose, seed, triage
from ansmon.engine.detection.filter import SMOOTHING, TICK_HZ
from ansmon.engine.detection.grading import LOST, NOISE, NOISY_BEAT, NOTHING_FOUND, grade, reject
from ansmon.engine.detection.learning import learn_beat
from ansmon.engine.detection.memory import MEMORY, forget, is_outdated, note_stray
from ansmon.engine.detection.odds import is_proven
from ansmon.engine.detection.outline import SHAPE_SIZE, outline
from ansmon.engine.detection.shape import describe
from ansmon.engine.detection.state import FLOOR_RING, FLOOR_STRIDE, HALF, LAYOUT, QUEUE, RING, SHIFT

# Times are in ticks of 8 ms.
HUMP_WAIT = HALF + SHIFT + 2 - SMOOTHING  # after a peak of the envelope, until its whole shape is known
CLEAR_WAIT = 30  # after a clear candidate of an unusual shape, for a better one to begin
LONGEST_WAIT = 214  # after a doubtful one; with the other delays this keeps the lag under 1.9 s
NEVER = 2**52
EDGE = 8  # a candidate this near a gap is incomplete
NEAR = 25  # and one this near may be bent by it
SHORTEST_FLAT = 8  # beyond the length of the filters: a live baseline is never constant for a quarter second
LONGEST_FLAT = 190  # for coarse or synthetic signals, whose baseline is constant between all beats

LEAST_SIZE = 0.2  # share of the usual size below which a hump is ignored, unless a beat is due
DUE = 0.85  # share of the usual interval from which one is
LATE = 1.2  # and by which it should have come
LEAST_RISE = 4.0  # times the trough before it, which a smaller hump then needs


def new_scan() -> State:
    """The state before the first tick."""
    state = new_state(LAYOUT)
    forget(state)
    state.last_beat, state.last_interval = -MEMORY, MEMORY
    state.last["size"] = 1.0
    state.gap = state.clear_at = math.inf
    state.usual_flat = TICK_HZ
    state.settled = -TICK_HZ
    state.now = -SMOOTHING - 1
    state.last_finding = NOTHING_FOUND
    return state


@kernel
def scan(
    state: State,
    wave: Floats,
    power: Floats,
    missing: NDArray[np.bool_],
    positions: Floats,
    findings: Codes,
    shapes: Floats,
) -> tuple[int, float]:
    """Take what `BandFilter` gives and write the findings decided. Return their number, and `settled`."""
    first, count = state.tick_count, int(np.int64(0))  # for a literal, numba would compile `_emit` twice
    while _follow(state, wave, power, missing, first):
        verdict = DROP
        hump_is_complete = state.hump_power > 0 and state.now - state.hump >= HUMP_WAIT
        if hump_is_complete:
            candidate = _nominate(state)
            describe(state, candidate)
            tracking = state.level > 0
            assess(state, candidate, state.level if tracking else candidate.size)
            note_stray(state, candidate)
            verdict = triage(state, candidate) if tracking else WAIT
            if verdict != DROP:
                state.tail += 1
                state.clear_at = candidate.peak + CLEAR_WAIT if verdict == CLEAR else math.inf

        hump_precedes_gap = state.hump_power > 0 and state.hump <= state.gap + EDGE
        at_gap = state.gap < math.inf and not hump_precedes_gap
        first_to_wait = state.tail if verdict == SURE else _first_to_wait(state, at_gap)
        # Beats that are unproven are checked against all that a whole wait has brought.
        waited_in_full = (
            state.head < state.tail and state.now >= state.queue[state.head % QUEUE].peak + LONGEST_WAIT
        )
        if (hump_is_complete if is_proven(state) else waited_in_full) and is_outdated(state):
            forget(state)
        level = _expected_size(state)
        if first_to_wait > state.head:
            newest_is_assessed = verdict != DROP and state.level > 0
            for number in range(state.head, state.tail - newest_is_assessed):
                assess(state, state.queue[number % QUEUE], level)
            if state.support[state.dominant] == 0:
                seed(state)
                for number in range(state.head, state.tail):
                    assess(state, state.queue[number % QUEUE], level)
            choose(state)

        while state.head < first_to_wait:
            candidate = state.queue[state.head % QUEUE]
            state.head += 1
            if candidate.chosen:
                finding = grade(state, candidate)
                learn_beat(state, candidate, finding != NOISY_BEAT)
                outline(state, candidate.position, shapes, count)
            else:
                finding = reject(state, candidate, level)
            count = _emit(state, candidate.position, finding, positions, findings, count)
        if at_gap:
            count = _emit(state, state.gap, int(np.int64(LOST)), positions, findings, count)
            state.gap = math.inf
    for row in range(count):
        if findings[row] in (NOISE, LOST):
            for order in range(SHAPE_SIZE):
                shapes[row, order] = math.nan
    return count, state.settled


@inner
def _follow(state: State, wave: Floats, power: Floats, missing: NDArray[np.bool_], first: int) -> bool:
    """Take ticks, of which these start at `first`, until something is to be done (True) or they run out."""
    oldest = state.queue[state.head % QUEUE].peak if state.head < state.tail else NEVER
    clear_at = int(min(state.clear_at, NEVER)) if state.head < state.tail else NEVER
    least_power = (LEAST_SIZE * state.level) ** 2 if is_proven(state) else 0.0
    beat_due_at = math.floor(state.last_beat + DUE * state.interval)
    # This loop takes a third of the detector's time, so its state is local and its times are whole numbers.
    previous_power, trough, flat = state.power, state.trough, state.flat
    hump, hump_power = state.hump, state.hump_power
    deadline = state.tick_count - SMOOTHING if state.gap < math.inf else oldest + LONGEST_WAIT
    stop_at = min(deadline, hump + HUMP_WAIT if hump_power > 0 else clear_at)
    now, undecided, ready = state.now, -NEVER, False
    for i in range(np.uint64(state.tick_count - first), np.uint64(len(wave))):
        now = first + int(np.int64(i)) - SMOOTHING
        slot, power_now = (now + SMOOTHING) & (RING - 1), power[i]
        state.wave[slot] = state.wave[slot + RING] = wave[i]
        state.missing[slot] = missing[i]
        if now < 0:
            continue
        state.powers[now & (RING - 1)] = power_now
        trough = trough if power_now > previous_power else power_now
        flat = flat + 1 if power_now == 0 else 0
        if (state.missing[now & (RING - 1)] or flat) and _is_dead(state, now, flat):
            deadline = stop_at = now
        else:
            if np.uint64(now) % np.uint64(FLOOR_STRIDE) == 0:
                reading = state.floor_count & (FLOOR_RING - 1)
                state.floors[reading] = state.floors[reading + FLOOR_RING] = power_now
                state.floor_count += 1
            # One test, seldom passed, is quicker than several.
            notable = min(least_power, LEAST_RISE**2 * trough) if now > beat_due_at else least_power
            if power_now > max(notable, hump_power, previous_power):
                hump, hump_power, stop_at = now, power_now, min(deadline, now + HUMP_WAIT)
        previous_power = power_now
        start = hump if hump_power > 0 else now
        may_prove_dead = (
            flat > 0 and state.last_dead < now and (state.level == 0 or flat > _usual_flat(state))
        )
        if may_prove_dead:
            start = min(start, now - flat)
        if now >= stop_at:
            undecided, ready = max(undecided, int(min(start, state.gap))), True
            break
        undecided = max(undecided, start)
    state.power, state.trough, state.flat = previous_power, trough, flat
    state.hump, state.hump_power = hump, hump_power
    state.now, state.tick_count = now, now + SMOOTHING + 1
    state.settled = max(state.settled, min(undecided, oldest) - SHIFT + 1)
    return ready


@inner
def _usual_flat(state: State) -> float:
    """Ticks for which this recording's baseline may well be constant."""
    return float(SHORTEST_FLAT + 2 * state.usual_flat)


@inner
def _is_dead(state: State, now: int, flat: int) -> bool:
    """Note a gap if the signal is missing, or constant for longer than this recording's baseline ever is."""
    if state.missing[now & (RING - 1)]:
        state.gap, state.last_dead = min(state.gap, now), now
        state.dead_ticks += 1
        return True
    # A coarse baseline comes to rest gently, and a beat ends its rest in time. Saturation begins with a leap.
    began_gently = state.powers[(now - flat - HALF + 2) & (RING - 1)] < (LEAST_SIZE * state.level) ** 2
    hides_no_beat = now < state.last_beat + LATE * state.interval
    may_be_baseline = flat <= _usual_flat(state) or (began_gently and hides_no_beat)
    if may_be_baseline and flat <= LONGEST_FLAT:
        state.longest_flat = max(state.longest_flat, flat)
        return False
    state.dead_ticks += 1
    newly_dead = state.last_dead < now - 1
    if newly_dead:
        state.gap = min(state.gap, now - flat - HALF)
        state.floor_count -= min(flat // FLOOR_STRIDE, state.floor_count)  # silence says nothing of the noise
        state.longest_flat = 0
    state.gap, state.last_dead = min(state.gap, now), now + HALF  # the filters see the end of it coming
    return True


@inner
def _nominate(state: State) -> State:
    """Make the finished hump a candidate, just beyond the queue's tail."""
    candidate = state.queue[state.tail % QUEUE]
    candidate.peak, candidate.size = state.hump, math.sqrt(state.hump_power)
    candidate.floor_index = state.floor_count - HUMP_WAIT // FLOOR_STRIDE
    near_end_of_gap = state.hump - EDGE <= state.last_dead <= state.hump + EDGE
    near_start_of_gap = abs(state.gap - state.hump) <= EDGE
    candidate.cut = near_end_of_gap or near_start_of_gap
    candidate.near_gap = state.last_dead > 0 and state.hump - state.last_dead < NEAR
    candidate.is_seed = False
    state.hump_power = 0.0
    return candidate


@inner
def _first_to_wait(state: State, at_gap: bool) -> int:
    """The number of the first candidate that may go on waiting."""
    if state.head == state.tail:
        return int(state.head)
    if at_gap:
        newest = state.queue[(state.tail - 1) % QUEUE]
        newest.cut |= newest.peak >= state.gap - EDGE
        newest.near_gap |= newest.peak >= state.gap - NEAR
    clear_and_unchallenged = state.now >= state.clear_at and state.hump_power == 0
    if at_gap or clear_and_unchallenged:
        return int(state.tail)
    oldest_is_out_of_time = state.now - state.queue[state.head % QUEUE].peak >= LONGEST_WAIT
    return int(state.head + 1 if oldest_is_out_of_time else state.head)


@inner
def _expected_size(state: State) -> float:
    """The usual size of a beat, or, before the first, that of the largest candidate."""
    level = float(state.level)
    if level == 0:
        for number in range(state.head, state.tail):
            level = max(level, state.queue[number % QUEUE].size)
    return level


@inner
def _emit(state: State, position: float, finding: int, positions: Floats, findings: Codes, count: int) -> int:
    """Append a finding, just after `settled` if it is due earlier. NOISE and LOST last, so are not repeated."""
    already_in_force = finding in (NOISE, LOST) and finding == state.last_finding
    if finding == NOTHING_FOUND or already_in_force:
        return count
    state.settled = positions[count] = max(position, state.settled + 0.01, 0.0)
    state.last_finding = findings[count] = finding
    return count + 1
