"""The quality of beats and frames: silence, noise and irregular rhythms."""

import numpy as np
import pytest

from ansmon.core.codes import Finding, Quality
from benchmarks.correction import annotations, correct

GOOD, NOISY, IRREGULAR, NO_SIGNAL = Quality.GOOD, Quality.NOISY, Quality.IRREGULAR, Quality.NO_SIGNAL


def steady(count=200):
    return 0.8 * np.arange(count), np.zeros(count, np.uint8)


def quality_at(result, time_s):
    return np.array([NO_SIGNAL, *result.change])[np.searchsorted(result.change_s, time_s, "right")]


def test_a_long_silence_is_no_signal_from_before_the_beat_was_due():
    time_s = np.delete(steady()[0], range(100, 110))
    result = correct(time_s)
    assert result.change.tolist() == [GOOD, NO_SIGNAL, GOOD]
    assert time_s[99] < result.change_s[1] < time_s[99] + 0.8
    assert result.change_s[2] == time_s[101]
    assert np.flatnonzero(np.isnan(result.rr_s)).tolist() == [0, 100]


def test_lone_beats_give_no_good_frames():
    assert GOOD not in correct(4.0 * np.arange(20)).change


@pytest.mark.parametrize(("finding", "quality"), [(Finding.LOST, NO_SIGNAL), (Finding.NOISE, NOISY)])
def test_no_beat_is_inserted_where_the_signal_was_missing(finding, quality):
    time_s, findings = steady()
    findings[100] = finding
    result = correct(time_s, findings)
    assert np.array_equal(result.corrected_s, np.delete(time_s, 100))
    assert np.isnan(result.rr_s[100])
    assert result.change.tolist() == [GOOD, quality, GOOD]


def test_one_noisy_beat_costs_a_few_seconds():
    time_s, findings = steady()
    findings[100] = Finding.NOISY_BEAT
    result = correct(time_s, findings)
    assert result.change.tolist() == [GOOD, NOISY, GOOD]
    assert result.change_s[1] < time_s[100] < result.change_s[2] < time_s[100] + 4
    assert np.flatnonzero(result.quality).tolist() == [100]


def test_a_few_clean_beats_inside_noise_give_no_good_frames():
    time_s, findings = steady()
    findings[50:150] = np.where(np.arange(100) % 12 < 6, Finding.NOISY_BEAT, Finding.BEAT)
    result = correct(time_s, findings)
    assert result.change.tolist() == [GOOD, NOISY, GOOD]
    assert np.isnan(result.rr_s[50:150]).all()


@pytest.mark.parametrize("cycle_s", [[0.5, 1.1], [0.5, 1.1, 0.8], [0.68, 0.92], [0.68, 0.92, 0.8]])
@pytest.mark.parametrize("lead_in", [0, 100])
def test_bigeminy_and_trigeminy_are_flagged_and_clear(cycle_s, lead_in):
    time_s = np.cumsum([*[0.8] * lead_in, *np.resize(cycle_s, 120), *[0.8] * 100])
    result = correct(time_s)
    quality = quality_at(result, time_s)[lead_in:]
    assert (quality[10 if lead_in else 25 : 120] == IRREGULAR).all()
    assert (quality[155:] == GOOD).all()
    assert np.isnan(result.rr_s[result.quality == IRREGULAR]).all()


@pytest.mark.parametrize(
    ("rr_s", "depth", "breath_s"), [(1.0, 0.25, 10), (0.8, 0.3, 10), (1.0, 0.18, 4), (0.7, 0.1, 3)]
)
def test_deep_breathing_and_large_sinus_arrhythmia_reach_the_estimators(rr_s, depth, breath_s):
    time_s = [0.0]
    for noise in np.random.default_rng(0).normal(0, 0.02, 500):
        swing = depth * np.sin(2 * np.pi * time_s[-1] / breath_s) * (time_s[-1] > 100)
        time_s.append(time_s[-1] + rr_s * (1 + swing + noise))
    assert np.array_equal(correct(np.array(time_s)).rr_s[1:], np.diff(time_s))


@pytest.mark.parametrize(
    ("record", "rhythm"), [(201, "AFIB"), (203, "AFIB"), (106, "B"), (119, "B"), (119, "T")]
)
def test_annotated_arrhythmias_are_flagged(data, record, rhythm):
    time_s, _, rhythms = annotations(data / f"mitdb/{record}")
    assert np.mean(quality_at(correct(time_s), time_s[rhythms == rhythm]) == IRREGULAR) > 0.85


def test_frequent_ectopy_from_a_chest_strap_is_flagged(data):
    rr_ms = np.genfromtxt(data / "exports/polar-h10-ecg/h10.csv", delimiter=",", skip_header=1, usecols=3)
    assert np.mean(correct(np.cumsum(rr_ms[rr_ms > 0]) / 1000).quality == IRREGULAR) > 0.9


def test_healthy_hearts_are_seldom_called_irregular(data):
    records = [np.cumsum(np.loadtxt(path)) / 1000 for path in data.glob("heart-failure/nsr/*.txt")]
    records += [np.loadtxt(path, skiprows=1) for path in data.glob("posture/[0-9]*.csv")]
    shares = [np.mean(correct(time_s).quality == IRREGULAR) for time_s in records]
    assert np.mean(shares) < 0.005
    assert max(shares) < 0.05
