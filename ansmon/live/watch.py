"""Raises and ends alerts. It belongs to the run, not to a view, so a headless run has them too."""

import math
from collections import deque
from collections.abc import Callable

from ansmon.core.codes import FRAME_RATE_HZ
from ansmon.core.events import Battery, BeatTimes, Contact, Doubt, Ecg, Event, Gap, Link
from ansmon.live.alerts import AlertKind, Limits
from ansmon.output import Frames, every
from ansmon.sources.signals.timing import HOLE, SILENCE

LOW_BATTERY_PERCENT = 15
LEAD_OFF_S = 5
"""Without a signal for this long, on a working link."""
RATE_SECONDS = 5
"""The heart rate is averaged over this long, so that one odd beat passes no limit."""
RATE_MARGIN_BPM = 2.0
PAUSE_SHOWN_S = 10.0
"""A pause is over in a moment, so its alert stays this much longer."""
STRIDE = FRAME_RATE_HZ // 4
NO_HEARTBEAT = "No heartbeat is found. Check the electrodes."
IN_A_FILE = {
    SILENCE: "The file has no beat here: a long pause, or a hole in the recording.",
    HOLE: "The file has no data here.",
}
"""What is said instead, by the reason of the gap."""


class Watch:
    def __init__(self, alert: Callable[[AlertKind, str | None], None]) -> None:
        self._alert = alert
        self._linked = self._touching = True
        self._rates: deque[float] = deque(maxlen=4 * RATE_SECONDS)
        self._signal_s = math.nan
        self._pause_s = -math.inf
        self._file_silence_s = 0.0  # so far, of a gap in which a file of beats has none
        self._no_signal = NO_HEARTBEAT
        self._beyond: AlertKind | None = None

    def see_event(self, event: Event) -> None:
        match event:
            case Gap(start_s, end_s, reason):
                self._file_silence_s = self._file_silence_s + end_s - start_s if reason == SILENCE else 0.0
                self._no_signal = IN_A_FILE.get(reason, NO_HEARTBEAT)
            case BeatTimes():
                self._file_silence_s = 0.0
            case Ecg():
                self._file_silence_s, self._no_signal = 0.0, NO_HEARTBEAT
            case Link(state):
                self._linked, self._signal_s = state != "lost", math.nan
                self._alert("link", None if self._linked else "Link lost. Reconnecting.")
            case Battery(percent):
                self._alert(
                    "battery", "The strap's battery is low." if percent <= LOW_BATTERY_PERCENT else None
                )
            case Doubt(text):
                self._alert("timing", text)
            case Contact(touching):
                self._touching = touching
                if not touching:
                    self._alert("lead_off", "Lead off. Check the electrodes.")

    def see_signal(self, frames: Frames, silence_s: float, time_s: float, limits: Limits) -> None:
        """`silence_s` is the longest time without a beat, on a clean signal, that has just been seen."""
        if limits.pause_s is not None and max(silence_s, self._file_silence_s) > limits.pause_s:
            self._pause_s = time_s
        pausing = time_s - self._pause_s < PAUSE_SHOWN_S and limits.pause_s is not None
        self._alert("pause", f"Pause: no beat for over {limits.pause_s:g} s." if pausing else None)

        if not (frames := every(frames, STRIDE)):
            return
        for now_s, quality, bpm in zip(
            *(frames[f].tolist() for f in ("time_s", "quality", "hr_bpm")), strict=True
        ):
            if quality != "no_signal" or not self._linked or math.isnan(self._signal_s):
                self._signal_s = now_s
            if self._touching:
                lost = now_s - self._signal_s > LEAD_OFF_S
                self._alert("lead_off", self._no_signal if lost else None)
            self._rates.append(bpm)
            self._check_rate(limits)

    def _check_rate(self, limits: Limits) -> None:
        known = [rate for rate in self._rates if not math.isnan(rate)]
        if len(known) < 2 * RATE_SECONDS and known:
            return  # too little to say, either way
        bpm = sum(known) / len(known) if known else math.nan
        low = (limits.low_bpm or 0) + RATE_MARGIN_BPM * (self._beyond == "low_heart_rate")
        high = (limits.high_bpm or math.inf) - RATE_MARGIN_BPM * (self._beyond == "high_heart_rate")
        self._beyond = "low_heart_rate" if bpm < low else "high_heart_rate" if bpm > high else None
        self._alert("low_heart_rate", f"Heart rate below {limits.low_bpm or 0:g} bpm." if bpm < low else None)
        self._alert(
            "high_heart_rate", f"Heart rate above {limits.high_bpm or 0:g} bpm." if bpm > high else None
        )
