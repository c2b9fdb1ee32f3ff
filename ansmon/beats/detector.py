"""The streaming QRS detector. docs/detection.md describes the method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ansmon.beats.detector_choice import consider, decide, emit, forget, is_clear
from ansmon.beats.detector_filter import TICK_HZ, BandFilter
from ansmon.beats.detector_state import FLOOR_RING, FLOOR_STRIDE, HALF, LAYOUT, QUEUE, RING, SHIFT
from ansmon.codes import Codes, Floats, Mark
from ansmon.errors import InputError
from ansmon.kernel import State, kernel, new_state

LOWEST_RATE_HZ = 100.0
HIGHEST_RATE_HZ = 2000.0
BLOCK = 16384  # samples filtered at a time, so that a long chunk needs no more memory than a short one

# Times below are in ticks of 8 ms.
SMOOTHING = 5  # the envelope averages the squared wave over this many ticks to either side
HUMP_WAIT = HALF + SHIFT + 2 - SMOOTHING  # after a peak of the envelope, until its whole shape is known
CLEAR_WAIT = 45  # after a clear candidate of an unusual shape, for a better one to turn up
LONGEST_WAIT = 210  # after a doubtful one; with the filter's delay this keeps the lag under 1.9 s
MEMORY = 30 * TICK_HZ  # after so long without a beat, the electrodes may be on someone else
EDGE = 8  # a candidate this near a gap is incomplete
SHORTEST_FLAT = 12  # beyond the filter's length; a live baseline is never constant for a quarter second
LONGEST_FLAT = 180  # for coarse or synthetic signals, whose baseline is constant between all beats

LEAST_SIZE = 0.12  # share of the usual size below which a hump is ignored, unless a beat is due
DUE = 0.8  # share of the usual interval from which one is
LEAST_DUE_CONTRAST = 4.0  # what a smaller hump then needs


@dataclass(frozen=True)
class Detections:
    """The marks that one call decided."""

    positions: Floats
    """Fractional sample index since the first sample, strictly increasing over all calls."""
    marks: Codes
    """The `Mark` at each position."""
    settled: float
    """A sample index, never decreasing, after which every later mark lies."""


class QrsDetector:
    """Finds R peaks in one lead of ECG, of any polarity, gain and offset. NaN stands for a missing sample.

    The marks do not depend on how the samples are cut into chunks.
    """

    def __init__(self, rate_hz: float) -> None:
        if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            raise InputError(
                f"Beats cannot be found in ECG sampled at {rate_hz:g} Hz. Check the rate, or resample "
                f"the signal to between {LOWEST_RATE_HZ:g} and {HIGHEST_RATE_HZ:g} Hz."
            )
        self._rate_hz = rate_hz
        self._filter = BandFilter(rate_hz)
        self._end: float | None = None
        self._state = new_state(LAYOUT)
        _start(self._state)

    def push(self, samples: Floats) -> Detections:
        """Take the next samples, any number of them, and return what can now be decided."""
        if self._end is not None:
            raise RuntimeError("This detector has finished: use a new one for more samples.")
        samples = np.asarray(samples, np.float64)
        if len(samples) <= BLOCK:
            return self._push_block(samples)
        parts = [self._push_block(samples[i : i + BLOCK]) for i in range(0, len(samples), BLOCK)]
        positions = np.concatenate([part.positions for part in parts])
        return Detections(positions, np.concatenate([part.marks for part in parts]), parts[-1].settled)

    def finish(self) -> Detections:
        """End the input, and decide what is pending."""
        if self._end is None:
            self._end = float(self._filter.seen - 1)
        # The end is a gap like any other, but for its mark, which lies within a tick of the last sample.
        found = self._push_block(np.full(math.ceil(self._rate_hz), np.nan))
        last = np.where(found.marks == Mark.LOST, self._end - self._filter.step, self._end)
        inside = found.positions <= last
        return Detections(found.positions[inside], found.marks[inside], self._end)

    def _push_block(self, samples: Floats) -> Detections:
        wave, missing = self._filter.push(samples)
        room = len(wave) + 2 * QUEUE
        ticks, marks = np.empty(room), np.empty(room, np.uint8)
        count, settled = _scan(self._state, wave, missing, ticks, marks)
        step = self._filter.step
        return Detections(ticks[:count] * step, marks[:count].copy(), max(settled * step, -1.0))


@kernel
def _start(s: State) -> None:
    forget(s)
    s.last_beat, s.last_edge = -MEMORY, 1.0
    s.gap = math.inf
    s.settled = -TICK_HZ
    s.last_mark = -1


@kernel
def _scan(
    s: State, wave: Floats, missing: NDArray[np.bool_], ticks: Floats, marks: Codes
) -> tuple[int, float]:
    """Follow the envelope through new ticks, writing marks. Return their number, and the settled tick."""
    count = 0
    for i in range(len(wave)):
        slot = s.ticks & (RING - 1)
        s.wave[slot] = s.wave[slot + RING] = wave[i]
        s.missing[slot] = missing[i]
        s.now = now = s.ticks - SMOOTHING
        s.ticks += 1
        if now < 0:
            continue
        power = 0.0
        for k in range(2 * SMOOTHING + 1):
            power += (SMOOTHING + 3 - abs(k - SMOOTHING)) * s.wave[slot + RING - k] ** 2
        s.flat = s.flat + 1 if power == 0 else 0
        if s.missing[now & (RING - 1)] or (s.flat > 0 and _is_dead(s)):
            s.gap = min(s.gap, now)
            s.last_dead = now
        else:
            if now % FLOOR_STRIDE == 0:
                s.floors[s.floor_count & (FLOOR_RING - 1)] = power
                s.floor_count += 1
            if power > s.power and power > s.hump_power and power > _least_size(s) ** 2:
                s.hump, s.hump_power = now, power
        s.power = power
        if s.head < s.tail or s.gap < math.inf or (s.hump_power > 0 and now - s.hump >= HUMP_WAIT):
            _review(s)
            for k in range(s.out_count):
                ticks[count], marks[count] = s.out_positions[k], s.out_marks[k]
                count += 1
            s.out_count = 0
        undecided = s.queue[s.head % QUEUE].peak if s.head < s.tail else s.hump if s.hump_power > 0 else now
        s.settled = max(s.settled, min(undecided, s.gap) - SHIFT)
    return count, s.settled


@kernel
def _least_size(s: State) -> float:
    """The size below which a hump of the envelope is not worth holding `settled` back for."""
    least = LEAST_SIZE * s.level
    if s.now - s.last_beat > DUE * s.interval:
        return float(min(least, LEAST_DUE_CONTRAST * s.noise))
    return float(least)


@kernel
def _is_dead(s: State) -> bool:
    """Whether the signal has been constant for longer than this recording's baseline ever is."""
    if s.flat <= min(SHORTEST_FLAT + 2 * s.usual_flat, LONGEST_FLAT):
        s.longest_flat = max(s.longest_flat, s.flat)
        return False
    if s.last_dead < s.now - 1:
        s.gap = min(s.gap, s.now - s.flat - HALF)
        s.floor_count -= min(s.flat // FLOOR_STRIDE, s.floor_count)  # silence says nothing of the noise
        s.longest_flat = 0
    return True


@kernel
def _review(s: State) -> None:
    """Turn a finished hump into a candidate, and decide whatever need not, or cannot, wait."""
    stop = s.head
    if s.hump_power > 0 and s.now - s.hump >= HUMP_WAIT:
        if s.level > 0 and s.hump - s.last_beat > MEMORY:
            forget(s)
        c = s.queue[s.tail % QUEUE]
        c.peak, c.size, c.floor_index = s.hump, math.sqrt(s.hump_power), s.floor_count - 2
        c.cut = abs(s.hump - s.gap) <= EDGE or s.hump - EDGE <= s.last_dead <= s.hump + EDGE
        s.hump_power = 0.0
        if consider(s, c):
            stop = s.tail
    gap_is_next = s.gap < math.inf and (s.hump_power == 0 or s.hump > s.gap + EDGE)
    if s.head < s.tail:
        newest = s.queue[(s.tail - 1) % QUEUE]
        if gap_is_next:
            newest.cut |= newest.peak >= s.gap - EDGE
            stop = s.tail
        elif s.now - newest.peak >= CLEAR_WAIT and s.hump_power == 0 and is_clear(s, newest):
            stop = s.tail
        elif s.now - s.queue[s.head % QUEUE].peak >= LONGEST_WAIT:
            stop = max(stop, s.head + 1)
    if stop > s.head:
        decide(s, stop)
    if gap_is_next:
        emit(s, s.gap, Mark.LOST.value)
        s.gap = math.inf
