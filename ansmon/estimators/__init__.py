"""From corrected beats to indices on the 5 ms grid. docs/methods.md describes the methods."""

from ansmon.estimators.combined import Estimators, Fits
from ansmon.estimators.grid import FIELDS

__all__ = ["FIELDS", "Estimators", "Fits"]
