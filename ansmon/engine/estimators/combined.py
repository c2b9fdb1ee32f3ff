"""The estimators that need only the beats, run together on one stream of beats."""

from dataclasses import dataclass

import numpy as np

from ansmon.core.codes import FRAME_RATE_HZ, Flags, Floats
from ansmon.core.measures import LIVE
from ansmon.engine.estimators.cardiac_indices import CardiacIndices
from ansmon.engine.estimators.kalman import Kalman
from ansmon.engine.estimators.point_process import PointProcess
from ansmon.engine.estimators.rmssd import Rmssd
from ansmon.settings import Settings

SHORTEST_INTERVAL_S = 0.02
"""A shorter one is no heartbeat, and its weight of 1/RR³ would swamp the fit: it counts as unusable."""


@dataclass(frozen=True)
class Fits:
    """What the models made of each beat. NaN until they are warm."""

    rescaled: Floats
    """The interval's place, from 0 to 1, in the distribution predicted at the beat before."""
    sai_kalman: Floats
    pai_kalman: Floats
    coefficients: Floats
    """The point process's g[0] to g[8] just after the beat: one row a beat."""


class Estimators:
    """Turns beats into frames. Any split into calls gives the same output, bit for bit."""

    def __init__(self, settings: Settings) -> None:
        self._point_process = PointProcess(settings)
        self._kalman = Kalman(settings)
        self._cardiac = CardiacIndices(settings)
        self._rmssd = Rmssd()

    def advance(
        self, beat_s: Floats, rr_s: Floats, first_frame: int, out: Floats, normal: Flags | None = None
    ) -> Fits:
        """Fill their rows of `out`, which has a row for each of LIVE and a column for each of the next frames.

        `beat_s` holds, in order, the beats not passed before whose time is at most the last frame's.
        `rr_s` is the interval that ends at each, or NaN where it must not be used.
        `normal` says which of the beats are unrepaired, if not all.
        """
        beat_s = np.array(beat_s, dtype=np.float64)
        rr_s = np.where(rr_s >= SHORTEST_INTERVAL_S, rr_s, np.nan)
        normal = np.ones(len(beat_s), bool) if normal is None else np.array(normal, bool)
        # The kernels do not check their indices.
        if len(out) != len(LIVE) or out.shape[1] < 1 or not len(rr_s) == len(normal) == len(beat_s):
            raise ValueError(
                f"{len(beat_s)} beats and {len(rr_s)} intervals cannot fill a block of {out.shape}."
            )
        if len(beat_s) and not beat_s.max() <= (first_frame + out.shape[1] - 1) / FRAME_RATE_HZ:
            raise ValueError(f"The beat at {beat_s.max()} s lies after the last frame.")
        block = np.ascontiguousarray(out)  # one layout, so one compilation
        rescaled, coefficients = self._point_process.advance(beat_s, rr_s, first_frame, block)
        kalman = self._kalman.advance(beat_s, rr_s, first_frame, block)
        self._cardiac.advance(beat_s, rr_s, first_frame, block)
        self._rmssd.advance(beat_s, rr_s, normal, first_frame, block)
        if block is not out:
            out[:] = block
        kalman[:, np.isnan(coefficients[:, 0])] = np.nan
        return Fits(rescaled, kalman[0], kalman[1], coefficients)

    def set_baseline(self, time_s: float) -> None:
        """From this time on, refer CSI to the usable minute before it. No effect in the first warm-up."""
        self._cardiac.set_baseline(time_s)

    @property
    def warm_up_left_s(self) -> float:
        """Seconds of usable beats still needed; 0 when ready."""
        return self._point_process.warm_up_left_s
