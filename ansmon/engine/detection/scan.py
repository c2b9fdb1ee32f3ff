"""The detector's main loop: follows the envelope, queues its humps, and has them decided in time."""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Codes, Floats
from ansmon.core.kernel import State, kernel, new_state
from ansmon.engine.detection.choice import CLEAR, DROP, SURE, WAIT, choose, rate, triage
from ansmon.engine.detection.filter import SMOOTHING, TICK_HZ
from ansmon.engine.detection.grading import LOST, NOISE, NOTHING_FOUND, forget, grade, learn_beat, reject
from ansmon.engine.detection.shape import describe
from ansmon.engine.detection.state import FLOOR_RING, FLOOR_STRIDE, HALF, LAYOUT, QUEUE, RING, SHIFT

# Times are in ticks of 8 ms.
HUMP_WAIT = HALF + SHIFT + 2 - SMOOTHING  # after a peak of the envelope, until its whole shape is known
CLEAR_WAIT = 30  # after a clear candidate of an unusual shape, for a better one to begin
LONGEST_WAIT = 214  # after a doubtful one; with the other delays this keeps the lag under 1.9 s
MEMORY = 20 * TICK_HZ  # after so long without a beat, the electrodes may be on someone else
SHORT_MEMORY = 2.5 * TICK_HZ  # the same after only a few beats, which may have been artefacts
FEW_BEATS = 3
NEVER = 2**52
EDGE = 8  # a candidate this near a gap is incomplete
SHORTEST_FLAT = 8  # beyond the length of the filters: a live baseline is never constant for a quarter second
LONGEST_FLAT = 190  # for coarse or synthetic signals, whose baseline is constant between all beats

LEAST_SIZE = 0.2  # share of the usual size below which a hump is ignored, unless a beat is due
DUE = 0.85  # share of the usual interval from which one is
LEAST_RISE = 4.0  # times the trough before it, which a smaller hump then needs


def new_scan() -> State:
    """The state before the first tick."""
    s = new_state(LAYOUT)
    forget(s)
    s.last_beat, s.last_edge = -MEMORY, 1.0
    s.gap = s.clear_at = math.inf
    s.usual_flat = TICK_HZ
    s.settled = -TICK_HZ
    s.now = -SMOOTHING - 1
    s.last_finding = NOTHING_FOUND
    return s


@kernel
def scan(
    s: State, wave: Floats, power: Floats, missing: NDArray[np.bool_], ticks: Floats, findings: Codes
) -> tuple[int, float]:
    """Take what `BandFilter` gives and write the findings decided. Return their number, and `settled`."""
    first, count = s.ticks, int(np.int64(0))  # for a literal, numba would compile `_emit` twice
    while _follow(s, wave, power, missing, first):
        verdict = DROP
        if s.hump_power > 0 and s.now - s.hump >= HUMP_WAIT:
            c = _nominate(s)
            describe(s, c)
            rate(s, c, s.level if s.level > 0 else c.size)
            verdict = triage(s, c) if s.level > 0 else WAIT
            if verdict != DROP:
                s.tail += 1
                s.clear_at = c.peak + CLEAR_WAIT if verdict == CLEAR else math.inf
        at_gap = s.gap < math.inf and (s.hump_power == 0 or s.hump > s.gap + EDGE)
        stop = s.tail if verdict == SURE else _due(s, at_gap)
        level = _expected_size(s)
        if stop > s.head:
            for number in range(s.head, s.tail - (verdict != DROP and s.level > 0)):
                rate(s, s.queue[number % QUEUE], level)
            choose(s)
        while s.head < stop:
            c = s.queue[s.head % QUEUE]
            s.head += 1
            if c.chosen:
                finding = grade(s, c)
                learn_beat(s, c)
            else:
                finding = reject(s, c, level)
            count = _emit(s, c.position, finding, ticks, findings, count)
        if at_gap:
            count = _emit(s, s.gap, int(np.int64(LOST)), ticks, findings, count)
            s.gap = math.inf
    return count, s.settled


