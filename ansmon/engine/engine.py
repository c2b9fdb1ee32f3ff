"""The engine as other programs use it: plain arrays in."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ansmon.core.codes import Floats
from ansmon.core.events import Baseline, BeatTimes, Ecg, Event, Gap
from ansmon.core.limits import check_rate
from ansmon.engine.finding import MOMENT_S
from ansmon.engine.pipeline import Pipeline
from ansmon.errors import InputError
from ansmon.output import NOTHING, Output
from ansmon.settings import Settings


class Engine:
    """Turns ECG, beat times or intervals into beats and a frame every 5 ms.

    Each call returns what its input settled. Any chunking gives the same output, and a frame is never
    revised. A call with unusable input raises InputError.

    Args:
        rate_hz: The sample rate, 100 to 2000 Hz, if the input is ECG. None for beats or intervals.
        settings: How beats become indices. None for the defaults.
    """

    def __init__(self, rate_hz: float | None = None, settings: Settings | None = None) -> None:
        self._rate_hz = None if rate_hz is None else check_rate(float(rate_hz), "rate_hz")
        self._pipeline = Pipeline(settings or Settings())
        self._finished = False
        self._samples = 0  # pushed so far
        self._gaps_s = 0.0  # their total length
        self._on_beat = False  # whether the input so far ends with a beat

    def push_ecg(self, samples: ArrayLike) -> Output:
        """Take the next stretch of ECG, and return the beats and frames that it settled.

        Args:
            samples: One lead, in any unit and polarity, with NaN for a missing sample. The very first
                sample lies at 0 s.
        """
        if self._rate_hz is None:
            raise InputError("ECG needs its sample rate: use Engine(rate_hz=...).")
        event = Ecg(_series(samples, "samples"), self._rate_hz, self._gaps_s, self._samples)
        self._samples += len(event.values)
        return self._push(event) if len(event.values) else NOTHING

    def push_beats(self, time_s: ArrayLike) -> Output:
        """Take the next beats, and return the beats and frames that they settled.

        Args:
            time_s: Increasing times, in seconds on any axis, which the frames then share.
        """
        times = _series(time_s, "time_s")
        if self._rate_hz is not None:
            raise InputError("This engine takes ECG. For beats or intervals use Engine() without rate_hz.")
        if not (np.isfinite(times).all() and (np.diff(times) > 2 * MOMENT_S).all()):
            raise InputError(
                "Beat times must be finite and increasing. Use push_gap() where beats are missing."
            )
        if not len(times):
            return NOTHING
        output = self._push(BeatTimes(times))
        self._on_beat = True
        return output

    def push_intervals(self, rr_ms: ArrayLike) -> Output:
        """Take the next intervals, and return the beats and frames that they settled.

        Args:
            rr_ms: Positive intervals, in ms. The first starts with a beat at 0 s, or at the end of a gap.
        """
        intervals = _series(rr_ms, "rr_ms")
        if not len(intervals):
            return NOTHING
        if not (intervals > 0).all():
            raise InputError("Intervals must be positive. Use push_gap() where beats are missing.")
        times = np.cumsum(np.concatenate([[self._now_s], intervals / 1000]))
        return self.push_beats(times[1:] if self._on_beat else times)

    def push_gap(self, duration_s: float) -> Output:
        """Skip a stretch of which nothing is known. No interval spans it, and its frames have no values.

        Args:
            duration_s: Its length, 0.001 s or more, from the end of the input so far.
        """
        if not 0.001 <= duration_s < math.inf:
            raise InputError(f"A gap of {duration_s} s is not possible: give 0.001 s or more.")
        start_s = self._now_s
        self._gaps_s += duration_s
        self._on_beat = False
        return self._push(Gap(start_s, self._now_s if self._rate_hz else start_s + duration_s, "gap"))

    def set_baseline(self) -> None:
        """From the end of the input so far, let CSI refer to the last good minute."""
        self._push(Baseline(self._pipeline.time_s))

    def finish(self) -> Output:
        """End the input, and return all that was held back."""
        output = NOTHING if self._finished else self._pipeline.finish()
        self._finished = True
        return output

    @property
    def _now_s(self) -> float:
        if self._rate_hz:
            return self._gaps_s + self._samples / self._rate_hz
        return self._pipeline.time_s if math.isfinite(self._pipeline.time_s) else 0.0

    def _push(self, event: Event) -> Output:
        if self._finished:
            raise InputError("This engine has finished. Make a new one for more input.")
        return self._pipeline.push(event)


def _series(values: ArrayLike, name: str) -> Floats:
    series = np.array(values, dtype=float, ndmin=1)
    if series.ndim != 1:
        raise InputError(f"{name} has the shape {series.shape}: give one series, such as one lead.")
    return series
