"""`compare` neither mixes settings nor pairs by accident."""

import base64
import json
import re
from pathlib import Path

import pytest
from scipy.stats import mannwhitneyu
from typer.testing import CliRunner

from ansmon.cli.app import app
from ansmon.errors import InputError
from ansmon.studies.comparison.cohort import read_cohort
from ansmon.studies.comparison.study import Question, study

SAMPLES = Path(__file__).parents[1] / "release/samples"
FIRST = range(1, 21)


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(rows, name="cohort.csv"):
    lines = [list(rows[0]), *(row.values() for row in rows)]
    Path(name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines), "utf-8")
    return Path(name)


def people(group, numbers, sai, **more):
    return [
        {"file": f"{group}/{n}.csv", "group": group, "hr_bpm": 60, "sai": sai + n / 100, **more}
        for n in numbers
    ]


def numbered(group, numbers, sai, **more):
    return [row | {"subject": n} for row, n in zip(people(group, numbers, sai, **more), numbers, strict=True)]


def ask(rows, extra=None, **question):
    result = study(read_cohort([write(rows)], extra), Question(measures=["sai"], **question))
    return next(iter(result.comparisons.values()))[-1], " ".join(result.notes)


def made_with(model="differences", **more):
    return {"sha256": "", "version": "0.2.0", "simulated": False, "model": model, "csi_weight": 1.0, **more}


def test_rows_of_different_settings_are_refused_by_name_unless_that_is_asked_for():
    rows = people("a", FIRST, 30, **made_with()) + people("b", FIRST, 40, **made_with("levels"))
    with pytest.raises(
        InputError, match=r"model is differences \(rows: 20, of a/1.csv.* and levels \(rows: 20, of b/"
    ):
        ask(rows)
    assert "settings differ" in ask(rows, by="model")[1]
    assert "settings" not in ask(rows, where=["group=a"])[1]
    done = CliRunner().invoke(
        app, ["compare", "cohort.csv", "--out", "out", "--mixed-settings", "--measure", "sai"]
    )
    assert done.exit_code == 0
    assert "settings differ" in Path("out/report.html").read_text("utf-8")


def test_a_setting_is_no_measure_and_is_the_same_after_a_spreadsheet():
    rows = people("a", FIRST, 30, **made_with()) + people("b", FIRST, 40, **made_with(csi_weight=1))
    assert "settings" not in ask(rows)[1]
    assert read_cohort([Path("cohort.csv")]).measures == ["hr_bpm", "sai"]


def test_a_column_of_the_users_own_may_have_the_name_of_a_setting():
    assert "settings" not in ask(people("a", FIRST, 30, model="H10") + people("b", FIRST, 40, model="H9"))[1]
    straps = write([{"stem": n, "model": "H9" if n % 2 else "H10"} for n in FIRST], "straps.csv")
    assert set(ask(people("a", FIRST, 30, **made_with()), straps, by="model")[0].samples) == {"H9", "H10"}


def test_the_settings_of_a_table_of_the_first_release_are_found_in_its_results():
    stored = json.loads((SAMPLES / "summary_1.json").read_text("utf-8"))
    for model in ("differences", "levels"):
        Path(model).mkdir()
        Path(model, "summary.json").write_text(
            json.dumps(stored | {"settings": stored["settings"] | {"model": model}})
        )
    rows = people("a", FIRST, 30, results="differences")
    with pytest.raises(InputError, match="model is differences"):
        ask(rows + people("b", FIRST, 40, results="levels"))
    assert "do not state their settings" in ask(rows + people("b", FIRST, 40, results="gone"))[1]


def test_other_versions_simulated_signals_and_copies_are_noted():
    rows = people("a", [1, 2], 30, **made_with(sha256="ab")) + people(
        "b", FIRST, 40, **made_with(version="0.1.0", simulated=True)
    )
    notes = ask(rows)[1]
    assert all(words in notes for words in ("0.2.0, 0.1.0", "SIMULATED", "one recording: a/1.csv, a/2.csv"))


@pytest.mark.parametrize("others", [FIRST, range(20, 40)], ids=["numbered alike", "one number shared"])
def test_patients_and_controls_are_not_paired_by_their_numbers(others):
    patients, controls = numbered("patients", FIRST, 40), numbered("controls", others, 30)
    found, notes = ask(patients + controls)
    expected = mannwhitneyu(*([row["sai"] for row in rows] for rows in (patients, controls)))
    assert (found.paired, found.tests[0].p) == (False, pytest.approx(expected.pvalue))
    assert "not paired" in notes


def test_pairs_that_were_asked_for_are_noted_and_are_refused_if_few():
    found, notes = ask(numbered("drug", FIRST, 40) + numbered("placebo", FIRST, 30), pair="subject")
    assert found.paired
    assert "The tests are paired" in notes
    with pytest.raises(InputError, match=r"Only 1 of the 39 values of subject \(20\)"):
        ask(numbered("drug", FIRST, 40) + numbered("placebo", range(20, 40), 30), pair="subject")


@pytest.mark.parametrize(("by", "levels"), [("group", ["before", "after"]), ("visit", ["x", "y"])])
def test_a_subject_is_the_same_person_on_another_occasion(by, levels):
    found, notes = ask(
        [row for level in levels for row in numbered(level, FIRST, ord(level[0]), visit=level)], by=by
    )
    assert found.paired
    assert "The tests are paired" in notes