@kernel
def _follow(s: State, wave: Floats, power: Floats, missing: NDArray[np.bool_], first: int) -> bool:
    """Take ticks, of which these start at `first`, until something is to be done (True) or they run out."""
    oldest = s.queue[s.head % QUEUE].peak if s.head < s.tail else NEVER
    clear_at = int(min(s.clear_at, NEVER)) if s.head < s.tail else NEVER
    least, due = (LEAST_SIZE * s.level) ** 2, math.floor(s.last_beat + DUE * s.interval)
    # This loop takes a third of the detector's time, so its state is local and its times are whole numbers.
    before, trough, hump, hump_power, flat = s.power, s.trough, s.hump, s.hump_power, s.flat
    last = s.ticks - SMOOTHING if s.gap < math.inf else oldest + LONGEST_WAIT
    stop = min(last, hump + HUMP_WAIT if hump_power > 0 else clear_at)
    now, undecided, ready = s.now, -NEVER, False
    for i in range(np.uint64(s.ticks - first), np.uint64(len(wave))):
        now = first + int(np.int64(i)) - SMOOTHING
        slot, here = (now + SMOOTHING) & (RING - 1), power[i]
        s.wave[slot] = s.wave[slot + RING] = wave[i]
        s.missing[slot] = missing[i]
        if now < 0:
            continue
        s.powers[now & (RING - 1)] = here
        trough = trough if here > before else here
        flat = flat + 1 if here == 0 else 0
        if (s.missing[now & (RING - 1)] or flat) and _is_dead(s, now, flat):
            last = stop = now
        else:
            if np.uint64(now) % np.uint64(FLOOR_STRIDE) == 0:
                s.floors[s.floor_count & (FLOOR_RING - 1)] = here
                s.floor_count += 1
            # One test, seldom passed, is quicker than several.
            notable = min(least, LEAST_RISE**2 * trough) if now > due else least
            if here > max(notable, hump_power, before):
                hump, hump_power, stop = now, here, min(last, now + HUMP_WAIT)
        before = here
        start = hump if hump_power > 0 else now
        if least == 0 and s.last_dead < now:  # before the first beat, a flat line may yet prove dead
            start = min(start, now - flat)
        if now >= stop:
            undecided, ready = max(undecided, int(min(start, s.gap))), True
            break
        undecided = max(undecided, start)
    s.power, s.trough, s.hump, s.hump_power, s.flat = before, trough, hump, hump_power, flat
    s.now, s.ticks = now, now + SMOOTHING + 1
    s.settled = max(s.settled, min(undecided, oldest) - SHIFT)
    return ready


@kernel
def _is_dead(s: State, now: int, flat: int) -> bool:
    """Note a gap if the signal is missing, or constant for longer than this recording's baseline ever is."""
    if s.missing[now & (RING - 1)]:
        s.gap, s.last_dead = min(s.gap, now), now
        return True
    if flat <= min(SHORTEST_FLAT + 2 * s.usual_flat, LONGEST_FLAT):
        s.longest_flat = max(s.longest_flat, flat)
        return False
    if s.last_dead < now - 1:
        s.gap = min(s.gap, now - flat - HALF)
        s.floor_count -= min(flat // FLOOR_STRIDE, s.floor_count)  # silence says nothing of the noise
        s.longest_flat = 0
    s.gap, s.last_dead = min(s.gap, now), now + HALF  # the filters see the end of it coming
    return True


@kernel
def _nominate(s: State) -> State:
    """Make the finished hump a candidate, just beyond the queue's tail."""
    memory = SHORT_MEMORY if s.beats <= FEW_BEATS and s.head == s.tail else MEMORY
    if s.level > 0 and s.hump - s.last_beat > memory:
        forget(s)
    c = s.queue[s.tail % QUEUE]
    c.peak, c.size = s.hump, math.sqrt(s.hump_power)
    c.floor_index = s.floor_count - HUMP_WAIT // FLOOR_STRIDE
    c.cut = s.hump - EDGE <= s.last_dead <= s.hump + EDGE or abs(s.gap - s.hump) <= EDGE
    s.hump_power = 0.0
    return c


@kernel
def _due(s: State, at_gap: bool) -> int:
    """The number of the first candidate that may go on waiting."""
    if s.head == s.tail:
        return int(s.head)
    if at_gap:
        newest = s.queue[(s.tail - 1) % QUEUE]
        newest.cut |= newest.peak >= s.gap - EDGE
    if at_gap or (s.now >= s.clear_at and s.hump_power == 0):
        return int(s.tail)
    return int(s.head + (s.now - s.queue[s.head % QUEUE].peak >= LONGEST_WAIT))


@kernel
def _expected_size(s: State) -> float:
    """The usual size of a beat, or, before the first, that of the largest candidate."""
    level = float(s.level)
    if level == 0:
        for number in range(s.head, s.tail):
            level = max(level, s.queue[number % QUEUE].size)
    return level


@kernel
def _emit(s: State, position: float, finding: int, ticks: Floats, findings: Codes, count: int) -> int:
    """Append a finding, just after `settled` if it is due earlier. NOISE and LOST last, so are not repeated."""
    if finding == NOTHING_FOUND or (finding >= NOISE and finding == s.last_finding):
        return count
    s.settled = ticks[count] = max(position, s.settled + 0.01, 0.0)
    s.last_finding = findings[count] = finding
    return count + 1
