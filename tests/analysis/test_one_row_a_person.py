"""However a study's files are added, moved and analysed again, each person counts once."""

import json
import os
import shutil
import sys
import unicodedata
from pathlib import Path

import pytest

from ansmon import InputError, analyze
from ansmon.studies.comparison.cohort import read_cohort
from ansmon.studies.comparison.study import Question, study
from tests.analysis.test_result_folders import SAMPLES, analysed, cohort, contents, person, run, summary  # noqa: F401
from tests.rigs.signals import simulated_ecg


@pytest.fixture
def groups():
    for seed, name in enumerate(["patients/1", "patients/2", "controls/1", "controls/2"]):
        person(f"data/{name}.csv", seed)


def compared():
    """How many each group has, and the notes."""
    result = study(read_cohort([Path("out/cohort.csv")]), Question(measures=["rmssd_ms"]))
    (comparisons,) = result.comparisons.values()
    sizes = {level: len(values) for level, values in comparisons[-1].samples.items()}
    return sizes, " ".join(result.notes)


@pytest.mark.usefixtures("groups")
def test_a_folder_that_changes_its_name_with_the_other_files_leaves_no_twin():
    run("data/patients")
    first = contents("out/1")
    assert "moved to" in run("data")
    assert contents("out/1/earlier-1") == first
    assert compared()[0] == {"patients": 2, "controls": 2}

    analyze(person("data/patients/2.csv", 9).absolute(), "out", report=False)
    assert sorted(row["results"] for row in cohort()) == ["2", "controls_1", "controls_2", "patients_1"]
    run("data/patients", "--model", "levels")
    run("data")
    assert compared()[0] == {"patients": 2, "controls": 2}


@pytest.mark.usefixtures("groups")
def test_a_file_that_was_moved_to_another_group_is_only_in_that():
    run("data")
    Path("data/patients/2.csv").rename("data/controls/3.csv")
    run("data")
    assert compared()[0] == {"patients": 1, "controls": 3}


def test_results_that_the_user_put_by_and_those_of_a_copy_stay():
    run(person("a.csv"), person("b.csv", 2))
    Path("out/a").rename("out/first_a")
    run("a.csv", "b.csv", shutil.copy("b.csv", "c.csv"))
    assert not list(Path("out").glob("*/earlier-*"))


@pytest.mark.usefixtures("groups")
def test_the_old_results_of_a_file_that_now_fails_are_not_compared():
    run("data")
    good = Path("data/patients/1.csv").read_text()
    Path("data/patients/1.csv").write_text("garbage")
    Path("data/notes.txt").write_text("no recording")
    run(Path("data").absolute(), status=2)
    assert compared()[0] == {"patients": 1, "controls": 2}

    Path("data/patients/1.csv").write_text(good)
    Path("data/notes.txt").unlink()
    run("data")
    assert not any(row["error"] for row in cohort())


def test_the_batterys_table_follows_what_analyze_moves_aside_and_tells_doubts():
    Path("tests.csv").write_text("test,start_s,end_s\nvalsalva,35,75\n")
    run(person("a.csv"), person("b.csv", 2), "--events", "tests.csv", command="battery")
    assert [bool(row["doubt"]) for row in cohort("out/battery.csv")] == [False, True] * 2
    assert "is doubtful" in " ".join(study(read_cohort([Path("out/battery.csv")]), Question()).notes)
    kept = cohort("out/battery.csv")[:2]
    run(person("b.csv", 3))
    assert cohort("out/battery.csv") == kept
    assert "differed" not in run("a.csv", "b.csv", "--events", "tests.csv", command="battery")


