"""The recent past of a run, in fixed memory, for a view on another thread."""

import threading
from collections import deque

import numpy as np

from ansmon.codes import Floats
from ansmon.events import Ecg, Notice
from ansmon.live.monitor import Consumer, Item
from ansmon.output import ROWS, Output, every, values

STRIDE = 50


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
        self.ecg = Ring(40_000, 2)
        self.beats = Ring(5_000, 2)
        self.frames = Ring(5_000, 1 + len(ROWS))
        self.notices: deque[str] = deque(maxlen=20)

    def take(self, item: Item) -> None:
        match item:
            case Ecg():
                self.ecg.add(np.array([item.time_s, item.values]))
            case Output(beats, frames):
                used = np.array([beats["corrected_s"], beats["rr_ms"]])
                self.beats.add(used[:, np.isfinite(used[0])])
                kept = every(frames, STRIDE)
                self.frames.add(np.vstack([kept["time_s"], values(kept)]))
            case Notice(text):
                self.notices.append(text)
