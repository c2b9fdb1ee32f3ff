import numpy as np
import pytest

from tests.engine.estimators import plain


@pytest.mark.parametrize("model", ["differences", "levels"])
def test_equals_a_textbook_kalman_filter(model):
    beat_s = plain.rhythm(300)
    rr_s = plain.intervals(beat_s)
    rr_s[[100, 101, 200]] = np.nan
    regressors, offsets, observed = plain.design(rr_s, model)
    theta, covariance, noise = np.zeros(10), np.eye(10), 1e-3
    expected = np.empty((len(beat_s), 2))
    for k in range(len(beat_s)):
        if observed[k]:
            h, y = regressors[k - 1], rr_s[k] - offsets[k - 1]
            covariance = covariance + np.diag([1e-9] + [1e-3] * 9)
            gain = covariance @ h / (h @ covariance @ h + noise)
            theta = theta + gain * (y - h @ theta)
            covariance = (np.eye(10) - np.outer(gain, h)) @ covariance
            noise = 0.97 * noise + 0.03 * max((y - h @ theta) ** 2, 1e-6)
        expected[k] = plain.indices(theta)

    frames, fits = plain.run(beat_s, rr_s, model=model)
    warm = np.nancumsum(rr_s) >= 60
    expected[~warm] = np.nan
    np.testing.assert_allclose(np.c_[fits.sai_kalman, fits.pai_kalman], expected, atol=1e-7)
    latest = np.maximum(np.searchsorted(beat_s, np.arange(len(frames["sai"])) / 200, "right") - 1, 0)
    np.testing.assert_array_equal(frames["sai_kalman"], fits.sai_kalman[latest])
    np.testing.assert_array_equal(frames["pai_kalman"], fits.pai_kalman[latest])


def test_one_pause_has_faded_after_500_beats():
    rr_s = np.diff(plain.rhythm(900))
    usual = plain.run(np.cumsum(rr_s), rr_s)[1]
    rr_s[300] = 2.99
    paused = plain.run(np.cumsum(rr_s), rr_s)[1]
    np.testing.assert_allclose(paused.sai_kalman[800:], usual.sai_kalman[800:], atol=2)
    np.testing.assert_allclose(paused.pai_kalman[800:], usual.pai_kalman[800:], atol=2)
