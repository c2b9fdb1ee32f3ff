"""The weights Ψ that turn Laguerre coefficients into SAI and PAI."""

import math
from dataclasses import dataclass

from ansmon.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Weights:
    """The default is the published set (Valenza, Citi, Saul and Barbieri)."""

    sai: tuple[float, ...] = (39.2343, 10.1963, -5.9242)
    """A constant, then the weights of g[0] and g[1]."""
    pai: tuple[float, ...] = (28.4875, -17.3627, 5.8798, 12.0628, 5.6408, -7.0664, -5.6779, -3.9474)
    """A constant, then the weights of g[2] to g[8]."""

    def __post_init__(self) -> None:
        for name, values, count in (("sai", self.sai, 3), ("pai", self.pai, 8)):
            if len(values) != count or not all(map(math.isfinite, values)):
                raise InputError(f"The {name} weights are {values}: give {count} finite numbers.")

    def table(self) -> list[list[float]]:
        """One row for SAI and one for PAI: the constant, then a weight for each of g[0] to g[8]."""
        return [[*self.sai, *[0.0] * 7], [self.pai[0], 0.0, 0.0, *self.pai[1:]]]
