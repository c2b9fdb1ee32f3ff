"""Beats and intervals as the measures take them."""

import numpy as np

from ansmon import Settings
from ansmon.analysis.offline.retrospective import FIELDS, retrospective

UNIX_S = 1.8e9


def with_intervals(beat_s):
    return beat_s, np.diff(beat_s, prepend=np.nan)


def tones(duration_s, lf_s=0.04, hf_s=0.02):
    """Intervals that lie on sinusoids of 0.095 and 0.25 Hz, with the given amplitudes."""
    beat_s = [0.0]
    while beat_s[-1] < duration_s:
        time_s = beat_s[-1]
        for _ in range(6):
            waves = lf_s * np.sin(2 * np.pi * 0.095 * time_s) + hf_s * np.sin(2 * np.pi * 0.25 * time_s)
            time_s = beat_s[-1] + 0.6 + waves
        beat_s.append(time_s)
    return with_intervals(np.array(beat_s))


def wandering(count):
    noise = np.random.default_rng(count).normal(0, 0.015, count + 3)
    return with_intervals(np.cumsum(0.8 + np.convolve(noise, np.ones(4), "valid")))


def cut(beat_s, rr_s, start_s, end_s):
    """The same beats with a gap."""
    kept = (beat_s < start_s) | (beat_s > end_s)
    return beat_s[kept], np.where(np.roll(kept, 1), rr_s, np.nan)[kept]


def table(beat_s, rr_s, **choices):
    blocks = list(retrospective(beat_s, rr_s, Settings(**choices)))
    return {name: np.concatenate([[], *(block[name] for block in blocks)]) for name in FIELDS}
