"""Signals to test with, and ways to run the engine over them."""

from functools import cache

import numpy as np

from ansmon import Engine, Output
from ansmon.core.events import Ecg
from ansmon.sources.simulator.body import REST, Body
from ansmon.sources.simulator.scripts import SCRIPTS, simulate


@cache
def simulated_ecg(seconds, script="rest"):
    """250 Hz, in mV. Copy it before you change it."""
    return np.concatenate([e.values for e in simulate(SCRIPTS[script], seconds) if isinstance(e, Ecg)])


@cache
def simulated_beats(seconds, seed=1):
    body, beats = Body(seed), []
    while body.time_s < seconds:
        beats.append(body.step(REST))
    return np.array([beat for beat in beats if beat is not None])


def from_ecg(samples, rate_hz=250, settings=None):
    engine = Engine(rate_hz, settings)
    return Output.join([engine.push_ecg(samples), engine.finish()])


def from_beats(time_s, settings=None):
    engine = Engine(settings=settings)
    return Output.join([engine.push_beats(time_s), engine.finish()])


def during(frames, field, start_s, end_s=np.inf):
    time_s = frames["time_s"]
    return frames[field][(time_s >= start_s) & (time_s < end_s)]


def assert_same(table, other):
    for field, column in dict(table).items():
        np.testing.assert_array_equal(column, other[field], err_msg=field)


def write_csv(path, header, *columns, fmt="%.6f"):
    np.savetxt(path, np.column_stack(columns), fmt, ",", header=header, comments="")
    return path
