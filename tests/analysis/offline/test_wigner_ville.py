import numpy as np
import pytest
from scipy import fft, signal
from scipy.interpolate import CubicSpline

from tests.analysis.offline.rhythms import table, tones, wandering


def plain_powers(rr_ms, bins=4096):
    """The whole distribution, from the ambiguity function, as the method is published."""
    z = signal.hilbert(signal.detrend(rr_ms))
    ambiguity = np.zeros((bins, len(z)), complex)
    for lag in range(-600, 601):  # the kernel is below 1e-9 beyond
        n = np.arange(abs(lag), len(z) - abs(lag))
        ambiguity[lag, n] = z[n + lag] * z[n - lag].conj()
    tau, nu = 2 * fft.fftfreq(bins)[:, None], 2 * fft.fftfreq(len(z))
    kernel = np.exp(-np.pi * ((tau / 0.06) ** 2 + (nu / 0.03) ** 2) ** 0.6)
    distribution = fft.fft(fft.ifft(fft.fft(ambiguity) * kernel), axis=0).real / (2 * bins)
    # The part of each bin that lies below each edge of the bands. The bins span 2 Hz.
    below = np.clip(np.array([[0.04], [0.15], [0.4]]) * bins / 2 - np.arange(bins) + 0.5, 0, 1)
    return np.diff(below, axis=0) @ distribution


def test_equals_the_plain_formula_also_where_blocks_meet():
    beat_s, rr_s = wandering(1000)
    # Without slow waves, on which the two ways to remove the trend differ.
    rr_s[1:] = 0.8 + signal.sosfiltfilt(signal.butter(4, 0.05, "high", output="sos"), rr_s[1:])
    found = table(beat_s, rr_s)
    expected = plain_powers(CubicSpline(beat_s[1:], 1000 * rr_s[1:])(found["time_s"][:3072]))
    for name, power in zip(("lf_ms2", "hf_ms2"), expected, strict=True):
        assert np.abs(found[name][:3072] - power)[500:-500].max() < 0.01 * power.mean()


@pytest.mark.parametrize(
    ("lf_s", "hf_s", "own", "other"), [(0.04, 0, "lf_ms2", "hf_ms2"), (0, 0.04, "hf_ms2", "lf_ms2")]
)
def test_a_tone_has_half_its_squared_amplitude_in_its_band(lf_s, hf_s, own, other):
    found = table(*tones(1200, lf_s, hf_s))
    assert np.all(np.abs(found[own][200:-200] / 800 - 0.97) < 0.03)  # the kernel's tails leave the band
    assert found[other][200:-200].max() < 0.03 * 800
    assert found[own].min() > 0.7 * 800


def test_a_slow_drift_of_heart_rate_is_no_lf_power():
    beat_s, rr_s = tones(2000, lf_s=0.01)
    drifting = table(beat_s, rr_s + 0.15 * np.sin(2 * np.pi * beat_s / 1000))
    assert np.median(drifting["lf_ms2"]) == pytest.approx(np.median(table(beat_s, rr_s)["lf_ms2"]), rel=0.05)
