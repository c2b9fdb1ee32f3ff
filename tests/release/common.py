"""What release 0.1.0 promised: programs written against it keep working, and what it stored opens whole.

A later release may add options, keys, fields and (after the released ones) columns, and may correct numbers.
So if a test here fails, mend the product. The expectations and the files in samples/ never change; a new
format gets a new sample beside the old one.

Release 0.1.0 wrote the samples from a made-up heartbeat, except those that people write: protocols_1.toml,
and mqtt_schemas_1.json, which is from its documentation.
"""

import csv
import json
import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from tests.release.internals import app

SAMPLES = Path(__file__).with_name("samples")
PROTOCOLS = SAMPLES / "protocols_1.toml"
FRAME_COLUMNS = [
    *("time_s", "sai", "pai", "sai_pai", "sai_norm", "pai_norm", "sai_kalman", "pai_kalman", "csi", "cpi"),
    *("mu_rr_ms", "sigma_rr_ms", "hr_bpm", "lf_ms2", "hf_ms2", "quality"),
]
RECORDED_SETTINGS = {
    "model": "levels",
    "poincare": "exact",
    "correction": False,
    "poincare_window_s": 20,
    "csi_weight": 2,
    "cpi_weight": 9,
    "weights": {"sai": [40.5, 12.25, -0.5], "pai": [29, -7, 11, 16, 13, 2, 5, 5.5]},
}
QUALITIES = {"good", "warming_up", "noisy", "irregular", "no_signal"}


def run(*arguments, status=0):
    """Run a command in this process, to save its start."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output


def restore_recording(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript((SAMPLES / "recording_1.sql").read_text("utf-8"))
    return path


def stored(kind):
    """The sample recording's events of one kind, read without ansmon. An array is under `data`."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript((SAMPLES / "recording_1.sql").read_text("utf-8"))
        rows = database.execute("SELECT fields, data FROM events WHERE kind = ? ORDER BY id", [kind])
        events = [(json.loads(fields), data) for fields, data in rows]
    return [one | {"data": np.frombuffer(data, one["dtype"])} if data else one for one, data in events]


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_starts_with(now, released):
    assert list(now)[: len(released)] == list(released), f"{list(now)} does not start with {list(released)}"


def assert_holds(now, released):
    """Every released value is there exactly, though a dictionary may have gained keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(now[key], value)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_holds(*pair)
    else:
        assert now == released, f"{released!r} became {now!r}"


def assert_same_shape(now, released):
    """Every released key is there at every depth, with values of the released type."""
    found = _types(now)
    for path, types in _types(released).items():
        assert path in found, f"{path} is gone"
        if known := types - {type(None)}:
            allowed = known | {int} if float in known else known
            assert set() < found[path] - {type(None)} <= allowed, f"{path} was {known}, and is {found[path]}"


def _types(content):
    """The types at each path. The items of a list share one."""
    types, waiting = defaultdict(set), [("", content)]
    for path, value in waiting:
        types[path].add(type(value))
        if isinstance(value, dict):
            waiting += [(f"{path}/{key}", one) for key, one in value.items()]
        elif isinstance(value, list):
            waiting += [(f"{path}[]", one) for one in value]
    return types
