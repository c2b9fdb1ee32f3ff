"""What a figure's change is measured from."""

import math
from collections import deque

import numpy as np

from ansmon.core.codes import FRAME_RATE_HZ, Floats, Quality
from ansmon.core.measures import HEADLINES, LIVE, ROW
from ansmon.output import Frames, believable, every, part, quality_codes

SECONDS = 60
FEWEST_SECONDS = 30
"""A measure must have a value, and no caution that it heeds, in so many of them."""

Minute = dict[str, Floats]
"""The fields of one frame a second."""


class Baselines:
    """The first good minute, or the good minute before the user last asked.

    A measure that has too few values in that minute takes the next one that has enough.
    """

    def __init__(self) -> None:
        self.minutes: dict[str, Minute] = {}
        """For each headline measure that has a baseline, the seconds that count. Replaced, never changed."""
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
            self._complete({})
            self.add(part(frames, slice(after[0], None)))
            return
        if len(known):
            self._last_csi = float(frames["csi"][known[-1]])
        if seconds := every(frames, FRAME_RATE_HZ):
            for second in believable(seconds).T[quality_codes(seconds) == Quality.GOOD]:
                self._good.append(second)
                self._complete(self.minutes)

    def _complete(self, kept: dict[str, Minute]) -> None:
        """Give the last good minute to the measures that have none among those kept."""
        taken = {}
        if len(self._good) == SECONDS:
            for name in (measure.name for measure in HEADLINES if measure.name not in kept):
                row = LIVE.index(name)
                usable = [second for second in self._good if math.isfinite(second[row])]
                if len(usable) >= FEWEST_SECONDS:
                    taken[name] = dict(zip(LIVE, np.transpose(usable), strict=True))
        self.minutes = kept | taken
