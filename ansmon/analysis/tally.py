"""The little that is kept of a run for its summary and report: a frame a second, and a few numbers a beat."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ansmon.codes import FRAME_RATE_HZ, Floats, Label, Quality
from ansmon.events import Doubt, Ecg, Event, Marker, Notice
from ansmon.output import ROWS, Beats, Output, codes, every, quality_codes, values

STRIP_S = 10.0

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Kept:
    seconds: Columns
    """`time_s`, `quality` (codes) and ROWS."""
    beats: Columns
    """Those that were used: `time_s` as corrected, `rr_s`, `normal`, `rescaled`, and the normalised Kalman indices."""
    frame_counts: NDArray[np.int64]
    """By Quality."""
    labels: Counter[str]
    markers: list[Marker]
    warnings: list[str]
    strip: Ecg | None
    """A short piece of the ECG, from where the indices start if they ever do."""
    start_s: float
    end_s: float


class Tally:
    def __init__(self) -> None:
        self._counts = np.zeros(len(Quality), np.int64)
        self._labels: Counter[str] = Counter()
        self._markers: list[Marker] = []
        self._warnings: dict[str, None] = {}
        self._times, self._seconds = [np.empty(0)], [np.empty((1 + len(ROWS), 0), np.float32)]
        self._beats = [np.empty((6, 0))]
        self._strip: Ecg | None = None
        self._strip_is_good = self._good_now = False
        self._start_s = math.nan

    def add(self, item: Event | Output) -> None:
        match item:
            case Output(beats, frames):
                self._add_beats(beats)
                if frames:
                    quality = quality_codes(frames)
                    self._good_now = quality[-1] == Quality.GOOD
                    self._counts += [np.count_nonzero(quality == code) for code in range(len(Quality))]
                    if math.isnan(self._start_s):
                        self._start_s = float(frames["time_s"][0])
                    seconds = every(frames, FRAME_RATE_HZ)
                    self._times.append(seconds["time_s"])
                    self._seconds.append(
                        np.vstack([quality_codes(seconds), values(seconds)]).astype(np.float32)
                    )
            case Ecg() if not self._strip_is_good:
                size = round(STRIP_S * item.rate_hz)
                long_enough = len(item.values) >= size
                if self._strip is None or (
                    long_enough and (self._good_now or len(self._strip.values) < size)
                ):
                    self._strip, self._strip_is_good = item.part(0, size), self._good_now and long_enough
            case Marker():
                self._markers.append(item)
            case Notice(text) | Doubt(text):
                self._warnings[text] = None

    def _add_beats(self, beats: Beats) -> None:
        self._labels.update(beats["label"].tolist())
        rr_s = beats["rr_ms"] / 1000
        normal = codes(beats, "label") == Label.NORMAL
        indices = beats["sai_kalman"] / rr_s**2, beats["pai_kalman"] * 2 * rr_s
        table: Floats = np.array([beats["corrected_s"], rr_s, normal, beats["rescaled"], *indices])
        self._beats.append(table[:, np.isfinite(table[0])])

    def close(self) -> Kept:
        seconds = dict(zip(("quality", *ROWS), np.concatenate(self._seconds, axis=1), strict=True))
        names = ("time_s", "rr_s", "normal", "rescaled", "sai_kalman_norm", "pai_kalman_norm")
        beats: Columns = dict(zip(names, np.concatenate(self._beats, axis=1), strict=True))
        self._seconds.clear()
        self._beats.clear()
        start_s = 0.0 if math.isnan(self._start_s) else self._start_s
        return Kept(
            seconds={"time_s": np.concatenate(self._times), **seconds},
            beats=beats | {"normal": beats["normal"] > 0},
            frame_counts=self._counts,
            labels=self._labels,
            markers=self._markers,
            warnings=list(self._warnings),
            strip=self._strip,
            start_s=start_s,
            end_s=start_s + int(self._counts.sum()) / FRAME_RATE_HZ,
        )


def between(table: Columns, start_s: float, end_s: float) -> Columns:
    """The rows from one time up to, but not at, another."""
    rows = slice(*table["time_s"].searchsorted([start_s, end_s]))
    return {name: column[rows] for name, column in table.items()}
