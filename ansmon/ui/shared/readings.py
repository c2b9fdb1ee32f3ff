"""Which SAI and PAI the window shows, and long trends thinned to what a screen can show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ansmon.core.codes import Floats, Quality
from ansmon.live.trend import by_field


@dataclass(frozen=True)
class Variant:
    kalman: bool = False
    normalised: bool = False

    def apply(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The same numbers or arrays, with `sai`, `pai` and `sai_pai` those of this variant."""
        shown = dict(values)
        with np.errstate(all="ignore"):
            for name in ("sai", "pai"):
                factor = np.divide(values[f"{name}_norm"], values[name]) if self.normalised else 1
                shown[name] = values[f"{name}_kalman" if self.kalman else name] * factor
            shown["sai_pai"] = np.divide(shown["sai"], shown["pai"])
        return shown

    def title(self, name: str) -> str:
        return f"{name} norm" if self.normalised and "AI" in name else name


def thin(frames: Floats, bins: int) -> tuple[dict[str, Floats], Floats]:
    """Means over at most so many stretches, and the share of each quality in them (one row a quality).

    The stretches stay put as time moves on, so the trace does not shimmer.
    """
    time_s = frames[0]
    step_s = time_s[1] - time_s[0] if len(time_s) > 1 else 1.0
    width_s = step_s * 2 ** np.ceil(np.log2(max(len(time_s) / bins, 1)))
    starts = np.flatnonzero(np.diff(time_s // width_s, prepend=-np.inf))
    known = np.isfinite(frames)
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(np.where(known, frames, 0), starts, 1) / np.add.reduceat(
            known, starts, 1, int
        )
    counts = np.add.reduceat(frames[1] == np.arange(len(Quality))[:, None], starts, 1, int)
    return by_field(means), counts / counts.sum(axis=0)
