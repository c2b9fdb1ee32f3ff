import math
import os
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ansmon import InputError, Settings, analyze
from ansmon.core.events import Anchor, Baseline, Battery, Contact, Doubt, Ecg, Gap, Marker, Notice
from ansmon.core.folders import recordings_folder
from ansmon.live import recorder
from ansmon.live.alerts import Alert
from ansmon.recording.reader import open_recording
from ansmon.recording.writer import RecordingWriter
from ansmon.weights import Weights
from tests.rigs.command import ansmon, wait_until
from tests.rigs.live import monitoring
from tests.rigs.signals import assert_same, simulated_ecg


def record(path, duration_s=80, **request):
    with monitoring("sim:rest", speed=math.inf, duration_s=duration_s, record=path, **request) as run:
        run.monitor.wait()
    return run


def samples(path):
    return np.concatenate([e.values for e in open_recording(path).events() if isinstance(e, Ecg)])


def test_replay_and_analysis_give_the_live_frames_with_the_live_settings(tmp_path):
    file = tmp_path / "a.ansmon"
    live = record(file, choices={"model": "levels", "poincare": "exact"}).output
    with monitoring(file, speed=math.inf) as again:
        again.monitor.wait()
    assert_same(again.output.frames, live.frames)
    assert again.monitor.status.simulated

    summary = analyze(file, tmp_path, step_s=0.005, report=False)
    table = pd.read_csv(tmp_path / "a/indices.csv", dtype={"caution": str}).fillna({"caution": ""})
    pd.testing.assert_frame_equal(table, pd.DataFrame(dict(live.frames)), atol=1e-6, rtol=0)
    assert (summary["input"]["simulated"], summary["settings"]["model"]) == (True, "levels")

    ansmon("analyze", file, "--out", tmp_path, "--no-report", "--model", "differences")
    assert '"model": "differences",\n    "poincare": "exact"' in (tmp_path / "a/summary.json").read_text()


def test_format_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a")) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
    recording = open_recording(tmp_path / "a")
    battery, contact, anchor, ecg, gap, beats, marker, baseline, doubt = recording.events()
    assert (battery, contact, anchor) == (Battery(77), Contact(True), Anchor(0, 1.8e9))
    assert (gap, marker, baseline) == (Gap(0.61, 2, "link lost"), Marker(3.1, "Stand up"), Baseline(3.1))
    assert (ecg.values.tolist(), ecg.time_s.tolist(), beats.time_s.tolist()) == (
        [1, -2],
        [0.6, 0.61],
        [2, 3.1],
    )
    with monitoring(tmp_path / "a", speed=math.inf) as run:
        run.monitor.wait()
    assert (doubt, [alert.kind for alert in run.all(Alert)]) == (Doubt("Too fast."), ["timing"])
    assert "Too fast." in analyze(tmp_path / "a", tmp_path / "out", report=False)["warnings"]
    weights = Weights(sai=(1, 2, 3), pai=(1, 2, 3, 4, 5, 6, 7, 8))
    choices = {"model": "levels", "poincare": "exact", "correction": False, "weights": weights}
    assert recording.settings == Settings(poincare_window_s=20, csi_weight=2, cpi_weight=9, **choices)
    assert (recording.duration_s, recording.length_s) == (600, 2.5)


def test_the_wall_clock_of_a_replay_never_jumps_back_to_the_recorded_day(tmp_path):
    record(file := tmp_path / "a.ansmon", 2)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("INSERT INTO events VALUES (-1, 'anchor', ?, NULL)", ['{"time_s":0,"unix_s":1e9}'])
        database.execute("UPDATE events SET id = 1000 WHERE id = (SELECT max(id) FROM events)")
        database.execute("UPDATE events SET id = 999 WHERE id = -1")
    started = time.time()
    with monitoring(file, speed=math.inf) as run:
        run.monitor.wait()
    assert [anchor.unix_s >= started - 2 for anchor in run.all(Anchor)] == [True]


def test_an_unforeseen_failure_to_write_raises_the_alert_too(tmp_path, monkeypatch):
    with monitoring("sim:rest", speed=20, record=tmp_path / "a.ansmon") as run:
        with monkeypatch.context() as patch:
            patch.setattr(RecordingWriter, "append", None)
            run.until(lambda status: status.alerts)
        run.until(lambda status: not status.alerts)
    assert len(samples(tmp_path / "a.ansmon")) == sum(len(ecg.values) for ecg in run.all(Ecg))


def test_a_recording_is_one_private_file_and_never_overwrites(tmp_path):
    record(tmp_path / "a.ansmon", 2)
    (file,) = tmp_path.iterdir()
    assert os.name != "posix" or file.stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="never overwrites"):
        record(file)
    writers = [RecordingWriter.in_folder(tmp_path, {}) for _ in range(3)]
    assert len({writer.path for writer in writers}) == 3


