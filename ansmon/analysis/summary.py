"""The summary measures of a run."""

from collections import Counter
from typing import Any

import numpy as np

from ansmon.analysis.fit import goodness_of_fit
from ansmon.codes import FRAME_RATE_HZ, Floats, Quality
from ansmon.output import LABEL_NAMES, QUALITY_NAMES, ROWS, Output, every, quality_codes, values


class Tally:
    """Keeps the little that the summary needs: counts, a frame a second and a number a beat."""

    def __init__(self) -> None:
        self._frames = np.zeros(len(Quality), int)
        self._labels: Counter[str] = Counter()
        self._good = [np.empty((len(ROWS), 0), np.float32)]
        self._rescaled: list[Floats] = [np.empty(0)]

    def add(self, output: Output) -> None:
        self._frames += np.bincount(quality_codes(output.frames), minlength=len(Quality))
        self._labels.update(output.beats["label"].tolist())
        seconds = every(output.frames, FRAME_RATE_HZ)
        self._good.append(values(seconds)[:, quality_codes(seconds) == Quality.GOOD].astype(np.float32))
        self._rescaled.append(output.beats["rescaled"].copy())

    def measures(self) -> dict[str, Any]:
        total = int(self._frames.sum())
        rows = (row[np.isfinite(row)] for row in np.concatenate(self._good, axis=1))
        return {
            "duration_s": total / FRAME_RATE_HZ,
            "quality": dict(
                zip(QUALITY_NAMES.tolist(), (self._frames / max(total, 1)).tolist(), strict=True)
            ),
            "beats": {label: self._labels[label] for label in LABEL_NAMES.tolist()},
            "median": {
                field: float(f"{np.median(row):.6g}") if len(row) else None
                for field, row in zip(ROWS, rows, strict=True)
            },
            **goodness_of_fit(np.concatenate(self._rescaled)),
        }
