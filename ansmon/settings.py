"""The choices that change the numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from ansmon.errors import InputError
from ansmon.weights import Weights

Model = Literal["differences", "levels"]
PoincareVariant = Literal["exact", "approximate", "robust", "mcd95"]

Choices = Mapping[str, Any]
"""Those fields of Settings that the user has set."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How beats become indices. docs/methods.md explains each choice."""

    model: Model = "differences"
    """What the Laguerre filters are fed: changes of RR, or RR itself."""
    poincare: PoincareVariant = "robust"
    """How the centre and the axes of the Poincaré ellipse are estimated."""
    correction: bool = True
    """Whether extra, missed, misplaced and ectopic beats are repaired."""
    poincare_window_s: float = 15.0
    """The seconds of intervals behind CSI and CPI, 10 to 60."""
    csi_weight: float = 1.0
    """Weight of SD2 in CSI."""
    cpi_weight: float = 10.0
    """Weight of SD1 in CPI."""
    weights: Weights = field(default_factory=Weights)
    """What turns the Laguerre coefficients into SAI and PAI."""

    def __post_init__(self) -> None:
        for name, choices in (("model", get_args(Model)), ("poincare", get_args(PoincareVariant))):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}: choose one of {', '.join(choices)}.")
        if not 10 <= self.poincare_window_s <= 60:
            raise InputError(f"poincare_window_s is {self.poincare_window_s}: choose 10 to 60 seconds.")
        for name in ("csi_weight", "cpi_weight"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} is {getattr(self, name)}: choose a finite number, 0 or more.")


def overridden(settings: Settings, choices: Choices) -> Settings:
    """An input's own settings, with the user's choices in their place."""
    changed = replace(settings, **choices)
    if changed.model != settings.model and "weights" not in choices and settings.weights != Weights():
        raise InputError(
            f"This recording's weights were calibrated for the model {settings.model}. "
            f"For {changed.model}, give --weights for that model too."
        )
    return changed
