"""The streaming QRS detector. docs/detection.md describes the method.

Each block of samples is filtered and then scanned. The scan counts in ticks, and callers count in samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from ansmon.core.codes import Codes, Finding, Floats
from ansmon.core.limits import check_rate
from ansmon.engine.detection.filter import BandFilter
from ansmon.engine.detection.outline import SHAPE_SIZE
from ansmon.engine.detection.scan import new_scan, scan
from ansmon.engine.detection.state import QUEUE

BLOCK = 32768  # samples filtered at a time, so that a long chunk needs no more memory than a short one


@dataclass(frozen=True)
class Detections:
    """The findings that one call decided."""

    positions: Floats
    """Fractional sample index since the first sample, strictly increasing over all calls."""
    findings: Codes
    """The `Finding` at each position."""
    settled: float
    """A sample index, never decreasing, after which every later finding lies."""
    shapes: Floats
    """A row for each finding: the numbers of `outline` for a beat, else NaN."""


class QrsDetector:
    """Finds R peaks in one lead of ECG, of any polarity, gain and offset. NaN stands for a missing sample.

    The findings do not depend on how the samples are cut into chunks.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = check_rate(rate_hz, "The sample rate")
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
        findings = np.concatenate([part.findings for part in parts])
        shapes = np.concatenate([part.shapes for part in parts])
        return Detections(positions, findings, parts[-1].settled, shapes)

    def finish(self) -> Detections:
        """End the input, and decide what is pending."""
        if self._end is None:
            self._end = float(self._filter.seen - 1)
        # The end is a gap like any other, except that its LOST, within a tick of the last sample, is left out.
        found = self._push_block(np.full(math.ceil(self._rate_hz), np.nan))
        last = np.where(found.findings == Finding.LOST, self._end - self._filter.samples_per_tick, self._end)
        inside = found.positions <= last
        return Detections(found.positions[inside], found.findings[inside], self._end, found.shapes[inside])

    def _push_block(self, samples: Floats) -> Detections:
        wave, power, missing = self._filter.push(samples)
        room = len(wave) + 2 * QUEUE
        ticks, findings = np.empty(room), np.empty(room, np.uint8)
        shapes = np.empty((room, SHAPE_SIZE))
        count, settled = scan(self._state, wave, power, missing, ticks, findings, shapes)
        samples_per_tick = self._filter.samples_per_tick
        positions = ticks[:count] * samples_per_tick
        settled = max(settled * samples_per_tick, -1.0)
        return Detections(positions, findings[:count].copy(), settled, shapes[:count].copy())
