import csv

import pytest
from typer.testing import CliRunner

from ansmon.cli.app import app
from ansmon.errors import InputError
from ansmon.studies.comparison.cohort import read_cohort
from ansmon.studies.comparison.study import Question, study

HEADER = "file,group,segment,error,start_s,good_share,hr_bpm,sai,pai"


def rows(group, offset=0):
    """Subject n has an SAI of n at rest, and of 2n, 2n + 10 and 99 in three tilts."""
    segments = [
        ("whole", 0, 1, 5),
        ("rest", 0, 1, 0),
        ("tilt", 100, 2, 0),
        ("tilt", 200, 2, 10),
        ("tilt", 300, 0, 99),
    ]
    return [
        f"{group}/s{n}.csv,{group},{name},,{start_s},1,{60 + n + offset},{slope * n + base + offset},30"
        for n in range(1, 6)
        for name, start_s, slope, base in segments
    ]


@pytest.fixture
def table(tmp_path):
    def write(lines, name="cohort.csv", header=HEADER):
        (tmp_path / name).write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def ask(*tables, extra=None, **question):
    return study(read_cohort(tables, extra), Question(**question))


def test_one_group_is_compared_by_segment_with_repeats_pooled(table):
    result = ask(table(rows("a")), measures=["SAI"])
    heart, sai = result.comparisons[""]
    assert heart.measure == "hr_bpm"
    assert {level: (one.n, one.median) for level, one in sai.spreads.items()} == {
        "rest": (5, 3),
        "tilt": (5, 16),
    }
    assert (sai.tests[0].name, sai.tests[0].p) == ("Wilcoxon", pytest.approx(2 / 32))
    assert any("20 rows count as 10 values" in note for note in result.notes)


def test_groups_are_compared_within_each_segment(table):
    result = ask(table(rows("a")), table([*rows("b", 50), "b/bad.csv,b,,unreadable,,,,,"], "more.csv"))
    assert list(result.comparisons) == ["whole", "rest", "tilt"]
    assert [one.measure for one in result.comparisons["tilt"]] == ["hr_bpm", "sai", "pai"]
    (test,) = result.comparisons["tilt"][1].tests
    assert (test.name, test.n, [side.median for side in test.sides]) == ("Mann-Whitney", 10, [16, 66])
    assert any("b/bad.csv" in note for note in result.notes)
    assert any("--pair stem" in note for note in result.notes)


def test_added_columns_pair_the_visits_of_a_subject(table):
    visits = [f"{group}\\S{n},P{n},{time}" for n in range(1, 6) for group, time in ("aa", "bp")]
    visits[0] = "a/s1.csv,p1,A"
    extra = table(visits, "visits.csv", "File,Subject,Time")
    result = ask(table(rows("a") + rows("b", 50)), extra=extra, by="time", where=["Segment=REST"])
    (test,) = result.comparisons["rest"][1].tests
    assert (test.name, test.n, list(result.comparisons)) == ("Wilcoxon", 5, ["rest"])


def test_a_table_saved_with_decimal_commas_gives_the_same(table):
    lines = [line.replace(".csv", "") for line in rows("a", 0.25)]
    saved = table(
        [line.replace(",", ";").replace(".", ",") for line in lines], "eu.csv", HEADER.replace(",", ";")
    )
    assert ask(saved).comparisons == ask(table(lines)).comparisons


@pytest.mark.parametrize(
    ("more", "question", "message"),
    [
        (rows("a")[:1], {}, "comes twice"),
        (["/data/" + rows("a")[0]], {}, "comes twice"),
        (["a/x.csv,a,rest,,0,1,60,3O,30"], {}, "'3O' for a/x.csv"),
        ([], {"by": "sex"}, "no such column"),
        ([], {"where": ["segment=tlit"]}, "no row has that value"),
        ([], {"where": ["tilt"]}, "COLUMN=VALUE"),
        ([], {"measures": ["group"]}, "holds no numbers"),
        ([], {"pair": "segment"}, "are both segment"),
    ],
)
def test_a_doubtful_table_or_question_is_refused(table, more, question, message):
    with pytest.raises(InputError, match=message):
        ask(table(rows("a") + more), **question)


@pytest.mark.parametrize(
    ("lines", "message"), [(["s1,20", "s1.csv,21"], "2 rows"), (["x,20"], "adds nothing")]
)
def test_added_columns_must_fit_the_files(table, lines, message):
    with pytest.raises(InputError, match=message):
        ask(table(rows("a")), extra=table(lines, "people.csv", "file,bmi"))


def test_the_command_writes_tables_and_a_report_in_which_text_stays_text(table, tmp_path):
    def run(*options):
        arguments = ["compare", cohort, "--out", tmp_path / "out", "--where", "segment=rest", *options]
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout

    def written(name):
        return list(csv.DictReader((tmp_path / "out" / name).read_text("utf-8").splitlines()))

    cohort = table(rows("=1+1") + rows("<i>$x$", 50) + rows("c", 100))
    people = table([f"s{n},{20 + 2 * n}" for n in range(1, 6)], "people.csv", "stem,bmi")
    assert "Kruskal-Wallis" in run(
        "--with", people, "--covariate", "bmi", "--covariate", "group", "--measure", "sai"
    )
    first = next(row for row in written("compare.csv") if row["measure"] == "sai" and row["b"])
    assert [first[name] for name in ("a", "median_a", "mad_a", "median_b")] == ["'=1+1", "3", "1", "53"]
    assert float(first["p_bonferroni"]) == pytest.approx(3 * 2 / 252)
    assert [
        float(row["coefficient"]) for row in written("regression.csv") if row["term"] == "bmi"
    ] == pytest.approx([0.5] * 2)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "&lt;i&gt;$x$" in page
    assert "<i>" not in page

    run("--measure", "hr_bpm")
    assert not (tmp_path / "out/regression.csv").exists()