@pytest.mark.parametrize(
    ("folders", "conditions", "paired"),
    [
        (("a", "b"), ("diabetes", "none"), False),
        (("chf", "normal"), ("chf", "normal"), False),
        (("chf/ecg", "normal/ecg"), ("chf", "normal"), False),
        (("all", "all"), ("diabetes", "healthy"), False),
        (("all", "all"), ("arithmetic", "reading"), True),
        (("a", "b"), ("rest", "tilt"), True),
    ],
)
def test_a_condition_may_be_an_illness_or_a_task(folders, conditions, paired):
    rows = [
        row | {"file": f"{folder}/{condition}_{row['subject']}.csv", "group": Path(folder).name}
        for folder, condition in zip(folders, conditions, strict=True)
        for row in numbered(folder, FIRST, len(condition), condition=condition)
    ]
    assert ask(rows, by="condition")[0].paired == paired


@pytest.mark.parametrize(
    ("groups", "pair", "count"),
    [
        (("ill", "well"), None, 40),
        (("chf", "controls"), None, 40),
        (("drug", "control"), None, 20),
        (("ill", "well"), "subject", 40),
        (("ill", "well"), "stem", 40),
        (("lab", "home"), "subject", 20),
        (("visit1", "visit2"), None, 20),
        (("ses-1", "ses-2"), None, 20),
        (("lab", "home"), None, 20),
        (("patients_drug", "patients_placebo"), "subject", 20),
        (("hf_patients", "copd_patients"), None, 40),
        (("tilt_study/ill", "tilt_study/well"), None, 40),
        (("tilt_study/ill", "tilt_study/well"), "subject", 40),
        (("2024-01-05", "2024-02-01"), None, 20),
    ],
)
def test_patient_1_and_control_1_are_not_pooled_into_one_person(groups, pair, count):
    rows = [
        row
        for group in groups
        for segment in ("rest", "tilt")
        for row in numbered(group, FIRST, ord(segment[0]) + ord(group[-1]) + len(group), segment=segment)
    ]
    found, notes = ask(rows, by="segment", pair=pair)
    assert (found.paired, found.tests[0].n, "another person" in notes) == (True, count, count == 40)


@pytest.mark.parametrize("folder", ["{}/{}", "{}_{}"])
def test_groups_that_are_numbered_alike_are_paired_within_each_over_their_visits(folder):
    rows = [
        row | {"group": Path(row["file"]).parent.name}
        for arm in ("ill", "sound")
        for visit in ("pre", "post")
        for row in numbered(folder.format(arm, visit), FIRST, len(arm) + 10 * len(visit), visit=visit)
    ]
    found = ask(rows, by="visit")[0]
    assert (found.paired, found.tests[0].n) == (True, 40)
    assert ask(rows, by="visit", pair="subject")[0].tests[0].n == 40


def test_pairs_that_were_asked_for_stay_within_patients_and_within_controls():
    rows = [
        row
        for people in ("patients", "controls")
        for arm in ("drug", "placebo")
        for row in numbered(f"{people}/{arm[:2]}", FIRST, ord(people[0]) + 10 * len(arm), arm=arm)
    ]
    found = ask(rows, by="arm", pair="subject")[0]
    assert (found.paired, found.tests[0].n) == (True, 40)


def test_folders_that_may_hold_the_same_people_are_named():
    rows = [row for group in ("chf", "control") for row in numbered(group, FIRST, len(group))]
    assert "(chf, control) is taken for one person" in ask(rows, by="segment")[1]


def test_the_same_short_path_in_two_sites_is_two_people():
    rows = [
        row | {"sha256": f"{site}{row['file']}"}
        for site in ("north", "southern")
        for row in people("rr", FIRST, len(site), **made_with(folder=f"/{site}/rr", arm=site))
    ]
    assert not ask(rows, by="arm")[0].paired


def test_tables_of_a_comparison_are_replaced_only_if_they_are_unchanged():
    table = write([row | {"age": n} for n, row in enumerate(people("a", FIRST, 30))])

    def compare(*options):
        assert CliRunner().invoke(app, ["compare", str(table), "--out", "out", *options]).exit_code == 0
        return sorted(file.name for file in Path("out").iterdir())

    compare("--measure", "sai", "--covariate", "age")
    with Path("out/regression.csv").open("a") as file:
        file.write("my note\n")
    assert compare("--measure", "sai") == ["compare.csv", "regression.earlier-1.csv", "report.html"]
    assert "my note" in Path("out/regression.earlier-1.csv").read_text()


def test_one_file_with_both_segments_does_not_make_the_test_paired():
    found, _ = ask(people("a", FIRST, 40, segment="tilt") + people("a", range(20, 40), 30, segment="rest"))
    assert (found.paired, found.tests[0].p < 1e-6) == (False, True)


@pytest.mark.parametrize("name", ["compare.csv", "regression.csv", "report.html"])
def test_a_file_of_the_users_in_the_way_is_not_replaced(name):
    Path(name).write_text("mine")
    done = CliRunner().invoke(app, ["compare", str(write(people("a", FIRST, 30))), "--out", "."])
    assert "would be lost" in str(done.exception)
    assert Path(name).read_text() == "mine"


def test_the_report_leaves_names_in_any_script_to_the_browsers_fonts(recwarn):
    table = write(people("安静", FIRST, 30) + people("राहत", FIRST, 40))
    assert CliRunner().invoke(app, ["compare", str(table), "--out", "out"]).exit_code == 0
    pictures = re.findall(r'svg\+xml;base64,([^"]+)', Path("out/report.html").read_text("utf-8"))
    drawn = base64.b64decode(pictures[0]).decode()
    assert all(re.search(f"<text[^>]*>{name}", drawn) for name in ("安静", "राहत"))
    assert not [one for one in recwarn if "Glyph" in str(one.message)]
