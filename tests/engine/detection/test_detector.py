"""The detector on synthetic ECG, whose beat times are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansmon.core.codes import Finding
from ansmon.engine.detection.detector import QrsDetector
from ansmon.errors import InputError

RATE = 250
# Waves as (delay from the R peak in s, height in mV, standard deviation in s).
P, T = (-0.16, 0.15, 0.022), (0.28, 0.3, 0.045)
QRS = ((-0.025, -0.1, 0.008), (0, 1, 0.01), (0.028, -0.25, 0.009))
NORMAL = (P, *QRS, T)
VENTRICULAR = ((0, -1.5, 0.025), (0.06, 0.4, 0.02), (0.28, 0.6, 0.06))
PACED = ((-0.05, 3, 0.002), (0, -1, 0.028), (0.3, 0.5, 0.06))


def beat_times(bpm=70, seconds=40):
    steps = 60 / bpm * (1 + 0.04 * np.sin(1.1 * np.arange(seconds * 4)))
    times = 0.4 + np.concatenate(([0], np.cumsum(steps)))
    return times[times < seconds - 0.2]


def draw(times, waves=NORMAL, rate=RATE, seconds=40, noise=0.01):
    clock = np.arange(int(seconds * rate)) / rate
    ecg = noise * np.random.default_rng(1).standard_normal(len(clock))
    for time in times:
        near = slice(*np.searchsorted(clock, [time - 0.6, time + 0.8]))
        for delay, height, width in waves:
            ecg[near] += height * np.exp(-0.5 * ((clock[near] - time - delay) / width) ** 2)
    return ecg


def span(start_s, stop_s):
    return slice(int(start_s * RATE), int(stop_s * RATE))


def run(ecg, rate=RATE, cuts=()):
    detector = QrsDetector(rate)
    parts = [*(detector.push(chunk) for chunk in np.split(ecg, cuts)), detector.finish()]
    settled = -np.inf
    for part in parts:
        assert np.all(part.positions > settled)
        assert part.settled >= settled
        settled = part.settled
    positions = np.concatenate([part.positions for part in parts])
    assert np.all(np.diff(positions) > 0)
    return positions / rate, np.concatenate([part.findings for part in parts])


def assert_finds(found, expected, within_s=0.004, apart_from=(0, 0)):
    """Exactly the expected beats are found, outside one stretch of time."""
    times, findings = found
    times, expected = (
        x[(x < apart_from[0]) | (x > apart_from[1])]
        for x in (times[findings <= Finding.NOISY_BEAT], expected)
    )
    np.testing.assert_allclose(times, expected, atol=within_s, rtol=0)


def lags_s(ecg):
    detector = QrsDetector(RATE)
    return np.array([i + 1 - detector.push(ecg[i : i + 1]).settled for i in range(len(ecg))]) / RATE


def troubled():
    ecg = draw(beat_times())
    ecg[span(4, 9)] += np.random.default_rng(2).standard_normal(5 * RATE) * 0.6
    ecg[span(12, 12.3)] = np.nan
    ecg[span(15, 18)] = 4
    ecg[span(21, 21.004)] = np.inf
    ecg[span(25, 30)] *= 0.05
    ecg[span(33, 34)] += 30
    return ecg


@pytest.mark.parametrize("rate", [100, 110, 130, 199.7, 256, 360, 500, 1000, 2000])
def test_times_beats_between_samples_at_any_rate(rate):
    expected = beat_times()
    times, findings = found = run(draw(expected, rate=rate), rate)
    assert_finds(found, expected)
    assert np.all(findings == Finding.BEAT)
    assert np.abs(np.diff(times) - np.diff(expected)).mean() < 0.0005


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1e6, -3e7), (-200, 2048)])
def test_polarity_gain_and_offset_change_nothing(gain, offset):
    ecg = draw(beat_times())
    np.testing.assert_allclose(run(gain * ecg + offset), run(ecg), atol=1e-6)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("bpm", [30, 45, 120, 180, 220])
def test_finds_clean_beats_at_any_heart_rate(bpm, noise):
    squeeze = min(np.sqrt(60 / bpm), 1.2)
    waves = (*QRS, *((delay * squeeze, height, width * min(squeeze, 1)) for delay, height, width in (P, T)))
    expected = beat_times(bpm)
    found = run(draw(expected, waves, noise=noise))
    assert_finds(found, expected)
    assert np.mean(found[1] == Finding.BEAT) > 0.95


def test_follows_a_sudden_doubling_and_halving_of_the_rate():
    expected = 0.4 + np.cumsum([1.0] * 12 + [0.42] * 30 + [1.2] * 12)
    assert_finds(run(draw(expected)), expected)


@pytest.mark.parametrize("mains_hz", [50, 50.3, 60])
@pytest.mark.parametrize("rate", [100, 130, 500])
def test_ignores_mains_as_large_as_the_beats_and_wander(rate, mains_hz):
    expected = beat_times()
    clock = np.arange(40 * rate) / rate
    ecg = draw(expected, rate=rate) + np.sin(2 * np.pi * mains_hz * clock + 1) + 2 * np.sin(2 * clock)
    found = run(ecg, rate)
    inside = (found[0] > 0.1) & (found[0] < 39.9)  # where the hum is cut off, it leaves a transient
    assert_finds((found[0][inside], found[1][inside]), expected)
    np.testing.assert_array_equal(found[1] == Finding.BEAT, inside)


@pytest.mark.parametrize(("height", "width"), [(1.5, 0.035), (2, 0.04), (3, 0.05)])
@pytest.mark.parametrize("bpm", [45, 70, 110])
def test_t_waves_taller_than_r_are_not_beats(bpm, height, width):
    expected = beat_times(bpm)
    ecg = draw(expected, (P, *QRS, (0.28 * np.sqrt(60 / bpm), height, width)))
    found = run(ecg)
    assert_finds(found, expected)
    assert np.all(found[1] == Finding.BEAT)


@pytest.mark.parametrize("rate", [130, 360, 1000])
def test_a_paced_beat_is_one_beat(rate):
    expected = beat_times()
    ecg = draw(expected, PACED, rate=5200 if rate == 130 else rate)
    found = run(ecg.reshape(-1, 40).mean(axis=1) if rate == 130 else ecg, rate)
    assert_finds(found, expected, within_s=0.06)


@pytest.mark.parametrize("scale", [0.6, 1, 4])
@pytest.mark.parametrize("every", [2, 5])
def test_ventricular_beats_are_odd_and_do_not_hide_the_others(every, scale):
    expected = beat_times()
    odd = (np.arange(len(expected)) % every == 1) & (expected > 5)
    expected[odd] -= 0.3
    found = run(draw(expected[~odd]) + scale * draw(expected[odd], VENTRICULAR, noise=0))
    assert_finds(found, expected, within_s=0.04)
    np.testing.assert_array_equal(found[1], np.where(odd, Finding.ODD_BEAT, Finding.BEAT))


@pytest.mark.parametrize("noise", [0.003, 0.03])
@pytest.mark.parametrize("p_waves", [(), (P,)])
def test_a_pause_has_no_findings_even_with_p_waves(p_waves, noise):
    times = beat_times()
    blocked = (times > 15) & (times < 27)
    found = run(draw(times[~blocked], noise=noise) + draw(times[blocked], p_waves, noise=0))
    assert_finds(found, times[~blocked])
    assert np.all(found[1] == Finding.BEAT)


@pytest.mark.parametrize("gain", [0.001, 0.1, 0.3, 5, 1000])
def test_recovers_from_a_sudden_change_of_gain(gain):
    expected = beat_times()
    ecg = draw(expected)
    ecg[span(15.5, 40)] *= gain
    times, findings = found = run(ecg)
    assert_finds(found, expected, apart_from=(15.4, 18))
    assert np.all(findings[times > 22] == Finding.BEAT)


@pytest.mark.parametrize(("gain", "recovered_s"), [(0.02, 18.5), (0.3, 18.5), (0.1, 36)])
def test_recovers_from_a_change_to_a_weaker_lead_of_another_shape(gain, recovered_s):
    """At 0.1 the new beats are the size of the old P waves, and wait until those are forgotten."""
    expected = beat_times()
    ecg = draw(expected)
    ecg[span(15.5, 40)] = gain * draw(expected, ((0, -1, 0.01), (0.03, 0.6, 0.01)))[span(15.5, 40)]
    assert_finds(run(ecg), expected, within_s=0.03, apart_from=(15.4, recovered_s))


@pytest.mark.parametrize("start_s", [0, 15])
@pytest.mark.parametrize("length_s", [0.3, 5])
def test_recovers_within_seconds_of_a_large_artefact(start_s, length_s):
    expected = beat_times()
    ecg = draw(expected)
    burst = span(start_s, start_s + length_s)
    ecg[burst] += 20 * np.random.default_rng(3).standard_normal(burst.stop - burst.start)
    times, findings = found = run(ecg)
    assert_finds(found, expected, apart_from=(start_s - 0.2, start_s + length_s + 3))
    assert np.all(findings[times > start_s + length_s + 8] == Finding.BEAT)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e308, 0.0, 5.0])
@pytest.mark.parametrize("length_s", [0.7, 12])
def test_missing_flat_or_saturated_signal_is_lost_once_and_beats_resume(value, length_s):
    expected = beat_times()
    ecg = draw(expected)
    start_s = expected[17] + 0.45
    ecg[span(start_s, start_s + length_s)] = value
    times, findings = run(ecg)
    (lost_s,) = times[findings == Finding.LOST]
    assert lost_s == pytest.approx(start_s, abs=0.2 if abs(value) < 10 else 0.012)
    good = findings <= Finding.ODD_BEAT
    assert_finds(
        (times[good], findings[good]), expected[(expected < start_s) | (expected > start_s + length_s)]
    )


def test_the_template_outlasts_a_short_gap():
    expected = beat_times()
    ecg = draw(np.delete(expected, 20)) + draw(expected[20:21], VENTRICULAR, noise=0)
    ecg[span(expected[19] + 0.4, expected[20] - 0.3)] = np.nan
    assert run(ecg)[1][19:23].tolist() == [Finding.BEAT, Finding.LOST, Finding.ODD_BEAT, Finding.BEAT]


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_start_is_lost_and_costs_no_beat(value):
    expected = beat_times()
    times, findings = found = run(np.concatenate((np.full(60 * RATE, value), draw(expected))))
    assert (findings[0], times[0]) == (Finding.LOST, 0)
    assert_finds(found, expected + 60)


def test_clipped_r_waves_are_still_beats():
    expected = beat_times()
    assert_finds(run(np.minimum(draw(expected), 0.5)), expected)


def test_finish_decides_a_recording_shorter_than_the_learning_time():
    assert_finds(run(draw([0.3, 1.0], seconds=1.15)), np.array([0.3, 1.0]))


@pytest.mark.parametrize("kind", ["white", "brown", "hum", "tremor"])
def test_noise_gives_no_clean_beats(kind):
    white = np.random.default_rng(4).standard_normal(300 * RATE)
    phase = 2 * np.pi * np.arange(len(white)) / RATE
    hum, tremor = np.sin(50.1 * phase) + 0.001 * white, np.sin(9 * phase) + 0.02 * white
    times, findings = run({"white": white, "brown": white.cumsum(), "hum": hum, "tremor": tremor}[kind])
    assert np.sum(findings <= Finding.ODD_BEAT) <= 1
    assert np.any(findings[times < 5] >= Finding.NOISY_BEAT)


def test_noise_that_buries_the_beats_is_marked():
    ecg = draw(beat_times())
    ecg[span(15, 25)] += np.random.default_rng(5).standard_normal(10 * RATE)
    times, findings = run(ecg)
    inside = findings[(times > 15) & (times < 25)]
    assert len(inside) > 0
    assert np.all(inside >= Finding.NOISY_BEAT)


@given(st.lists(st.integers(0, 40 * RATE), max_size=60), st.sampled_from([100, 250, 777.7]))
def test_any_chunking_gives_identical_findings_and_settled(cuts, rate):
    ecg, cuts = troubled(), sorted(cuts)
    np.testing.assert_array_equal(run(ecg, rate, cuts), run(ecg, rate))
    seen, detector = ecg[: max(cuts, default=0)], QrsDetector(rate)
    assert [detector.push(chunk) for chunk in np.split(seen, cuts)][-1].settled == (
        QrsDetector(rate).push(seen).settled
    )


def test_one_sample_at_a_time_gives_identical_findings():
    ecg = troubled()
    np.testing.assert_array_equal(run(ecg, cuts=np.arange(len(ecg))), run(ecg))


@given(st.lists(st.tuples(st.floats(), st.integers(1, 300), st.booleans()), max_size=30))
def test_any_values_keep_the_order_of_findings_and_the_bound_on_lag(stretches):
    pieces = [np.empty(0)]
    for value, length, noisy in stretches:
        pieces.append(value * (np.random.default_rng(length).random(length) if noisy else np.ones(length)))
    ecg = np.concatenate(pieces)
    assert np.isfinite(run(ecg, cuts=np.arange(0, len(ecg), 13))[0]).all()
    assert np.all(lags_s(ecg) <= 1.9)


@pytest.mark.parametrize("bpm", [45, 70, 150])
def test_lag_is_short_on_clean_ecg(bpm):
    assert np.median(lags_s(draw(beat_times(bpm), (P, *QRS, (0.2, 0.3, 0.04))))) <= 0.19


def test_lag_is_bounded_in_trouble():
    assert 1 < lags_s(troubled()).max() <= 1.9


@pytest.mark.parametrize("rate", [0, 90, 2200, np.nan])
def test_refuses_an_unusable_rate(rate):
    with pytest.raises(InputError, match="100 to 2000 Hz"):
        QrsDetector(rate)


def test_refuses_samples_after_the_end():
    detector = QrsDetector(RATE)
    assert len(detector.finish().findings) == 0
    with pytest.raises(RuntimeError, match="finished"):
        detector.push(np.zeros(5))
