import numpy as np
import pytest

from ansmon import Engine, Output, Settings
from ansmon.engine.estimators.poincare import VARIANTS
from tests.analysis.offline.rhythms import UNIX_S, cut, table, wandering, with_intervals

pytestmark = pytest.mark.filterwarnings("error")
VALUES = ("csi", "cpi", "lf_ms2", "hf_ms2")


@pytest.mark.parametrize("variant", ["exact", "approximate", "robust"])
def test_the_engines_beats_give_the_figures_of_the_authors_program(data, variant):
    engine = Engine(settings=Settings(correction=False, poincare=variant))
    beat_s = np.loadtxt(data / "reference" / "csi_cpi_beats.csv", skiprows=1)
    beats = Output.join([engine.push_beats(beat_s), engine.finish()]).beats
    found = table(beats["corrected_s"], beats["rr_ms"] / 1000, poincare=variant)
    expected = np.genfromtxt(data / "reference" / "csi_cpi_expected.csv", delimiter=",", names=True)
    np.testing.assert_allclose(found["time_s"], expected["time_s"], rtol=0, atol=1e-9)
    for name in ("csi", "cpi"):
        np.testing.assert_allclose(found[name], expected[f"{name}_{variant}"], rtol=0, atol=1e-6)


def test_the_window_and_the_weights_are_settings():
    beat_s, rr_s = wandering(300)
    found = table(beat_s, rr_s, poincare_window_s=40, csi_weight=0, cpi_weight=0)
    assert found["time_s"][0] == pytest.approx(beat_s[1] + 20, abs=1.5)
    assert np.ptp(found["csi"] + found["cpi"]) < 1e-12  # only D is left, and it cancels


@pytest.mark.parametrize("gap_s", [4, 60, 2000])
def test_a_long_hole_has_no_values_and_the_grid_goes_on(gap_s):
    found = table(*cut(*wandering(4000), 400, 400 + gap_s))
    time_s = found["time_s"]
    np.testing.assert_allclose(np.diff(time_s), 0.25)
    for name in VALUES:
        assert np.isnan(found[name][(time_s > 400) & (time_s < 400 + gap_s)]).all()
        assert np.isfinite(found[name][(time_s < 388) | (time_s > 412 + gap_s)]).all()


def test_a_change_of_rate_across_a_hole_is_no_power():
    rr_s = np.r_[np.full(200, 1.0), np.full(400, 0.5)]
    found = table(*cut(np.cumsum(rr_s), rr_s, 197, 203))
    assert np.nanmax(found["lf_ms2"]) < 1e-9


def test_an_ectopic_beat_is_bridged_but_a_crowd_of_them_is_not():
    beat_s, rr_s = wandering(600)
    rr_s[100:102] = rr_s[300:400:4] = np.nan
    found = table(beat_s, rr_s)
    for name in VALUES:
        assert np.isfinite(found[name][found["time_s"] < beat_s[280]]).all()
        assert np.isnan(found[name][(found["time_s"] > beat_s[305]) & (found["time_s"] < beat_s[395])]).all()


def test_unix_times_give_the_same_values():
    beat_s, rr_s = wandering(300)
    found, expected = table(beat_s + UNIX_S, rr_s), table(beat_s, rr_s)
    for name in VALUES:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_constant_rhythm_has_only_its_distance(variant):
    found = table(*with_intervals(0.8 * np.arange(200)), poincare=variant)
    for name, value in zip(VALUES, [1 + 0.8 * 2**0.5] * 2 + [0, 0], strict=True):
        assert found[name] == pytest.approx(np.full(len(found[name]), value), abs=1e-6)


def test_short_records_give_no_rows_and_then_no_spectrum():
    beat_s, rr_s = wandering(60)
    tables = [table(beat_s[:count], rr_s[:count]) for count in range(60)]
    assert [len(one["csi"]) > 0 for one in tables[:20] + tables[30:]] == [False] * 20 + [True] * 30
    assert all(np.isfinite(one["csi"]).all() and np.isnan(one["lf_ms2"]).all() for one in tables)
    assert not len(table(beat_s, rr_s * np.nan)["csi"])
