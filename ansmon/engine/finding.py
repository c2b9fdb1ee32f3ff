"""The first stage: from ECG or beat times, and gaps, to findings in signal time.

Each kind of source has a finder. `push` takes data, `skip_to` a gap, and `finish` the end of the input, and each
returns the findings that this decided. A gap in the data yields one LOST, at its start.
"""

import math
from dataclasses import dataclass

import numpy as np

from ansmon.core.codes import Codes, Finding, Floats
from ansmon.core.events import BeatTimes, Ecg
from ansmon.engine.detection.detector import Detections, QrsDetector
from ansmon.engine.detection.outline import SHAPE_SIZE

MOMENT_S = 1e-5
"""A gap starts this long after the last data: less than any sample period, more than any rounding."""

RATE_TOLERANCE = 0.1
"""A device's true rate wanders by a few percent. More than this is another stream, with its own detector."""


@dataclass(frozen=True)
class Findings:
    """The findings that one call decided."""

    time_s: Floats
    """Increasing over all calls."""
    kinds: Codes
    """The `Finding` at each time."""
    settled_s: float
    """Every later finding lies after this."""
    shapes: Floats
    """A row for each finding, as in `Detections`. NaN for what is no beat, and for a source of beat times."""


def _shapeless(time_s: Floats, kind: Finding, settled_s: float) -> Findings:
    count = len(time_s)
    return Findings(time_s, np.full(count, kind, np.uint8), settled_s, np.full((count, SHAPE_SIZE), np.nan))


class BeatFinder:
    """Takes a source's beats on trust."""

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._in_gap = True

    def accepts(self, event: Ecg | BeatTimes) -> bool:
        return isinstance(event, BeatTimes)

    def push(self, event: Ecg | BeatTimes) -> Findings:
        self._last_s, self._in_gap = event.end_s, False
        return _shapeless(event.time_s, Finding.BEAT, self._last_s)

    def skip_to(self, end_s: float) -> Findings:
        lost = [] if self._in_gap else [self._last_s + MOMENT_S]
        self._in_gap = True
        # The first beat after the gap may lie on its very end.
        settled_s = max(self._last_s + MOMENT_S, end_s - MOMENT_S)
        return _shapeless(np.array(lost), Finding.LOST, settled_s)

    def finish(self) -> Findings:
        return _shapeless(np.empty(0), Finding.BEAT, self._last_s)


class EcgFinder:
    """Runs the detector, which counts samples, and gives its findings the times of those samples."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._detector = QrsDetector(rate_hz)
        self._times = np.empty(0)  # of the samples at which a finding may yet lie
        self._forgotten = 0  # samples before those
        self._last_s = -math.inf  # of the last real sample
        self._filled = 0  # samples missing since then

    def accepts(self, event: Ecg | BeatTimes) -> bool:
        return isinstance(event, Ecg) and abs(event.rate_hz / self._rate_hz - 1) < RATE_TOLERANCE

    def push(self, event: Ecg | BeatTimes) -> Findings:
        assert isinstance(event, Ecg)
        self._last_s, self._filled = event.end_s, 0
        return self._detect(event.values, event.time_s)

    def skip_to(self, end_s: float) -> Findings:
        """Fill a gap with NaN, so that the detector keeps what it has learned. The shortest gap gets one."""
        count = max(1, self._filled, math.floor((end_s - self._last_s) * self._rate_hz))
        times = self._last_s + MOMENT_S + np.arange(self._filled, count) / self._rate_hz
        self._filled = count
        return self._detect(np.full(len(times), np.nan), times)

    def finish(self) -> Findings:
        return self._in_time(self._detector.finish())

    def _detect(self, samples: Floats, times: Floats) -> Findings:
        self._times = np.concatenate([self._times, times])
        return self._in_time(self._detector.push(samples))

    def _in_time(self, found: Detections) -> Findings:
        last = len(self._times) - 1
        fraction, whole = np.modf(np.maximum(found.positions, 0))
        before = np.minimum(whole.astype(int) - self._forgotten, last)
        times = self._times[before]
        times += fraction * (self._times[np.minimum(before + 1, last)] - times)
        if found.settled <= 0:
            return Findings(times, found.findings, -math.inf, found.shapes)
        settled = math.floor(min(found.settled - self._forgotten, last))
        self._times = self._times[settled:]
        self._forgotten += settled
        return Findings(times, found.findings, float(self._times[0]), found.shapes)
