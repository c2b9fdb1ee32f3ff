"""From corrected beats to indices on the 5 ms grid. docs/methods.md describes the methods."""

from ansmon.engine.estimators.combined import Estimators, Fits
from ansmon.engine.estimators.grid import FIELDS

__all__ = ["FIELDS", "Estimators", "Fits"]
