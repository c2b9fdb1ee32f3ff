"""The recent past of a run, in fixed memory, for a view on another thread."""

import threading
from collections import deque

import numpy as np

from ansmon.codes import FRAME_RATE_HZ, Floats, Label
from ansmon.events import Baseline, BeatTimes, Ecg, Link, Marker, Notice
from ansmon.live.baseline import BaselineMeans
from ansmon.live.monitor import Consumer, Item
from ansmon.output import ROWS, Beats, Output, codes, every, quality_codes, values

TREND_STEP_S = 0.25
TREND_STRIDE = round(TREND_STEP_S * FRAME_RATE_HZ)
LONGEST_S = 86_400.0


class Ring:
    """The latest rows of a table whose first column is time."""

    def __init__(self, rows: int, columns: int) -> None:
        self._rows = rows
        self._data = np.empty((columns, rows + rows // 4))
        self._start = self._stop = 0
        self._lock = threading.Lock()

    def add(self, block: Floats) -> None:
        block = block[:, -self._rows :]
        count = block.shape[1]
        with self._lock:
            self._start = max(self._start, self._stop + count - self._rows)
            if self._stop + count > self._data.shape[1]:
                kept = self._stop - self._start
                self._data[:, :kept] = self._data[:, self._start : self._stop]
                self._start, self._stop = 0, kept
            self._data[:, self._stop : self._stop + count] = block
            self._stop += count

    def between(self, start_s: float, end_s: float) -> Floats:
        with self._lock:
            held = self._data[:, self._start : self._stop]
            first, last = held[0].searchsorted([start_s, end_s])
            return held[:, first:last].copy()


class History(Consumer):
    def __init__(self) -> None:
        self.ecg = Ring(600_000, 2)
        """Time and value."""
        self.beats = Ring(250_000, 4)
        """Time, the interval as used in ms (0 for a removed beat), Label and Quality."""
        self.frames = Ring(round(LONGEST_S / TREND_STEP_S), 2 + len(ROWS))
        """Time, Quality and ROWS, every TREND_STEP_S."""
        self.has_ecg = self.calibrated = False
        self.notice = ""
        self.baseline = BaselineMeans()
        self.marker_count = 0
        self._markers: deque[Marker] = deque(maxlen=5000)

    def markers_between(self, start_s: float, end_s: float) -> list[Marker]:
        inside = [marker for marker in self._markers.copy() if start_s <= marker.time_s <= end_s]
        return sorted(inside, key=lambda marker: marker.time_s)

    def take(self, item: Item) -> None:
        match item:
            case Ecg():
                self.ecg.add(np.array([item.time_s, item.values]))
                self.has_ecg, self.calibrated = True, item.calibrated
            case BeatTimes():
                self.has_ecg = False
            case Output(beats, frames):
                if beats:
                    self._add_beats(beats)
                if kept := every(frames, TREND_STRIDE):
                    self.frames.add(np.vstack([kept["time_s"], quality_codes(kept), values(kept)]))
                self.baseline.add(frames)
            case Notice(text) | Link(text=text):
                self.notice = text
            case Marker(_, text):
                self._add_marker(item, f"Marker: {text}")
            case Baseline(time_s):
                self.baseline.renew(time_s)
                self._add_marker(Marker(time_s, "Baseline"), "The baseline is now the last good minute.")

    def _add_marker(self, marker: Marker, notice: str) -> None:
        self._markers.append(marker)
        self.marker_count += 1
        self.notice = notice

    def _add_beats(self, beats: Beats) -> None:
        label = codes(beats, "label")
        removed = label == Label.EXTRA
        time_s = np.where(np.isnan(beats["time_s"]), beats["corrected_s"], beats["time_s"])
        self.beats.add(
            np.array([time_s, np.where(removed, 0, beats["rr_ms"]), label, codes(beats, "quality")])
        )