@pytest.mark.usefixtures("groups")
def test_groups_survive_a_spreadsheet_and_a_path_that_leads_up(monkeypatch):
    Path("data/patients/here").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("data/patients/here")
        run("../1.csv", "../2.csv", out="../../../out")
    assert {row["group"] for row in cohort()} == {"patients"}
    table = Path("out/cohort.csv")
    Path("out/old").mkdir()
    shutil.copy(SAMPLES / "summary_1.json", "out/old/summary.json")
    changed = table.read_text().replace(",patients,", ",mine,") + "old.csv,Kränke,whole,old,\n"
    table.write_text(changed.replace(",", ";"), "cp1252")
    assert "cohort.earlier-1.csv" in run(person("c.csv"))
    assert [row["group"] for row in cohort()][:3] == ["patients", "patients", "Kränke"]


def test_a_changed_group_is_not_overwritten_without_a_word():
    run(person("a/1.csv"), person("a/2.csv", 2))
    changed = Path("out/cohort.csv").read_bytes().replace(b",a,", b",mine,")
    Path("out/cohort.csv").write_bytes(changed)
    run("a")
    assert Path("out/cohort.earlier-1.csv").read_bytes() == changed


@pytest.mark.usefixtures("groups")
def test_running_each_group_again_pushes_no_one_out():
    for given in "data", "data/patients", "data/controls":
        run(given)
        assert compared()[0] == {"patients": 2, "controls": 2}
    analyze("data/patients/1.csv", "out", report=False)
    assert compared()[0] == {"patients": 2, "controls": 2}
    assert summary("out/1")["input"]["folder"].endswith("patients")


@pytest.mark.usefixtures("groups")
@pytest.mark.parametrize("runs", [["data/controls"], ["data/patients", "data/controls/3.csv"]])
def test_nor_does_a_control_who_comes_later_with_a_patients_number(runs):
    person("data/patients/3.csv", 5)
    run("data")
    person("data/controls/3.csv", 6)
    for given in runs:
        run(given)
    assert compared()[0] == {"patients": 3, "controls": 3}


def as_the_release_left_them():
    for file in Path("out").glob("*/summary.json"):
        stored = summary(file.parent)
        del stored["input"]["folder"], stored["input"]["sha256"]
        file.write_text(json.dumps(stored))


@pytest.mark.usefixtures("groups")
def test_nor_does_it_after_the_release_analysed_them():
    run("data")
    as_the_release_left_them()
    run("data/patients")
    run("data/controls")
    assert compared()[0] == {"patients": 2, "controls": 2}


@pytest.mark.usefixtures("groups")
def test_a_file_that_was_corrected_and_moved_to_the_other_group_counts_once():
    person("data/patients/7.csv", 7)
    run("data")
    Path("data/patients/7.csv").unlink()
    person("data/controls/7.csv", 8)
    run("data")
    assert compared()[0] == {"patients": 2, "controls": 3}


@pytest.mark.usefixtures("groups")
def test_results_whose_recording_was_deleted_are_not_pushed_out_by_another_group():
    run("data")
    run("data/patients")
    Path("data/patients/1.csv").unlink()
    run("data/controls")
    assert compared()[0] == {"patients": 2, "controls": 2}


def copy_study(monkeypatch):
    for name in "data", "out":
        shutil.copytree(name, f"copy/{name}")
    monkeypatch.chdir("copy")


def move_study(monkeypatch):
    Path("moved").mkdir()
    for name in "data", "out":
        Path(name).rename(f"moved/{name}")
    monkeypatch.chdir("moved")


@pytest.mark.usefixtures("groups")
def test_nor_does_it_after_the_study_was_moved(monkeypatch):
    run("data")
    run("data/patients")
    move_study(monkeypatch)
    run("data/controls")
    assert compared()[0] == {"patients": 2, "controls": 2}


@pytest.mark.usefixtures("groups")
def test_a_file_that_fails_after_the_study_was_moved_is_not_compared(monkeypatch):
    run("data")
    move_study(monkeypatch)
    Path("data/patients/1.csv").write_text("garbage")
    run("data", status=2)
    assert compared()[0] == {"patients": 1, "controls": 2}


