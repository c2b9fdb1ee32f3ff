"""No result is lost, and each says where it came from."""

import csv
import hashlib
import json
import os
import re
import shutil
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ansmon import __version__, analyze
from ansmon.cli.app import app
from ansmon.studies import batch
from tests.rigs.signals import simulated_beats, write_csv

SAMPLES = Path(__file__).parents[1] / "release/samples"


@pytest.fixture(autouse=True)
def analysed(tmp_path, monkeypatch):
    """The files that were worked on, all in this process."""
    files = []

    def here(work, jobs):
        for file, folder in jobs:
            files.append(file.name)
            yield batch._attempt(work, file, folder)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch, "_on_every_core", here)
    return files


def person(name, seed=1):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return write_csv(Path(name), "time_s", simulated_beats(100, seed))


def run(*arguments, status=0, command="analyze", out="out"):
    result = CliRunner().invoke(app, [command, *map(str, arguments), "--out", out, "--no-report"])
    assert result.exit_code == status, (result.output, result.exception)
    return result.output


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def cohort(name="out/cohort.csv"):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


def test_a_summary_and_its_row_say_where_they_came_from(tmp_path):
    file = person("young/a.csv")
    run(file, person("young/b.csv", 2), "--poincare", "exact")
    origin, row = summary("out/a")["input"], cohort()[0]
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    assert (origin["name"], origin["folder"], origin["sha256"]) == ("a.csv", str(tmp_path / "young"), digest)
    expected = {"folder": origin["folder"], "sha256": digest, "version": __version__, "simulated": "False"}
    expected |= {"poincare": "exact", "model": "differences", "weights": "published"}
    assert {name: row[name] for name in expected} == expected


def test_the_results_of_another_person_with_the_same_stem_are_moved_aside():
    run(person("anna/rest.csv"))
    first = contents("out/rest")
    said = run(person("ben/rest.csv", 2))
    assert re.search(r"another source \(rest.csv in .*anna\).*earlier-1", said)
    assert contents("out/rest/earlier-1") == first
    assert summary("out/rest")["input"]["folder"].endswith("ben")


def test_the_function_moves_them_aside_too_and_logs_it(caplog):
    analyze(person("a.csv"), "out", report=False)
    first = contents("out/a")
    analyze(person("a.csv", 2), "out", report=False)
    assert contents("out/a/earlier-1") == first
    assert "other content of that file" in caplog.text


def test_a_battery_of_another_person_does_not_stay_beside_an_analysis():
    Path("tests.csv").write_text("test,start_s,end_s\nstand,40,90\n")
    run(person("anna/rest.csv"), "--events", "tests.csv", command="battery")
    run(person("ben/rest.csv", 2))
    assert list(contents("out/rest/earlier-1")) == ["battery.json"]
    assert "battery.json" not in contents("out/rest")


def test_the_same_source_replaces_its_results_but_no_file_of_the_users():
    run(person("a.csv"))
    run("a.csv", "--step", 1)
    assert not list(Path("out/a").glob("earlier-*"))
    assert summary("out/a")["step_s"] == 1

    own = {"beats.csv": b"my corrections", "report.html": b"my report", "indices.parquet": b"mine"}
    for name, content in {**own, "notes.txt": b"my notes"}.items():
        Path("out/a", name).write_bytes(content)
    assert "did not write" in run("a.csv")
    assert contents("out/a/earlier-1") == own
    assert contents("out/a")["notes.txt"] == b"my notes"


def test_the_table_follows_the_results_on_disk():
    run(person("a.csv"), person("b.csv", 2), person("c.csv", 3))
    shutil.rmtree("out/c")
    run("a.csv", "--model", "levels")
    analyze(person("d.csv", 4), "out", report=False)
    rows = cohort()
    assert [(row["results"], row["model"]) for row in rows] == [
        ("a", "levels"),
        ("b", "differences"),
        ("d", "differences"),
    ]
    for row in rows:
        assert float(row["hr_bpm"]) == pytest.approx(summary(f"out/{row['results']}")["whole"]["hr_bpm"])


def test_a_table_that_the_user_has_changed_is_kept():
    run(person("a.csv"), person("b.csv", 2))
    changed = Path("out/cohort.csv").read_bytes().replace(b"whole", b"my label")
    Path("out/cohort.csv").write_bytes(changed)
    assert "cohort.earlier-1.csv" in run("a.csv", "b.csv")
    assert Path("out/cohort.earlier-1.csv").read_bytes() == changed
    assert [row["segment"] for row in cohort()] == ["whole", "whole"]


@pytest.mark.parametrize("out", ["study", "study/results"])
def test_results_are_never_taken_for_subjects(out):
    person("study/a.csv"), person("study/b.csv", 2)
    run("study", out=out)
    run("study", out="again")
    run(*sorted(Path("study").rglob("*.*")), out="by_pattern")
    for table in ("again/cohort.csv", "by_pattern/cohort.csv"):
        assert [row["results"] for row in cohort(table)] == ["a", "b"]


def test_a_cohort_resumes_and_repeats_only_what_has_changed(analysed):
    files = [person(f"{name}.csv", seed) for seed, name in enumerate("abcd")]
    run(*files[:3])
    Path("out/b/indices.csv").unlink()
    person("c.csv", 9)
    analysed.clear()
    assert "1 of the 4 files were done before" in run(*files)
    assert analysed == ["b.csv", "c.csv", "d.csv"]
    assert [row["results"] for row in cohort()] == list("abcd")

    analysed.clear()
    run(*files[:2], "--no-correction")
    assert analysed == ["a.csv", "b.csv"]


def test_results_of_the_first_release_are_listed_and_are_moved_aside_whole():
    Path("out/old").mkdir(parents=True)
    shutil.copy(SAMPLES / "summary_1.json", "out/old/summary.json")
    Path("out/old/beats.csv").write_text("time_s\n1\n")
    released = contents("out/old")
    run(person("a.csv"), person("b.csv", 2))
    row = next(row for row in cohort() if row["results"] == "old")
    assert (row["version"], float(row["sai"])) == ("0.1.0", pytest.approx(summary("out/old")["whole"]["sai"]))

    assert "may be of another source" in run(person("old.csv"))
    assert contents("out/old/earlier-1") == released


def test_a_summary_that_was_changed_is_kept_and_made_again():
    run(person("a.csv"), person("b.csv", 2))
    file = Path("out/a/summary.json")
    changed = file.read_bytes().replace(b'"format": 1,', b'"format": 1, "mine": 1,')
    file.write_bytes(changed)
    assert "changed since (summary.json)" in run("a.csv", "b.csv")
    assert contents("out/a/earlier-1") == {"summary.json": changed}
    assert "mine" not in summary("out/a")


def test_the_draft_of_a_killed_run_is_cleared_once_no_run_can_need_it():
    old, new = Path("out/a/.partial-0123456789ab"), Path("out/a/.partial-ba9876543210")
    for draft in old, new:
        draft.mkdir(parents=True)
    os.utime(old, (time.time() - 90_000,) * 2)
    run(person("a.csv"))
    assert (old.exists(), new.exists()) == (False, True)
