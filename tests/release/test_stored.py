"""What users stored opens whole. test_monitor.py replays the recording too."""

import dataclasses
import datetime
import json
import shutil
import tomllib

import edfio
import numpy as np
import pytest

from ansmon import analyze
from tests.release.common import (
    PROTOCOLS,
    RECORDED_SETTINGS,
    SAMPLES,
    assert_holds,
    read_csv,
    read_json,
    run,
    stored,
)
from tests.release.internals import Preferences, load_protocols, load_templates


def as_json(value):
    return json.loads(json.dumps(dataclasses.asdict(value)))


@pytest.fixture
def home(tmp_path):
    """The configuration folder, which tests/conftest.py names in ANSMON_HOME."""
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


def test_a_recording_is_analysed_as_it_was_stored(recording, tmp_path):
    before = recording.read_bytes()
    summary = analyze(recording, tmp_path, report=False)
    assert recording.read_bytes() == before
    assert_holds(summary, {"settings": RECORDED_SETTINGS, "duration_s": 540, "input": {"simulated": True}})
    assert "made-up heartbeat" in summary["input"]["chosen"]
    assert "The clock runs fast." in summary["warnings"]
    beats_s = np.concatenate([event["data"] for event in stored("beats")])
    found_s = [float(row["time_s"]) for row in read_csv(tmp_path / "a/beats.csv")]
    assert found_s == beats_s[beats_s <= 540].tolist()


def test_a_recording_is_exported_with_its_date(recording, tmp_path):
    run("export", recording, "--out", tmp_path / "a.edf")
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert edf.startdatetime == datetime.datetime.fromtimestamp(stored("anchor")[0]["unix_s"])
    notes = {(note.onset, note.text) for note in edf.annotations}
    assert {(marker["time_s"], marker["text"]) for marker in stored("marker")} <= notes


def test_weights_open_with_their_model(tmp_path):
    (beats := tmp_path / "a.csv").write_text("rr_ms\n" + "800\n830\n815\n" * 10)
    run("analyze", beats, "--weights", SAMPLES / "weights_1.json", "--no-report", "--out", tmp_path)
    file = read_json(SAMPLES / "weights_1.json")
    released = {"model": file["model"], "weights": {"sai": file["sai"], "pai": file["pai"]}}
    assert_holds(read_json(tmp_path / "a/summary.json")["settings"], released)


def test_templates_open_from_the_configuration_folder(home):
    shutil.copy(SAMPLES / "templates_1.json", home / "templates.json")
    templates = load_templates()
    for entry in read_json(SAMPLES / "templates_1.json")["templates"]:
        one = templates[entry["test"], entry["phase"], entry["signal"]]
        assert (one.count, one.credit, list(one.change)) == (entry["count"], entry["credit"], entry["change"])
        assert list(one.time_s) == [entry["start_s"] + entry["step_s"] * n for n in range(len(one.change))]
        assert one.swing_bpm == entry["swing_bpm"] if entry["swing_bpm"] else np.isnan(one.swing_bpm)


def test_protocols_open_from_the_configuration_folder(home):
    shutil.copy(PROTOCOLS, home / "protocols.toml")
    protocols = load_protocols()
    assert_holds(as_json(protocols["paced"]), tomllib.loads(PROTOCOLS.read_text("utf-8"))["paced"])


def test_the_shipped_tests_keep_the_names_that_recordings_mark_them_by():
    released = {
        "squat": ["baseline", "squat", "stand"],
        "cold_pressor": ["baseline", "hand in", "hand out"],
        "diving": ["baseline", "mask on", "mask off"],
        "deep_breathing": ["baseline", "breathe"],
        "valsalva": ["baseline", "inhale", "strain", "release", "recovery"],
        "stand": ["baseline", "stand"],
    }
    assert_holds(
        {name: [phase.name for phase in one.phases] for name, one in load_protocols().items()}, released
    )


def test_what_the_window_remembered_opens_and_survives_a_save(home):
    shutil.copy(SAMPLES / "window_1.json", home / "window.json")
    released = read_json(SAMPLES / "window_1.json")
    del released["format"]
    assert_holds(as_json(Preferences.load()), released)
    Preferences.load().save()
    assert_holds(as_json(Preferences.load()), released)


@pytest.mark.parametrize(("sample", "measure"), [("cohort_1.csv", "sai"), ("battery_1.csv", "hr_bpm")])
def test_compare_takes_a_stored_table(sample, measure, tmp_path):
    run("compare", SAMPLES / sample, "--measure", measure, "--out", tmp_path)
    rows = [row for row in read_csv(tmp_path / "compare.csv") if row["measure"] == measure]
    medians = {row[side]: float(row[f"median_{side}"]) for row in rows for side in "ab" if row[side]}
    table = [row for row in read_csv(SAMPLES / sample) if row[measure] and row["segment"] != "whole"]
    assert medians == {row["segment"]: float(row[measure]) for row in table}


@pytest.mark.parametrize(
    ("name", "command", "report"), [("summary", "battery", "analysis"), ("battery", "analyze", "battery")]
)
def test_stored_results_survive_the_other_command(name, command, report, recording, tmp_path):
    (folder := tmp_path / "a").mkdir()
    shutil.copy(SAMPLES / f"{name}_1.json", folder / f"{name}.json")
    (folder / "report.html").write_text(page := f'<meta name="ansmon" content="{report}">')
    run(command, recording, "--no-report", "--out", tmp_path)
    assert read_json(folder / f"{name}.json") == read_json(SAMPLES / f"{name}_1.json")
    assert (folder / f"{report}-report.html").read_text() == page
