"""Goodness of fit of the point process, by time rescaling.

If the model is right, the rescaled intervals are independent and uniform on [0, 1].
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.measures import Z_95

LAGS = 60
KS_95 = 1.36


def goodness_of_fit(rescaled: Floats) -> dict[str, float | int | None]:
    """The KS distance with its 95 % limit, and the share of autocorrelations inside theirs."""
    rescaled = rescaled[np.isfinite(rescaled)]
    count = len(rescaled)
    enough = count > LAGS and np.ptp(rescaled) > 0
    return {
        "fitted_intervals": count,
        "ks_distance": ks_distance(rescaled) if count else None,
        "ks_limit": KS_95 / math.sqrt(count) if count else None,
        "autocorrelation_inside": (
            float(np.mean(np.abs(autocorrelation(rescaled)) < Z_95 / math.sqrt(count))) if enough else None
        ),
    }


def ks_distance(rescaled: Floats) -> float:
    excess = np.sort(rescaled) - np.arange(len(rescaled)) / len(rescaled)
    return float(max(excess.max(), 1 / len(rescaled) - excess.min()))


def autocorrelation(rescaled: Floats) -> Floats:
    """At lags 1 to LAGS, after mapping to normal scores."""
    from scipy.special import ndtri

    scores = ndtri(np.clip(rescaled, 1e-6, 1 - 1e-6))
    scores -= scores.mean()
    scores /= np.linalg.norm(scores)
    return np.array([scores[lag:] @ scores[:-lag] for lag in range(1, LAGS + 1)])