@pytest.mark.parametrize("files", [["rr.csv"], ["pre/rr.csv", "post/rr.csv"]])
def test_people_who_are_enrolled_later_push_no_one_out(files):
    for number in range(5):
        for visit, file in enumerate(files):
            person(f"data/sub-{number}/{file}", 2 * number + visit)
        if number:
            run("data" if number == 1 else f"data/sub-{number}")
            assert len({row["sha256"] for row in cohort()}) == len(cohort()) == (number + 1) * len(files)


def test_a_cleaned_copy_of_a_study_takes_its_place():
    for seed, study_name in enumerate(["raw", "clean"]):
        for number in range(3):
            person(f"{study_name}/sub-{number}/pre/rr.csv", 10 * seed + number)
        run(study_name)
    assert [row["file"][:5] for row in cohort()] == 3 * ["clean"]


@pytest.mark.parametrize(
    ("runs", "count"),
    [
        (["d/p1.txt d/p2.txt d/p10.txt", "d/p1.csv"], 3),
        (["raw/s1/ecg/rr.csv raw/s2/ecg/rr.csv", "raw/s3/ecg/rr.csv", "clean/s3/ecg/rr.csv"], 3),
        (["ill/1.csv well/1.csv", "ill/1.csv", "ill_v2/1.csv"], 2),
    ],
)
def test_so_does_a_cleaned_copy_of_one_file(runs, count):
    for seed, name in enumerate(sorted(set(" ".join(runs).split()))):
        person(name, seed)
    for files in runs:
        run(*files.split())
    assert len(cohort()) == count
    assert Path(runs[-1]) in {Path(row["file"]) for row in cohort()}


@pytest.mark.usefixtures("groups")
def test_a_file_that_was_copied_to_a_new_group_counts_once():
    run("data")
    run("data/patients")
    shutil.copytree("data/patients", "data/treated")
    run("data/treated")
    assert compared()[0] == {"treated": 2, "controls": 2}


def test_a_file_that_took_the_name_of_another_counts_once():
    for seed, name in enumerate("abc"):
        person(f"data/{name}.csv", seed)
    run("data")
    Path("data/b.csv").rename("data/x.csv")
    Path("data/a.csv").rename("data/b.csv")
    run("data/x.csv")
    assert len({row["sha256"] for row in cohort()}) == len(cohort()) == 3


@pytest.mark.usefixtures("groups")
def test_a_table_that_lost_all_its_rows_is_still_kept_up():
    Path("tests.csv").write_text("test,start_s,end_s\nstand,40,90\n")
    run("data/patients")
    run("data/controls", "--events", "tests.csv", command="battery")
    assert cohort() == []
    run("data/patients/1.csv")
    assert [row["results"] for row in cohort()] == ["1"]


@pytest.mark.usefixtures("groups")
def test_each_group_can_be_run_again_in_a_copy_of_the_study(monkeypatch):
    run("data")
    copy_study(monkeypatch)
    for given in "data/patients", "data/controls", "data":
        run(given)
        assert compared()[0] == {"patients": 2, "controls": 2}


@pytest.mark.usefixtures("groups")
def test_a_group_that_is_renamed_in_a_copy_of_the_study_counts_once(monkeypatch):
    run("data")
    copy_study(monkeypatch)
    Path("data/patients").rename("data/ill")
    run("data")
    assert compared()[0] == {"ill": 2, "controls": 2}


@pytest.mark.skipif(sys.platform == "win32", reason="Links need a privilege.")
@pytest.mark.usefixtures("groups")
def test_a_linked_folder_counts_and_a_pattern_can_resume():
    Path("data/controls").rename("elsewhere")
    Path("data/controls").symlink_to("../elsewhere")
    Path("data/patients/up").symlink_to("..")
    Path("data/latest").symlink_to("patients")
    assert "4 of 4" in run("data", out="data/out")
    assert {row["group"] for row in cohort("data/out/cohort.csv")} == {"patients", "controls"}
    assert "4 of the 4 files were done" in run(*sorted(Path("data").iterdir()), out="data/out")


