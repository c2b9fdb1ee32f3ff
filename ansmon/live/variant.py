"""Which SAI and PAI are shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Variant:
    """Its methods take the fields of a frame, as numbers or as arrays."""

    kalman: bool = False
    normalised: bool = False

    def scales(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What normalising multiplies `sai`, `pai` and `sai_pai` by."""
        with np.errstate(all="ignore"):
            sai, pai = (
                np.divide(values[f"{name}_norm" if self.normalised else name], values[name])
                for name in ("sai", "pai")
            )
            return {"sai": sai, "pai": pai, "sai_pai": sai / pai}

    def apply(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The same fields, with SAI, PAI, their standard errors and their ratio those of this variant.

        The point process's errors serve the Kalman filter too, which strays about as far.
        """
        shown, scales = dict(values), self.scales(values)
        with np.errstate(all="ignore"):
            for name in ("sai", "pai"):
                shown[name] = values[f"{name}_kalman" if self.kalman else name] * scales[name]
                shown[f"{name}_se"] = values[f"{name}_se"] * scales[name]
            shown["sai_pai"] = shown["sai"] / shown["pai"]
        return shown

    def title(self, name: str) -> str:
        return f"{name} norm" if self.normalised and "AI" in name else name
