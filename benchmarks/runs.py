"""Whole recordings through the engine, as tables with a frame a second."""

import numpy as np

from ansmon import Engine
from ansmon.output import every
from benchmarks import DATA


def _run(engine, push, pieces, stride):
    outputs = []
    for piece in [*pieces, None]:
        output = engine.finish() if piece is None else push(piece)
        outputs.append((dict(every(output.frames, stride)), dict(output.beats)))
    return [joined(tables) for tables in zip(*outputs, strict=True)]


def joined(tables):
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def of_beats(beat_s, settings=None, stride=200):
    """The frames and the beats."""
    engine = Engine(settings=settings)
    return _run(engine, engine.push_beats, np.array_split(beat_s, len(beat_s) // 1000 + 1), stride)


def of_ecg(samples, rate_hz, stride=200):
    engine = Engine(rate_hz)
    return _run(engine, engine.push_ecg, np.array_split(samples, len(samples) // 200_000 + 1), stride)


def of_file(path, stride=200):
    """Of beat times in a CSV file, or of a WFDB record's first signal. `path` is within the data folder."""
    path = DATA / path
    if path.suffix == ".csv":
        return of_beats(np.loadtxt(path, skiprows=1), stride=stride)
    return of_ecg(*read_ecg(path), stride)


def read_ecg(path, channel=0):
    import wfdb

    record = wfdb.rdrecord(str((DATA / path).with_suffix("")), channels=[channel])
    return record.p_signal[:, 0], record.fs


def rows(table, which):
    return {name: column[which] for name, column in table.items()}


def during(frames, start_s, end_s):
    return rows(frames, (frames["time_s"] >= start_s) & (frames["time_s"] < end_s))
