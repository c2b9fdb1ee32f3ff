from itertools import combinations

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from ansmon.engine.estimators.poincare import VARIANTS, ellipse
from tests.engine.estimators import plain


def pairs(rr_s):
    both = np.c_[rr_s[:-1], rr_s[1:]]
    return both[np.isfinite(both).all(axis=1)]


def shrunk(points):
    n, centred = len(points), points - points.mean(axis=0)
    variances = points.var(axis=0, ddof=1)
    a, b = (centred / np.sqrt(variances)).T
    doubt = (centred**2).var(axis=0, ddof=1).sum() * n / (n - 1) ** 2
    variances += min(doubt / np.sum((variances - variances.mean()) ** 2), 1) * (variances.mean() - variances)
    r = np.corrcoef(a, b)[0, 1]
    r *= 1 - min((a * b).var(ddof=1) * n / (n - 1) ** 2 / r**2, 1)
    return np.sqrt(np.outer(variances, variances)) * [[1, r], [r, 1]]


def least_determinant(points):
    kept = len(points) * 95 // 100
    points = points - points.mean(axis=0)
    choices = np.array(list(combinations(range(len(points)), len(points) - kept)))
    left_out = points[choices]
    total = left_out.sum(axis=1, keepdims=True)
    scatters = points.T @ points - left_out.mT @ left_out - total.mT @ total / kept
    return np.cov(np.delete(points, choices[np.linalg.det(scatters).argmin()], axis=0).T)


def plain_ellipse(rr_s, variant):
    points = pairs(rr_s)
    trimmed = int(np.ceil(0.025 * len(points) - 0.5)) if variant in ("robust", "mcd95") else 0
    distance = np.linalg.norm(np.sort(points, axis=0)[trimmed : len(points) - trimmed].mean(axis=0))
    if variant == "approximate":
        short = np.diff(points).var(ddof=1) / 2
        return np.sqrt(short), np.sqrt(max(2 * np.nanvar(rr_s, ddof=1) - short, 0)), distance
    covariance = {"exact": lambda p: np.cov(p.T), "robust": shrunk, "mcd95": least_determinant}[variant](
        points
    )
    return *np.sqrt(np.linalg.eigvalsh(covariance)), distance


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("count", [8, 17, 23, 24, 45])
def test_equals_plain_numpy_and_brute_force(variant, count):
    rr_s = 0.8 + 0.01 * np.random.default_rng(count).standard_t(3, count).cumsum()
    rr_s[3] = np.nan
    assert ellipse(rr_s, variant) == pytest.approx(plain_ellipse(rr_s, variant), rel=1e-8)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_constant_rhythm_is_a_point_and_two_pairs_are_no_ellipse(variant):
    for count in (4, 20, 200):
        assert ellipse(np.full(count, 0.8), variant) == pytest.approx((0, 0, 0.8 * 2**0.5), abs=1e-9)
    assert np.isnan(ellipse(np.array([0.8, 0.9, np.nan, 0.7, 0.8]), variant)).all()
    assert np.isnan(ellipse(np.array([]), variant)).all()


def test_mcd95_of_a_long_window_is_near_the_brute_force_result():
    rr_s = np.diff(plain.rhythm(70))[:62]
    rr_s[[20, 40]] *= 0.8
    assert ellipse(rr_s, "mcd95") == pytest.approx(plain_ellipse(rr_s, "mcd95"), rel=0.02)


def test_mcd95_of_a_whole_record_ignores_its_outliers():
    rr_s = np.diff(plain.rhythm(20_000))
    clean = ellipse(rr_s, "exact")
    rr_s[50::42] *= 0.6
    assert ellipse(rr_s, "exact").sd1_s > 2 * clean.sd1_s
    assert ellipse(rr_s, "mcd95") == pytest.approx(clean, rel=0.02)


@pytest.mark.parametrize("variant", ["exact", "approximate", "robust"])
def test_gives_the_figures_of_the_authors_program(data, variant):
    beat_s = np.loadtxt(data / "reference" / "csi_cpi_beats.csv", skiprows=1)
    expected = np.genfromtxt(data / "reference" / "csi_cpi_expected.csv", delimiter=",", names=True)
    end_s, rr_s = beat_s[1:], np.diff(beat_s)
    windows = [(end_s >= t - 15) & (end_s <= t) for t in end_s[:-1] if t > end_s[0] + 15]
    shapes = np.array([ellipse(rr_s[window], variant) for window in windows])
    shapes += ellipse(rr_s, variant) - shapes.mean(axis=0)
    sd1, sd2, d = CubicSpline([np.median(end_s[window]) for window in windows], shapes)(expected["time_s"]).T
    np.testing.assert_allclose(1 + 10 * sd1 + d, expected[f"cpi_{variant}"], atol=2e-6)
    np.testing.assert_allclose(1 + sd2 + 2 * d.mean() - d, expected[f"csi_{variant}"], atol=2e-6)
