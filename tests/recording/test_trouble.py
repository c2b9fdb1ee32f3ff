"""A recording that cannot be written is blamed on its true cause, and nothing of it is lost."""

import errno
import math
import sqlite3
from contextlib import closing

import pytest

from ansmon.core.events import Ecg
from ansmon.core.folders import recordings_folder
from ansmon.live.alerts import Alert
from ansmon.live.assembly import Request, assemble
from ansmon.recording.reader import open_recording
from ansmon.recording.trouble import explain
from tests.rigs.live import Run, monitoring


def count(events):
    return sum(len(event.values) for event in events if isinstance(event, Ecg))


def stored(*files):
    return sum(count(open_recording(file).events()) for file in files)


@pytest.mark.parametrize("put_back", [False, True])
def test_a_renamed_recording(tmp_path, put_back):
    file, renamed = tmp_path / "a.ansmon", tmp_path / "b.ansmon"
    with monitoring("sim:rest", speed=20, record=file) as run:
        run.until(lambda status: status.recording)
        file.rename(renamed)
        run.until(lambda status: status.alerts)
        if put_back:
            renamed.rename(file)
            run.until(lambda status: not status.alerts)
    text = run.all(Alert)[0].text
    assert "renamed" in text
    assert "disk" not in text
    assert (f"The recording is in {file}" in run.notices) == put_back
    assert ("renamed" in run.failure()) != put_back
    assert stored(*[file] if put_back else [renamed, *recordings_folder().iterdir()]) == count(run.items)


def test_a_recording_that_another_program_has_locked(tmp_path):
    file = tmp_path / "a.ansmon"
    with monitoring("sim:rest", speed=20, record=file) as run:
        run.until(lambda status: status.recording)
        with closing(sqlite3.connect(file, timeout=60)) as other:
            other.execute("BEGIN EXCLUSIVE")
            run.until(lambda status: status.alerts)
        run.until(lambda status: not status.alerts)
    assert "in use by another" in run.all(Alert)[0].text
    assert stored(file) == count(run.items)


def test_of_two_monitors_given_one_name_the_later_records_beside_it(tmp_path):
    file, runs = tmp_path / "a.ansmon", [Run(), Run()]
    for run, duration_s in zip(runs, (10, 20), strict=True):
        request = Request(source="sim:rest", speed=math.inf, duration_s=duration_s, record=file)
        run.monitor = assemble(request, [run])
    for run in runs:
        run.monitor.start()
        run.monitor.wait()
    (beside,) = set(tmp_path.glob("*.ansmon")) - {file}
    assert (
        runs[1].failure()
        == f"{file} is in use by another monitor or program. This run is in {beside} instead."
    )
    assert [stored(file), stored(beside)] == [count(run.items) for run in runs]
    assert not runs[1].all(Alert)


@pytest.mark.parametrize(
    "number", [errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.EIO, errno.ENOENT]
)
def test_only_a_full_disk_is_told_to_make_room(number):
    cause, cure = explain(OSError(number, "the cause", "private.ansmon"))
    assert ("room" in cure) == (number in (errno.ENOSPC, errno.EDQUOT))
    assert "private" not in cause
