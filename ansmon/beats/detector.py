"""The streaming QRS detector. docs/detection.md describes the method."""

import math
from dataclasses import dataclass

import numpy as np

from ansmon.beats.detector_filter import BandFilter
from ansmon.beats.detector_scan import new_scan, scan
from ansmon.beats.detector_state import QUEUE
from ansmon.codes import Codes, Floats, Mark
from ansmon.errors import InputError

LOWEST_RATE_HZ = 100.0
HIGHEST_RATE_HZ = 2000.0
BLOCK = 16384  # samples filtered at a time, so that a long chunk needs no more memory than a short one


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
        self._state = new_scan()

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
        wave, power, missing = self._filter.push(samples)
        room = len(wave) + 2 * QUEUE
        ticks, marks = np.empty(room), np.empty(room, np.uint8)
        count, settled = scan(self._state, wave, power, missing, ticks, marks)
        step = self._filter.step
        return Detections(ticks[:count] * step, marks[:count].copy(), max(settled * step, -1.0))
