"""What the commands write: the order of columns, and the keys and types of JSON."""

import pandas as pd
import pytest

from tests.release.common import (
    FRAME_COLUMNS,
    PROTOCOLS,
    QUALITIES,
    SAMPLES,
    assert_holds,
    assert_same_shape,
    assert_starts_with,
    read_csv,
    read_json,
    run,
)


def assert_columns(table, numbers, order):
    assert_starts_with(table.columns, order)
    for name in order:
        assert pd.api.types.is_numeric_dtype(table[name]) == (name in numbers), name
        assert table[name].notna().any(), name


def assert_like_sample(path, sample, emptied=()):
    released, now = pd.read_csv(SAMPLES / sample), pd.read_csv(path)
    filled = released.dropna(axis="columns", how="all").columns.drop(list(emptied), errors="ignore")
    assert_starts_with(now.columns, released.columns)
    assert_columns(now[filled], released.select_dtypes("number").columns, filled)
    assert set(released["segment"].dropna()) <= set(now["segment"])


@pytest.fixture(scope="module")
def analysed(folder, recording):
    """The second file is absent, which gives a row with an error and the exit status 2."""
    options = "--events", folder / "segments.csv", "--no-report", "--out", folder / "analysed"
    run("analyze", recording, folder / "people/absent", *options, status=2)
    return folder / "analysed"


@pytest.fixture(scope="module")
def measured(folder, recording):
    options = "--protocols", PROTOCOLS, "--templates", SAMPLES / "templates_1.json", "--no-report"
    run("battery", recording, folder / "people/absent", *options, "--out", folder / "measured", status=2)
    return folder / "measured"


def test_beats_csv(analysed):
    table = pd.read_csv(analysed / "a/beats.csv")
    assert_columns(table, ["time_s", "corrected_s"], ["time_s", "corrected_s", "label", "quality"])
    assert list(table.loc[300, ["label", "quality"]]) == ["normal", "good"]


def test_indices_csv(analysed):
    table = pd.read_csv(analysed / "a/indices.csv", keep_default_na=False, na_values=[""])
    assert_columns(table, FRAME_COLUMNS[:-1], FRAME_COLUMNS)
    assert {"good", "warming_up"} <= set(table["quality"]) <= QUALITIES
    assert set(table["time_s"].diff().dropna()) == {0.25}
    assert table[["hr_bpm", "mu_rr_ms"]].median().tolist() == pytest.approx([65, 920], rel=0.1)


def test_indices_parquet(recording, tmp_path):
    pytest.importorskip("pyarrow")
    run("analyze", recording, "--parquet", "--no-report", "--out", tmp_path)
    assert_columns(pd.read_parquet(tmp_path / "a/indices.parquet"), FRAME_COLUMNS[:-1], FRAME_COLUMNS)


def test_retrospective_csv(analysed):
    columns = ["time_s", "csi", "cpi", "lf_ms2", "hf_ms2"]
    assert_columns(pd.read_csv(analysed / "a/retrospective.csv"), columns, columns)


def test_summary_json(analysed):
    assert_same_shape(read_json(analysed / "a/summary.json"), read_json(SAMPLES / "summary_1.json"))


def test_cohort_csv(analysed):
    assert_like_sample(analysed / "cohort.csv", "cohort_1.csv")


def test_battery_json(measured):
    now, released = read_json(measured / "a/battery.json"), read_json(SAMPLES / "battery_1.json")
    for test, then in zip(now["tests"], released["tests"], strict=True):
        for signal, response in then.get("responses", {}).items():
            for phase, entry in response["phases"].items():
                if "caution" in test["responses"][signal]["phases"][phase]:  # a wrong number may become null
                    entry.update(mean_change=None, peak_change=None, peak_at_s=None)
    assert_same_shape(now, released)
    for test, then in zip(now["tests"], released["tests"], strict=True):
        assert_same_shape(test, then)
        assert_holds(test, {key: then[key] for key in ("test", "start_s", "end_s")})


def test_battery_csv(measured):
    # Under a caution the numbers were wrong, so their columns stay and their cells do not.
    tests = read_json(measured / "a/battery.json")["tests"]
    phases = {phase for test in tests for phase in test.get("cautions", ())}
    emptied = [
        f"{index}_{phase}_{what}"
        for index in ("sai", "pai")
        for phase in phases
        for what in ("change", "peak")
    ]
    assert_like_sample(measured / "battery.csv", "battery_1.csv", emptied)


def test_the_templates_file(folder, tmp_path):
    run("template", folder / "people", "--protocols", PROTOCOLS, "--signal", "hr", "--out", tmp_path / "t")
    assert_same_shape(read_json(tmp_path / "t"), read_json(SAMPLES / "templates_1.json"))


def test_the_weights_file(recording, tmp_path):
    rows = "supine 1,80,180\nupright 1,180,270\nsupine 2,280,400\nupright 2,400,520\n"
    (tmp_path / "postures.csv").write_text("segment,start_s,end_s\n" + rows)
    run("calibrate", recording, "--events", tmp_path / "postures.csv", "--out", tmp_path / "w")
    weights = read_json(tmp_path / "w")
    assert_same_shape(weights, read_json(SAMPLES / "weights_1.json"))
    assert (weights["kind"], len(weights["sai"]), len(weights["pai"])) == ("ansmon weights", 3, 8)


def test_the_tables_of_compare(tmp_path):
    rows = "".join(f"{n},{'ab'[n % 2]},whole,{60 + n + n % 3},{20 + n}\n" for n in range(10))
    (tmp_path / "table.csv").write_text("file,group,segment,hr_bpm,bmi\n" + rows)
    run("compare", tmp_path / "table.csv", "--by", "group", "--covariate", "bmi", "--out", tmp_path / "out")
    assert (tmp_path / "out/report.html").is_file()

    columns = "segment measure by a n_a median_a mad_a b n_b median_b mad_b test n statistic p p_bonferroni"
    test = read_csv(tmp_path / "out/compare.csv")[0]
    assert_starts_with(test, columns.split())
    assert_starts_with(test.values(), ["whole", "hr_bpm", "group", "a", "5", "65", "1", "b", "5", "67", "2"])
    assert 0 < float(test["p"]) <= 1

    columns = "segment measure term coefficient standard_error p n subjects r2 folds validated_r2"
    term = read_csv(tmp_path / "out/regression.csv")[-1]
    assert_starts_with(term, [*columns.split(), "validated_r2_sd", "validated_rmse", "problem"])
    assert (term["term"], term["n"], term["problem"]) == ("bmi", "10", "")
    assert float(term["coefficient"]) == pytest.approx(1, abs=0.1)
