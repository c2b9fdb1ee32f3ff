import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ansmon import InputError
from ansmon.core.events import Ecg, Marker, Notice
from ansmon.recording.checks import Order
from ansmon.recording.reader import open_recording

ROWS = ["battery", "contact", "anchor", "ecg", "gap", "beats", "marker", "baseline"]


def edited(folder, change, *arguments):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
        database.execute(change, arguments) if arguments else database.executescript(change)
        database.commit()
        (folder / "a").write_bytes(database.serialize())
    return open_recording(folder / "a")


def replaced(folder, kind, old, new):
    return edited(folder, "UPDATE events SET fields = replace(fields, ?, ?) WHERE kind = ?", old, new, kind)


def assert_stops_at(recording, kind, cause):
    *before, notice = recording.events()
    assert isinstance(notice, Notice)
    assert cause in notice.text
    assert len(before) == ROWS.index(kind)
    assert recording.length_s is None or 0 <= recording.length_s < 1000


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("battery", "77", '"77"', "percent cannot be"),
        ("battery", "77", "-1", "-1 %"),
        ("contact", "true", '"false"', "touching cannot be"),
        ("anchor", "1800000000.0", "1e300", "unix_s cannot be"),
        ("ecg", "100.0", "0", "0 Hz"),
        ("ecg", "100.0", "1e9", "1e+09 Hz"),
        ("ecg", "0.5", "NaN", "origin_s cannot be"),
        ("ecg", '"origin_s":0.5,', "", "'origin_s' is missing"),
        ("ecg", ":10,", f":{'9' * 400},", "first cannot be"),
        ("ecg", "<f4", "<i4", "dtype cannot be"),
        ("gap", "0.61", "0.2", "goes back"),
        ("gap", "2.0", "0.3", "from 0.61 s to 0.3 s"),
        ("gap", "2.0", "1e8", "31 days"),
        ("marker", "3.1", "null", "time_s cannot be"),
        ("marker", '"Stand up"', "7", "text cannot be"),
        pytest.param("baseline", "3.1", "[" * 2000, "recursion", id="nested without end"),
    ],
    ids=lambda value: value[:20],
)
def test_reading_stops_at_a_row_that_no_run_wrote(tmp_path, kind, old, new, cause):
    assert_stops_at(replaced(tmp_path, kind, old, new), kind, cause)


@pytest.mark.parametrize(
    ("kind", "numbers", "cause"),
    [
        ("ecg", [], "without samples"),
        ("beats", [], "without usable"),
        ("beats", [2, np.nan, 4], "without usable"),
        ("beats", [2, 4, 3], "go back"),
        ("beats", [2, 1e8], "leap ahead"),
        ("beats", [1, 3], "goes back"),
        ("beats", [1e8], "leaps"),
    ],
)
def test_reading_stops_at_an_array_that_no_run_wrote(tmp_path, kind, numbers, cause):
    data = np.array(numbers, "<f8").tobytes()
    assert_stops_at(edited(tmp_path, "UPDATE events SET data = ? WHERE kind = ?", data, kind), kind, cause)


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("simulated", "false", "9999999999"),
        ("duration_s", "600.0", "NaN"),
        ("duration_s", "600.0", '"600"'),
        ("settings", "false", '"false"'),
        ("settings", "20.0", "2"),
        ("settings", '"model": "levels", ', ""),
        ("settings", "[1, 2, 3]", "[1, 2, true]"),
        pytest.param("source", '"P', "[" * 2000, id="nested without end"),
    ],
)
def test_a_damaged_description_is_refused(tmp_path, key, old, new):
    with pytest.raises(InputError, match="is damaged"):
        edited(tmp_path, "UPDATE meta SET value = replace(value, ?, ?) WHERE key = ?", old, new, key)


def test_a_view_is_not_taken_for_a_table(tmp_path):
    with pytest.raises(InputError, match="table is missing"):
        edited(tmp_path, "ALTER TABLE events RENAME TO old; CREATE VIEW events AS SELECT * FROM old")


def test_a_marker_with_half_a_character_can_be_written_out(tmp_path):
    assert Marker(3.1, "Stand ?") in list(replaced(tmp_path, "marker", "up", "\\ud800").events())


def test_ecg_may_go_on_for_over_31_days_but_not_skip_a_row():
    order, day = Order(), np.broadcast_to(0.0, 8_640_000)
    for number in range(40):
        order.check(Ecg(day, 100, first=number * len(day)))
    with pytest.raises(ValueError, match="leaps"):
        order.check(Ecg(day, 100, first=40 * len(day) + 50))
