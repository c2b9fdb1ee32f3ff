"""Whether a figure differs from its baseline by more than chance would make it.

Each margin is meant to be passed by about 5 % of the frames of a steady rhythm; benchmarks/tiles.py measures that.

    Measure                 Its margin comes from
    SAI, PAI, SAI/PAI       the standard errors, now and in the baseline; if normalised, the interval's spread too
    RMSSD                   the number of independent beats in a minute
    any other               its own spread in the baseline
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.measures import MEASURES, Z_95
from ansmon.engine.estimators import rmssd
from ansmon.live.baseline import Minute
from ansmon.live.variant import Variant

ERROR_CORRELATION = -0.45
"""Between the errors of SAI and PAI."""

FEWEST_BEATS_PER_CHANGE = 1.5
"""For each independent change of the interval, even in white noise: successive changes share a beat."""

RATE_MEMORY_S = 10.0
"""For how long the heart rate resembles itself: one slow wave."""
BREATHING_MEMORY_S = 25.0
"""With this, the simulator's wandering breath at rest passes the margin in about 2 % of frames."""
BREATHING_ACCURACY_PER_MIN = 2.0
"""Nine rates in ten are this close to the truth, however steady they look."""

Fields = Mapping[str, Any]
"""Of one frame as numbers, or of many as arrays."""


class Change(NamedTuple):
    amount: Any
    clear: Any


def change(name: str, values: Fields, minute: Minute, variant: Variant, poincare_window_s: float) -> Change:
    """Of a headline measure, from its mean over the minute that is its baseline."""
    now, then = variant.apply(values), variant.apply(minute)
    mean = then[name].mean()
    amount = now[name] - mean
    with np.errstate(all="ignore"):
        # A quotient and a root mean square stray by a share of their size.
        distance = np.log(now[name] / mean) if name in ("sai_pai", "rmssd_ms") else amount
        match name:
            case "sai" | "pai" | "sai_pai":
                scales = variant.scales(minute)[name]
                scaling = _spread_margin(np.log(scales), RATE_MEMORY_S) * (1 if name == "sai_pai" else mean)
                # Frames within 90 s share their data, so a minute's mean is hardly surer than one frame.
                variance = _variance(name, now) + _variance(name, then).mean()
                margin = np.hypot(Z_95 * np.sqrt(variance), scaling)
            case "rmssd_ms":
                margin = _rmssd_margin(now, then)
            case "breathing_per_min":
                margin = max(_spread_margin(then[name], BREATHING_MEMORY_S), BREATHING_ACCURACY_PER_MIN)
            case "csi":  # the slow variation outlasts the window by more than the fast one does
                margin = _spread_margin(then[name], poincare_window_s + 1.25 * RATE_MEMORY_S)
            case "cpi":
                margin = _spread_margin(then[name], poincare_window_s + 0.5 * RATE_MEMORY_S)
            case _:
                margin = _spread_margin(then[name], RATE_MEMORY_S)
    visible = np.abs(amount) >= 10.0 ** -MEASURES[name].decimals
    return Change(amount, (np.abs(distance) > margin) & visible)


def _variance(name: str, values: Fields) -> Any:
    """Of SAI, of PAI, or of the logarithm of their ratio."""
    if name != "sai_pai":
        return values[MEASURES[name].error] ** 2
    sai, pai = values["sai_se"] / values["sai"], values["pai_se"] / values["pai"]
    return sai**2 + pai**2 - 2 * ERROR_CORRELATION * sai * pai


def _rmssd_margin(now: Fields, then: Fields) -> Any:
    """Of its logarithm, whose variance is 1 / 2n for n independent changes of the interval.

    The more of the changes the model foresees, as with regular breathing, the fewer are independent.
    """
    foreseeable = np.mean(then["rmssd_ms"] ** 2) / np.mean(then["sigma_rr_ms"] ** 2)
    beats_per_change = max(foreseeable**2, FEWEST_BEATS_PER_CHANGE)
    # A warm-up has no expected interval, and its RMSSD may rest on very few beats.
    beats_now, beats_then = (
        np.fmax(1000 * rmssd.WINDOW_S / values["mu_rr_ms"], rmssd.FEWEST_CHANGES) for values in (now, then)
    )
    share = _variance_of_mean(len(beats_then), rmssd.WINDOW_S)
    return Z_95 * np.sqrt(beats_per_change / 2 * (1 / beats_now + share / beats_then.mean()))


def _spread_margin(seconds: Floats, memory_s: float) -> float:
    """Half the 95 % prediction interval of a later value, where each is like a mean over `memory_s`.

    Such values show only a part of their spread within a minute, and give it few degrees of freedom.
    """
    share = _variance_of_mean(len(seconds), memory_s)
    freedom = max(1.5 * len(seconds) / memory_s, 2.0)
    student = Z_95 + 2.37 / freedom + 2.82 / freedom**2 + 2.56 / freedom**3  # Fisher's series for t
    return float(student * seconds.std() * np.sqrt((1 + share) / (1 - share)))


def _variance_of_mean(seconds: int, memory_s: float) -> float:
    """Of the mean of a moving average over so many seconds, relative to that of one of its values."""
    shorter, longer = sorted((seconds, memory_s))
    return memory_s / longer * (1 - shorter / (3 * longer))
