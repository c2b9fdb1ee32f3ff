import numpy as np
import pytest
from scipy import stats

from ansmon.engine.estimators.inverse_gaussian import early_until, log_survival_slopes, survival


def log_sf(t, mu, log_kappa):
    return stats.invgauss.logsf(t, mu / np.exp(log_kappa), scale=np.exp(log_kappa))


@pytest.mark.parametrize(
    ("t", "mu", "kappa"), [(0.8, 0.85, 900.0), (1.3, 0.85, 900.0), (2.9, 0.5, 4.0), (0.3, 1.0, 2.0)]
)
def test_survival_and_its_derivatives_match_scipy(t, mu, kappa):
    step = 1e-4
    f = log_sf(t, mu + step * np.arange(-1, 2)[:, None], np.log(kappa) + step * np.arange(-1, 2))
    by_mu, by_lam = np.gradient(f, step)
    second = np.diff(f[:, 1], 2)[0] / step**2, np.gradient(by_mu[1], step)[1], np.diff(f[1], 2)[0] / step**2
    assert np.log(survival(t, mu, kappa)[0]) == pytest.approx(f[1, 1], rel=1e-9)
    assert log_survival_slopes(t, mu, kappa) == pytest.approx((by_mu[1, 1], by_lam[1, 1], *second), rel=1e-3)


@pytest.mark.parametrize("kappa", [2.0, 900.0, 1e7])
def test_censoring_is_skipped_only_while_a_beat_is_all_but_impossible(kappa):
    assert -1e-4 < log_sf(early_until(0.8, kappa), 0.8, np.log(kappa)) < -1e-5