def test_both_tables_keep_everyone_whichever_command_runs_on_whichever_part():
    Path("tests.csv").write_text("test,start_s,end_s\nstand,40,90\n")
    for seed, folder in enumerate(["data/ill/pre", "data/ill/post", "data/well/pre", "data/well/post"]):
        person(f"{folder}/1.csv", seed)
    steps = [(command, "data") for command in ("analyze", "battery")]
    steps += [("analyze", "data/ill"), ("battery", "data/well"), ("analyze", "data/well/pre")]
    steps += [("battery", "data/ill/pre"), ("analyze", "data/ill/post"), ("battery", "data")]
    for number, (command, given) in enumerate(steps):
        assert "differed" not in run(given, "--events", "tests.csv", command=command)
        for table, stored in [("cohort.csv", "summary.json"), ("battery.csv", "battery.json")][: number + 1]:
            rows = [row for row in cohort(f"out/{table}") if row["segment"] == "whole"]
            assert len(rows) == len({row["sha256"] for row in rows}) == 4, (number, table)
            assert all(row["sha256"] in Path("out", row["results"], stored).read_text() for row in rows)


@pytest.mark.usefixtures("groups")
def test_both_tables_follow_results_that_made_room_for_an_analysis_that_fails():
    Path("tests.csv").write_text("test,start_s,end_s\nstand,40,90\n")
    for given in "data", "data/patients":
        run(given)
        run(given, "--events", "tests.csv", command="battery")
    with pytest.raises(InputError):
        analyze("data/controls/1.csv", "out", channel="absent")
    for table, stored in ("cohort.csv", "summary.json"), ("battery.csv", "battery.json"):
        assert all(
            row["sha256"] in Path("out", row["results"], stored).read_text() for row in cohort(f"out/{table}")
        )


def test_a_corrected_header_is_noticed_whichever_file_was_named():
    for name in "ab":
        Path(f"{name}.hea").write_text(f"{name} 1 250\n{name}.dat 16 1000/mV 16 0 0 0 0 ECG\n")
        (1000 * simulated_ecg(20)).astype("<i2").tofile(f"{name}.dat")
    run("a.dat", "b.dat")
    assert "moved" not in run("a.hea", "b.hea")
    run("a.dat", "b.dat")
    Path("a.hea").write_text(Path("a.hea").read_text().replace("250", "200"))
    run("a.dat", "b.dat")
    assert summary("out/a")["duration_s"] == pytest.approx(25, abs=0.1)


def test_tables_that_were_copied_after_each_run_can_be_compared():
    for seed, group in enumerate("ab"):
        run(person(f"{group}/{group}1.csv", seed), person(f"{group}/{group}2.csv", seed + 2))
        shutil.copy("out/cohort.csv", f"{group}.csv")
    assert len(read_cohort([Path("a.csv"), Path("b.csv")]).rows) == 4


def test_a_name_matches_however_its_accents_are_stored():
    file = person(unicodedata.normalize("NFD", "José.csv"))
    Path("events.csv").write_text("file,test,start_s,end_s\nJosé,rest,10,90\n", "utf-8")
    Path("with.csv").write_text("file,age\nJosé,40\n", "utf-8")
    run(file, person("b.csv", 2), "--events", "events.csv")
    rows = read_cohort([Path("out/cohort.csv")], Path("with.csv")).rows
    assert [(row["segment"], row["age"]) for row in rows] == [("whole", "40"), ("rest", "40"), ("whole", "")]


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems allow only Unicode in names.")
def test_names_that_are_no_unicode_keep_their_rows():
    files = [
        person(os.fsdecode(name), seed) for seed, name in enumerate([b"M\xfcller.csv", b"M\xf6ller.csv"])
    ]
    run(*files)
    assert "differed" not in run(*files)
    assert len(cohort()) == 2
