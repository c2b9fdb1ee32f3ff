import math
from pathlib import Path

import pytest

from ansmon import InputError
from ansmon.core.segments import Segment
from ansmon.sources.events_file import read_events
from ansmon.sources.text.table import read_table
from ansmon.writers.tables import write_rows

PLAIN = "test,start_s,end_s\nStå,10.5,70\nvalsalva,1100.5,1200\n"


def saved(tmp_path, content):
    (path := tmp_path / "events.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\nWard 3;;\n\nEnd (s);Start (s);Label\n70;10,5;Stå\n;;\n1.200;1.100,5;valsalva\n",
        "Name,Start,End\nStå,0:10.5,0:01:10\nvalsalva,0:18:20.5,20:00\n",
        "event,start,end\n,ms,min\nStå,10500,70 s\nvalsalva,1100500,20\n",
        PLAIN + "Total,1111,1270\n",
    ],
    ids=range(6),
)
def test_events_are_the_same_however_they_are_saved(tmp_path, content):
    segments = read_events(saved(tmp_path, content)).for_file(Path("any.edf"))
    assert segments == [Segment("Stå", 10.5, 70), Segment("valsalva", 1100.5, 1200)]


def test_a_row_can_be_for_one_recording(tmp_path):
    files = ["", "s1", "S1.EDF", "day1\\s1.edf", "day2/s1.edf", "1"]
    rows = "".join(f"{file},row {n},0,1\n" for n, file in enumerate(files))
    events = read_events(saved(tmp_path, "record,kind,start_s,end_s\n" + rows))
    assert [segment.name for segment in events.for_file(Path("day1/s1.edf"))] == [
        f"row {n}" for n in range(4)
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("test,start_s\na,1\n", "no column end_s"),
        ("test,start_s,end_s\na,5,2\n", "line 2.*not after the start"),
        ("test,start_s,end_s\na,soon,2\n", "line 2: 'soon'"),
        ("test,start_s,end_s\na,1,5,2,5\n", "more cells"),
        ("test;start_s;end_s\na;1;1,200\n", "thousands"),
        ("test,start_s,end_s\nПроба,1,2\n".encode("cp1251"), "UTF-8"),
    ],
)
def test_a_fault_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_events(saved(tmp_path, content))


def test_a_table_that_ansmon_wrote_reads_back(tmp_path):
    write_rows(tmp_path / "a.csv", [{"file": "=a;-b", "SAI": -1.5}, {"file": "#2, é", "SAI": math.nan}])
    table = read_table(tmp_path / "a.csv")
    assert [row["file"] for row in table.rows] == ["=a;-b", "#2, é"]
    assert table.number(0, table.column("sai")) == -1.5
    assert math.isnan(table.number(1, "SAI"))
