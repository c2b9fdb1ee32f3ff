"""Rhythms that never change, each as like one person at rest as an autoregression can make it."""

import csv
from functools import cache

import numpy as np
from scipy import signal

from ansmon import Engine, Output
from benchmarks import DATA

ORDER = 12
REST_S = 120


def episodes(folder):
    """The rows of a set's episodes.csv, with their times as numbers."""
    with (DATA / folder / "episodes.csv").open() as file:
        return [
            {name: float(cell) if name.endswith("_s") else cell for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def posture_records():
    return sorted({episode["record"] for episode in episodes("posture")})


@cache
def _fitted(record):
    """Mean interval, coefficients and noise of a posture subject, from the rest before each manoeuvre."""
    engine = Engine()
    beat_s = np.loadtxt(DATA / "posture" / f"{record}.csv", skiprows=1)
    beats = Output.join([engine.push_beats(beat_s), engine.finish()]).beats
    means_s, rows = [], []
    for episode in episodes("posture"):
        if episode["record"] == record:
            before_s = episode["start_s"] - beats["corrected_s"]
            rr_s = beats["rr_ms"][(before_s > 0) & (before_s < REST_S)] / 1000
            means_s.append(np.nanmean(rr_s))
            rows += list(np.lib.stride_tricks.sliding_window_view(rr_s - means_s[-1], ORDER + 1))
    rows = np.array([row for row in rows if np.isfinite(row).all()])
    past, present = rows[:, -2::-1], rows[:, -1]
    coefficients = np.linalg.lstsq(past, present)[0]
    return np.mean(means_s), coefficients, np.std(present - past @ coefficients)


def steady_series(record, beats, seed=0):
    """So many beat times."""
    mean_s, coefficients, noise_s = _fitted(record)
    noise = np.random.default_rng(seed).normal(0, noise_s, beats)
    return np.cumsum(mean_s + signal.lfilter([1], np.r_[1, -coefficients], noise))