@pytest.mark.parametrize(
    ("change", "cause"), [("PRAGMA user_version = 2", "Upgrade"), ("PRAGMA application_id = 0", "no ansmon")]
)
def test_other_databases_are_refused(tmp_path, change, cause):
    record(tmp_path / "a.ansmon", 2)
    with closing(sqlite3.connect(tmp_path / "a.ansmon")) as database:
        database.execute(change)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "a.ansmon")


def test_a_copy_cut_short_gives_what_it_holds_with_a_warning(tmp_path):
    file = tmp_path / "a.ansmon"
    record(file)
    os.truncate(file, file.stat().st_size // 2)
    held = samples(file)
    assert len(held) > 30 * 250
    np.testing.assert_array_equal(held, simulated_ecg(80)[: len(held)])
    assert isinstance(list(open_recording(file).events())[-1], Notice)


class Disk:
    """Makes SQLite itself report a full disk, for every file but a rescue's."""

    def __init__(self, monkeypatch):
        self.full, append = False, RecordingWriter.append

        def limited(writer, rows):
            pages = 1 if self.full and writer.path.name == "a.ansmon" else 10**6
            writer._database.execute(f"PRAGMA max_page_count = {pages}")
            append(writer, rows)

        monkeypatch.setattr(RecordingWriter, "append", limited)


@pytest.mark.parametrize("backlog_bytes", [10**8, 20_000])
def test_a_full_disk_raises_an_alert_while_monitoring_goes_on(tmp_path, monkeypatch, backlog_bytes):
    monkeypatch.setattr(recorder, "BACKLOG_BYTES", backlog_bytes)
    disk, file = Disk(monkeypatch), tmp_path / "a.ansmon"
    with monitoring("sim:rest", speed=20, record=file) as run:
        run.until(lambda status: status.recording)
        disk.full = True
        run.until(lambda status: status.alerts)
        run.until_time(run.monitor.status.time_s + 20)
        disk.full = False
        run.until(lambda status: not status.alerts)
    assert [(alert.kind, alert.active) for alert in run.all(Alert)] == [("disk", True), ("disk", False)]
    gaps = [event for event in open_recording(file).events() if isinstance(event, Gap)]
    if backlog_bytes > 10**6:
        np.testing.assert_array_equal(samples(file), np.concatenate([ecg.values for ecg in run.all(Ecg)]))
    else:
        assert {gap.reason for gap in gaps} == {"disk full"}
        assert analyze(file, tmp_path, report=False)["duration_s"] == pytest.approx(
            run.monitor.status.time_s, abs=0.01
        )


def test_what_a_disk_never_took_is_saved_elsewhere(tmp_path, monkeypatch):
    Disk(monkeypatch).full = True
    run = record(tmp_path / "a.ansmon", 30)
    (rescued,) = recordings_folder().iterdir()
    assert str(rescued) in run.failure()
    assert len(samples(rescued)) >= 30 * 250


KILLED = """
import os, sys, time
from ansmon.engine import compiling
from ansmon.live.assembly import Request, assemble
from ansmon.core.events import Ecg
from ansmon.live.monitor import Consumer
from pathlib import Path

class Witness(Consumer):
    def take(self, item):
        if isinstance(item, Ecg):
            os.write(log, b"%f\\n" % item.end_s)

compiling.prepare()
for name in sys.argv[1:]:
    if (pid := os.fork()) == 0:
        log = os.open(name + ".log", os.O_WRONLY | os.O_CREAT)
        monitor = assemble(Request(source="sim:rest", record=Path(name), duration_s=60), [Witness()])
        monitor.start()
        monitor.wait()
        os._exit(0)
    print(pid, flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs fork and SIGKILL")
def test_after_sigkill_at_any_moment_the_recording_opens_and_lacks_at_most_two_seconds(tmp_path):
    files = [tmp_path / f"{number}.ansmon" for number in range(30)]
    with subprocess.Popen([sys.executable, "-c", KILLED, *files], stdout=subprocess.PIPE) as parent:
        children = [int(parent.stdout.readline()) for _ in files]
    wait_until(lambda: all(file.exists() for file in files))
    time.sleep(2)
    moments = random.Random(1)
    for child in children:
        time.sleep(moments.uniform(0, 0.2))
        os.kill(child, 9)
    for file in files:
        seen_s = float(Path(f"{file}.log").read_text().split()[-1])
        held = samples(file)
        assert len(held) / 250 >= seen_s - 2
        np.testing.assert_array_equal(held, simulated_ecg(80)[: len(held)])
