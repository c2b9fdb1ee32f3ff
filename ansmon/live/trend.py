"""Tables of fixed size that one thread fills and another draws."""

import threading
from collections import deque

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.events import Marker
from ansmon.core.measures import LIVE

TREND_ROWS = ("time_s", "quality", "caution", *LIVE)
"""Of `Trend.frames`. Quality and caution are codes."""


def by_field(frames: Floats) -> dict[str, Floats]:
    """Name the rows of a piece of `Trend.frames`."""
    return dict(zip(TREND_ROWS, frames, strict=True))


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

    def last(self, count: int) -> Floats:
        with self._lock:
            return self._data[:, max(self._start, self._stop - count) : self._stop].copy()


class Trend:
    """Evenly spaced frames, and the markers among them."""

    def __init__(self, step_s: float, longest_s: float) -> None:
        self.step_s, self.longest_s = step_s, longest_s
        self.frames = Ring(round(longest_s / step_s), len(TREND_ROWS))
        self.marker_count = 0
        self._markers: deque[Marker] = deque(maxlen=1000)

    def mark(self, marker: Marker) -> None:
        self._markers.append(marker)
        self.marker_count += 1

    def markers_between(self, start_s: float, end_s: float) -> list[Marker]:
        inside = [marker for marker in self._markers.copy() if start_s <= marker.time_s <= end_s]
        return sorted(inside, key=lambda marker: marker.time_s)
