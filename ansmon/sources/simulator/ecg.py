"""The ECG that a series of beats would give."""

from collections.abc import Iterable

import numpy as np

from ansmon.core.codes import Floats

REACH_S = 0.7
"""No wave reaches further than this from its R peak."""

# P, Q, R, S and the two slopes of T: offset from R (s), width (s), height (mV), whether it follows the rate.
_WAVES = np.array(
    [
        (-0.170, 0.022, 0.13, 1),
        (-0.026, 0.008, -0.11, 0),
        (0.000, 0.010, 1.20, 0),
        (0.027, 0.009, -0.26, 0),
        (0.235, 0.055, 0.16, 1),
        (0.280, 0.032, 0.20, 1),
    ]
).T[:, :, None]


def waveform(time_s: Floats, beats: Iterable[tuple[float, float]]) -> Floats:
    """Millivolts at increasing times, for beats given as (time of R, preceding interval) in seconds."""
    offset, width, height, follows_rate = _WAVES
    signal = np.zeros(len(time_s))
    for beat_s, rr_s in beats:
        start, stop = time_s.searchsorted([beat_s - REACH_S, beat_s + REACH_S])
        stretch = min(rr_s, 1.4) ** (0.5 * follows_rate)  # Bazett's square root
        distance = (time_s[start:stop] - beat_s - offset * stretch) / (width * stretch)
        signal[start:stop] += (height * np.exp(-0.5 * distance**2)).sum(axis=0)
    return signal
