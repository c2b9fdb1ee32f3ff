"""What a figure's change is measured from."""

import math
from collections import deque

import numpy as np

from ansmon.core.codes import FRAME_RATE_HZ, Floats, Quality
from ansmon.core.measures import LIVE, ROW
from ansmon.output import Frames, every, part, quality_codes, values

SECONDS = 60


class BaselineMeans:
    """Each field's mean over the first good minute, or over the good minute before the user last asked."""

    def __init__(self) -> None:
        self.means = dict.fromkeys(LIVE, math.nan)
        self._good: deque[Floats] = deque(maxlen=SECONDS)
        self._renew_s = math.inf
        self._last_csi = math.nan

    def renew(self, time_s: float) -> None:
        if self._good:
            self._renew_s = time_s

    def add(self, frames: Frames) -> None:
        known = np.flatnonzero(np.isfinite(frames["csi"]))
        if self._renew_s < math.inf and len(after := known[frames["time_s"][known] > self._renew_s]):
            self._renew_s = math.inf
            self.add(part(frames, slice(after[0])))
            # A new baseline also shifts CSI itself, and so must shift the minute that it is compared with.
            for second in self._good:
                second[ROW.csi] += frames["csi"][after[0]] - self._last_csi
            self._average()
            self.add(part(frames, slice(after[0], None)))
            return
        if len(known):
            self._last_csi = float(frames["csi"][known[-1]])
        seconds = every(frames, FRAME_RATE_HZ)
        for second in values(seconds).T[quality_codes(seconds) == Quality.GOOD]:
            self._good.append(second)
            if len(self._good) == SECONDS and math.isnan(self.means["sai"]):
                self._average()

    def _average(self) -> None:
        means = np.ma.masked_invalid(np.array(self._good)).mean(axis=0).filled(math.nan)
        self.means = dict(zip(LIVE, means.tolist(), strict=True))
