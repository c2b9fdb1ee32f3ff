from itertools import combinations

import numpy as np
import pytest

from ansmon.analysis.offline.entropy import FIELDS, entropies, entropy_windows
from tests.analysis.offline.rhythms import UNIX_S


def series(count):
    return 50 + np.convolve(np.random.default_rng(count).normal(0, 3, count + 3), np.ones(4), "valid")


@pytest.mark.parametrize(("count", "bins"), [(130, 256), (400, 512)])
def test_sampen_and_disten_equal_neurokit(count, bins):
    import neurokit2

    values = series(count)
    found = entropies(values)
    sampen, _ = neurokit2.entropy_sample(values, dimension=2, tolerance=0.2 * values.std(ddof=1))
    disten, _ = neurokit2.entropy_distribution(values, dimension=2, bins=bins)
    assert [found["sampen"], found["disten"]] == pytest.approx([sampen, disten], rel=1e-9)


def test_sampen_and_fuzzyen_equal_the_plain_formulas_and_no_vector_spans_a_hole():
    values = series(120)
    values[[30, 31, 70]] = np.nan
    r = 0.2 * np.nanstd(values, ddof=1)
    starts = [i for i in range(118) if np.isfinite(values[i : i + 3]).all()]
    two, three = (
        np.array([max(abs(values[i : i + m] - values[j : j + m])) for i, j in combinations(starts, 2)])
        for m in (2, 3)
    )
    found = entropies(values)
    assert found["sampen"] == pytest.approx(-np.log((three <= r).mean() / (two <= r).mean()))
    assert found["fuzzyen"] == pytest.approx(
        -np.log(np.exp(-(three**2) / r).mean() / np.exp(-(two**2) / r).mean())
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values", [np.empty(0), series(2), series(51), np.full(99, np.nan), np.zeros(99), 40 + 1e-13 * series(99)]
)
def test_too_little_data_or_a_flat_series_gives_nan(values):
    assert np.isnan(list(entropies(values).values())).all()
    assert np.isnan(entropy_windows(np.arange(len(values), dtype=float), values)["disten"]).all()


def test_two_minutes_are_one_window_with_256_bins_at_any_heart_rate():
    values = series(340)
    found = entropy_windows(UNIX_S + np.linspace(0, 120, 340), values)
    assert {name: found[name].item() for name in FIELDS} == entropies(values, 256) != entropies(values)


def test_windows_are_consecutive_and_those_with_little_data_are_nan():
    beat_s = np.r_[0:400, 950:1600].astype(float)
    values = series(len(beat_s))
    values[(beat_s > 1200) & (beat_s < 1450)] = np.nan
    found = entropy_windows(beat_s, values)
    assert found["start_s"].tolist() == [0, 300, 600, 900, 1200]
    assert found["end_s"].tolist() == [300, 600, 900, 1200, 1599]
    assert np.isfinite(found["disten"]).tolist() == [True, False, False, True, False]
    assert found["disten"][0] == entropies(values[:300], 512)["disten"]


def test_no_vector_spans_a_gap_between_beats():
    values = series(200)
    found = entropy_windows(np.r_[0:100, 130:230].astype(float), values)
    assert found["fuzzyen"].item() == entropies(np.insert(values, 100, np.nan))["fuzzyen"]
