"""What ansmon wrote is never taken for another subject."""

import shutil
from pathlib import Path

from typer.testing import CliRunner

from ansmon.cli.app import app
from tests.analysis.test_one_row_a_person import compared
from tests.analysis.test_result_folders import analysed, cohort, person, run  # noqa: F401
from tests.rigs.signals import simulated_ecg


def export(file, to, *options):
    assert CliRunner().invoke(app, ["export", file, "--out", to, *options]).exit_code == 0


def test_an_export_a_copied_table_and_the_events_are_no_subjects():
    person("study/a.csv"), person("study/b.csv", 2)
    Path("study/events.csv").write_text("test,start_s,end_s\nrest,10,90\n")
    run("study", "--events", "study/events.csv", out="study")
    export("study/a.csv", "study/a.edf")
    shutil.copy("study/cohort.csv", "study/cohort (copy).csv")
    shutil.copy("study/a/beats.csv", "study/a/beats_checked.csv")
    Path("study/b/earlier-1").mkdir()
    shutil.copy("study/b/beats.csv", "study/b/earlier-1")
    run("study", "--events", "study/events.csv")
    assert {row["results"] for row in cohort()} == {"a", "b"}


def test_exports_in_a_folder_of_their_own_are_left_out_with_a_notice_but_a_namesakes_is_not():
    person("study/a.csv"), person("study/b.csv", 2), person("elsewhere/b.csv", 3)
    Path("study/edf").mkdir()
    export("study/a.csv", "study/edf/a.edf"), export("elsewhere/b.csv", "study/edf/b.edf")
    assert "a.edf is left out, as an export of" in run("study")
    assert {row["results"] for row in cohort()} == {"a", "study_b", "edf_b"}
    assert "2 of 2" in run("study/a.csv", "study/edf/a.edf", out="both")


def test_an_export_counts_if_its_original_is_read_only_with_an_option():
    person("study/b.csv")
    Path("study/edf").mkdir()
    Path("study/a.txt").write_text("".join(f"{value:.3f}\n" for value in simulated_ecg(20)))
    export("study/a.txt", "study/edf/a.edf", "--rate", "250")
    run("study", status=2)
    assert {row["results"] for row in cohort()} == {"", "edf_a", "b"}


def test_an_export_under_another_name_is_read_and_is_noted_as_the_same_recording():
    person("study/a.csv"), person("study/b.csv", 2)
    export("study/a.csv", "study/c.edf")
    run("study")
    assert f"different forms: {Path('study/a.csv')}, {Path('study/c.edf')}." in compared()[1]
