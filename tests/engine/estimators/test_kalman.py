import numpy as np
import pytest

from tests.engine.estimators import plain


@pytest.mark.parametrize("model", ["differences", "levels"])
def test_equals_a_textbook_kalman_filter(model):
    beat_s = plain.rhythm(300)
    rr_s = plain.intervals(beat_s)
    rr_s[[100, 101, 200]] = np.nan
    filters, last = plain.Filters(model, rr_s[1]), 1
    theta, covariance, noise = np.zeros(10), np.eye(10), 1e-3
    expected = np.full((len(beat_s), 2), np.nan)
    for k in range(2, len(beat_s)):
        if np.isfinite(rr_s[k]) and last < k - 1:
            filters.bridge(theta, noise**0.5, beat_s[k - 1] - beat_s[last], rr_s[k])
        elif np.isfinite(rr_s[k]):
            h, offset = filters.terms()
            y = rr_s[k] - offset
            covariance = covariance + np.diag([1e-9] + [1e-3] * 9)
            gain = covariance @ h / (h @ covariance @ h + noise)
            theta = theta + gain * (y - h @ theta)
            covariance = (np.eye(10) - np.outer(gain, h)) @ covariance
            noise = 0.97 * noise + 0.03 * max((y - h @ theta) ** 2, 1e-6)
        if np.isfinite(rr_s[k]):
            filters.past.append(rr_s[k])
            last = k
        expected[k] = plain.indices(theta)

    frames, fits = plain.run(beat_s, rr_s, model=model)
    warm = np.nancumsum(rr_s) >= 60
    expected[~warm] = np.nan
    np.testing.assert_allclose(np.c_[fits.sai_kalman, fits.pai_kalman], expected, atol=1e-6)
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
