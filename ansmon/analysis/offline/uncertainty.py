"""The standard error of an average of SAI or PAI, whose frames are far from independent.

Each frame's error is a weighted sum of the surprises in the 90 s of beats before it. An average over frames is then a
weighted sum of surprises too, with the frames' errors smeared back over their windows for weights. That is chance
alone: it says nothing of how the person varies from one day to the next.
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.engine.estimators.window import FORGETTING_PER_S, WINDOW_S

MEDIAN_PENALTY = 1.1
"""The median of a smooth series strays a little further than its mean."""


def error_of_median(errors: Floats, step_s: float) -> float:
    """`errors` are the standard errors of evenly spaced frames, with NaN for those that are left out."""
    return MEDIAN_PENALTY * _error_of_sum(_shares(errors), step_s) if np.isfinite(errors).any() else math.nan


def error_of_change(before: Floats, after: Floats, step_s: float) -> float:
    """Of the difference between two means. Both cover the same frames, each with NaN outside its own stretch."""
    return _error_of_sum(_shares(after) - _shares(before), step_s)


def _shares(errors: Floats) -> Floats:
    """Each frame's part in the error of the mean."""
    return np.asarray(np.nan_to_num(errors) / np.isfinite(errors).sum())


def _error_of_sum(errors: Floats, step_s: float) -> float:
    memory = np.exp(-FORGETTING_PER_S * np.arange(0, WINDOW_S, step_s))
    return float(np.linalg.norm(np.convolve(errors, memory[::-1])) / np.linalg.norm(memory))
