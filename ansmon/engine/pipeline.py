"""The stages in a row, driven by the events of a source."""

import math
from dataclasses import replace

import numpy as np

from ansmon.core.codes import Finding
from ansmon.core.events import Baseline, Contact, Ecg, Event, Gap, Signal
from ansmon.engine.correction.corrector import Corrector
from ansmon.engine.finding import MOMENT_S, BeatFinder, EcgFinder, Findings
from ansmon.engine.framing import Framer
from ansmon.errors import InputError
from ansmon.output import NOTHING, Output
from ansmon.settings import Settings


class Pipeline:
    """Detection, correction and estimation. With `duration_s`, no frame after so long is released."""

    def __init__(self, settings: Settings, duration_s: float | None = None) -> None:
        self._settings = settings
        self._duration_s = duration_s
        self._framer: Framer | None = None
        self._stages: tuple[BeatFinder | EcgFinder, Corrector] | None = None
        self._data_s = -math.inf
        self._touching = True
        self.time_s = -math.inf
        """How far the input has come."""
        self.silence_s = 0.0
        """The longest time without a detected beat, on a clean signal, that the last push saw."""
        self._beat_s = math.nan

    @property
    def done(self) -> bool:
        """True once the whole duration is released."""
        return self._framer is not None and self._framer.done

    @property
    def warm_up_left_s(self) -> float:
        """Seconds of usable beats that the estimators still need."""
        return self._framer.estimators.warm_up_left_s if self._framer else math.nan

    def push(self, event: Event) -> Output:
        """Take the next event. Those that do not bear on the numbers are passed over."""
        self.silence_s = 0.0
        if isinstance(event, Baseline) and self._framer:
            self._framer.estimators.set_baseline(max(event.time_s, self.time_s) + MOMENT_S)
        if isinstance(event, Contact):
            self._touching = event.touching
        if isinstance(event, Ecg) and not self._touching:  # a strap goes on sending off the body
            event = replace(event, values=np.full(len(event.values), np.nan))
        if not isinstance(event, Signal):
            return NOTHING
        framer = self._framer = self._framer or Framer(self._settings, event.start_s, self._duration_s)
        if isinstance(event, Gap):
            self.time_s = max(self.time_s, event.end_s)
            if self._stages is None:
                return framer.release(self.time_s - MOMENT_S)
            return framer.release(self._correct(self._stages[0].skip_to(self.time_s)))

        if event.start_s <= self._data_s + 2 * MOMENT_S or event.start_s < self.time_s - MOMENT_S / 2:
            raise InputError(f"Time must go forward, but {event.start_s} s comes after {self.time_s} s.")
        if self._stages is None or not self._stages[0].accepts(event):
            self._close_stages()
            finder = EcgFinder(event.rate_hz) if isinstance(event, Ecg) else BeatFinder()
            self._stages = (
                finder,
                Corrector(repair=self._settings.correction, from_ecg=isinstance(event, Ecg)),
            )
        self.time_s = self._data_s = event.end_s
        return framer.release(self._correct(self._stages[0].push(event)))

    def finish(self) -> Output:
        """Decide what is pending, and release the frames up to the end of the input."""
        if self._framer is None:
            return NOTHING
        self._close_stages()
        return self._framer.finish(self.time_s)

    def _correct(self, findings: Findings) -> float:
        assert self._stages
        assert self._framer
        self._measure_silence(findings)
        corrected = self._stages[1].push(findings.time_s, findings.kinds, findings.settled_s)
        self._framer.add_findings(findings.time_s, findings.kinds, findings.shapes)
        self._framer.add_corrected(corrected)
        return corrected.settled_s

    def _measure_silence(self, findings: Findings) -> None:
        for time_s, kind in [
            *zip(findings.time_s.tolist(), findings.kinds.tolist(), strict=True),
            (findings.settled_s, None),
        ]:
            if time_s - self._beat_s > self.silence_s:
                self.silence_s = time_s - self._beat_s
            if kind is not None:
                self._beat_s = time_s if kind <= Finding.ODD_BEAT else math.nan

    def _close_stages(self) -> None:
        if self._stages and self._framer:
            self._correct(self._stages[0].finish())
            self._framer.add_corrected(self._stages[1].finish(self.time_s))
            self._framer.lose_signal(self.time_s + MOMENT_S / 4)
        self._stages, self._beat_s = None, math.nan
