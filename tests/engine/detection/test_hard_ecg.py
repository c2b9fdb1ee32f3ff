"""The detector on synthetic ECG of the kinds that invite a false beat, a lost beat or a needless refusal."""

import numpy as np
import pytest

from ansmon.core.codes import Finding
from ansmon.studies.qrs_score import match
from tests.engine.detection.test_detector import (
    NORMAL,
    QRS,
    RATE,
    VENTRICULAR,
    P,
    assert_finds,
    beat_times,
    draw,
    run,
    span,
)

BROAD = ((0, -1, 0.03), (0.32, 0.5, 0.06))


def spikes(times, rate=RATE, seconds=40, height=2.0):
    ecg = np.zeros(seconds * rate)
    ecg[(times * rate).astype(int)] = height
    return ecg


def hiss(size, seconds=40):
    return size * np.random.default_rng(7).standard_normal(seconds * RATE)


@pytest.mark.parametrize("rate", [125, 250, 500, 1000])
def test_pacing_spikes_that_capture_nothing_are_no_beats(rate):
    times = beat_times()
    captured = times[times < 15]
    found = run(draw(captured, rate=rate) + spikes(times - 0.07, rate), rate)
    assert_finds(found, captured)


def test_bare_spikes_from_the_start_are_never_clean():
    _, findings = run(draw([]) + spikes(beat_times()))
    assert np.sum(findings <= Finding.ODD_BEAT) <= 1


@pytest.mark.parametrize("width_s", [0.001, 0.006])
@pytest.mark.parametrize("lead_s", [0.22, 0.28])
def test_an_atrial_pulse_and_a_paced_beat_with_its_t_wave_are_one_beat(lead_s, width_s):
    expected = beat_times(60)
    ecg = draw(expected, ((-lead_s, 0.2, width_s), *BROAD), rate=500) + spikes(expected - 0.07, 500)
    assert_finds(run(ecg, 500), expected, within_s=0.05)


@pytest.mark.parametrize("rate", [100, 130, 250])
def test_a_very_narrow_qrs_is_no_spike(rate):
    expected = beat_times(140)
    waves = ((0, 1, 0.006), (0.016, -0.4, 0.006), (0.18, 0.2, 0.03))
    assert_finds(run(draw(expected, waves, rate=rate), rate), expected, within_s=0.01)


@pytest.mark.parametrize("noise", [0.003, 0.02])
def test_p_waves_are_no_beats_however_long_the_standstill(noise):
    times = beat_times(seconds=400)
    blocked = (times > 20) & (times < 380)
    ecg = draw(times[~blocked], seconds=400, noise=noise) + draw(times[blocked], (P,), seconds=400, noise=0)
    ecg[span(100, 100.3)] = np.nan
    assert_finds(run(ecg), times[~blocked])


def test_a_weak_broad_lead_is_picked_up_after_the_electrodes_were_off():
    expected = beat_times(seconds=70)
    ecg = draw(expected, seconds=70)
    ecg[span(15, 40)] = np.nan
    ecg[span(40, 70)] = 0.3 * draw(expected, BROAD, seconds=70, noise=0.003)[span(40, 70)]
    assert_finds(run(ecg), expected, within_s=0.05, apart_from=(14.9, 42))


def test_a_start_on_a_t_wave_does_not_settle_on_t_waves():
    times = beat_times(52) - 0.5
    found = run(draw(times, (P, *QRS, (0.28, 0.7, 0.035))))
    assert_finds(found, times[1:])


@pytest.mark.parametrize("bpm", [250, 270, 290, 320, 350])
def test_a_very_fast_rhythm_is_never_clean_at_half_its_rate(bpm):
    expected = np.arange(0.4, 39.8, 60 / bpm)
    times, findings = run(draw(expected, (*QRS, (0.11, 0.3, 0.02))))
    clean = findings <= Finding.ODD_BEAT
    skipping = clean[1:] & clean[:-1] & (np.diff(times) > 1.5 * 60 / bpm)
    assert skipping.sum() <= 1
    assert bpm > 300 or clean.sum() > 0.95 * len(expected)


@pytest.mark.parametrize("coupling_s", [0.42, 0.5])
def test_broad_early_beats_are_found_and_odd(coupling_s):
    normal = beat_times(60)
    early = normal[6:-1:5] + coupling_s
    ecg = draw(normal) + draw(early, ((0, 2, 0.045), (0.25, -0.6, 0.06)), noise=0)
    times, findings = found = run(ecg)
    assert_finds(found, np.sort(np.r_[normal, early]), within_s=0.06)
    np.testing.assert_allclose(times[findings == Finding.ODD_BEAT], early, atol=0.06)


@pytest.mark.parametrize("start_s", [0, 0.6])
@pytest.mark.parametrize("scale", [0.1, 0.2, 0.4])
def test_small_normal_beats_are_found_between_large_ventricular_ones(scale, start_s):
    normal = np.arange(0.4, 39, 1.45) - start_s
    ecg = scale * draw(normal) + draw(normal + 0.6, VENTRICULAR, noise=0)
    assert_finds(run(ecg), np.sort(np.r_[normal, normal + 0.6]), within_s=0.05, apart_from=(-1, 3))


def test_a_start_in_steady_noise_finds_the_beats():
    expected = beat_times()
    times, findings = run(draw(expected) + hiss(0.2))
    errors_s = np.abs(times[findings <= Finding.NOISY_BEAT][:, None] - expected)
    assert np.mean(errors_s.min(axis=0) < 0.03) > 0.9
    assert np.mean(errors_s.min(axis=1) < 0.03) > 0.9


def test_artefacts_at_the_start_that_look_like_beats_cost_no_more_than_their_time():
    expected = beat_times()
    ecg = draw(expected) + 8 * draw([0.3, 0.7], ((0, 1, 0.015),), noise=0)
    assert_finds(run(ecg), expected, apart_from=(0, 2))


@pytest.mark.parametrize("step_mv", [0.04, 0.08])
def test_a_coarse_baseline_is_not_lost(step_mv):
    expected = beat_times(55)
    wander = 0.03 * np.sin(np.arange(40 * RATE) / RATE * 0.5)
    found = run(np.round((draw(expected, noise=0.004) + wander) / step_mv) * step_mv)
    assert_finds(found, expected)
    assert np.all(found[1] == Finding.BEAT)


def test_plain_beats_in_muscle_noise_are_clean_while_the_rate_changes():
    expected = 0.4 + np.cumsum(np.r_[np.linspace(0.8, 0.45, 30), 0.55, 0.7, 0.9, [1.1, 1.0, 1.15] * 5])
    times, findings = found = run(draw(expected) + hiss(0.09))
    assert_finds(found, expected, within_s=0.008)
    assert np.mean(findings[times > 5] == Finding.BEAT) > 0.95


def test_a_lead_turned_round_gives_plain_beats_again_within_a_few():
    expected = beat_times()
    ecg = draw(expected)
    ecg[span(expected[20] + 0.5, 40)] *= -1
    found = run(ecg)
    assert_finds(found, expected, within_s=0.03)
    assert np.sum(found[1] != Finding.BEAT) <= 3


def test_a_long_ventricular_run_does_not_become_the_dominant_shape():
    before, ventricular, after = np.arange(0.4, 20, 0.7), np.arange(20.5, 40, 0.45), np.arange(41, 49, 0.7)
    ecg = draw(np.r_[before, after], NORMAL, seconds=50) + draw(ventricular, VENTRICULAR, seconds=50, noise=0)
    times, findings = run(ecg)
    assert not np.any(findings[(times > 20.3) & (times < 40.5)] == Finding.BEAT)
    assert np.all(findings[times > 41.5] == Finding.BEAT)


@pytest.mark.parametrize("distance_s", np.arange(-0.2, 0.21, 0.02).round(2))
def test_a_normal_beat_beside_a_gap_is_never_odd_nor_clean_but_mistimed(distance_s):
    expected = beat_times()
    ecg, edge_s = draw(expected), expected[20] + distance_s
    for gap in (span(edge_s, edge_s + 2), span(edge_s - 2, edge_s)):
        gapped = ecg.copy()
        gapped[gap] = np.nan
        times, findings = run(gapped)
        assert Finding.ODD_BEAT not in findings
        assert np.abs(times[findings == Finding.BEAT][:, None] - expected).min(axis=1).max() < 0.004


def buried(seed):
    """An irregular rhythm with tall T waves, whose QRS sinks into muscle noise after 20 s."""
    random = np.random.default_rng(seed)
    times = 0.5 + np.cumsum(random.uniform(0.6, 1.2, 130))
    times = times[times < 99]
    ecg = draw(times, ((0, 0.4, 0.01), (0.28, 0.4, 0.05)), seconds=100)
    ecg[span(20, 100)] += 0.25 * np.diff(random.standard_normal(80 * RATE + 1))
    return times, ecg


@pytest.mark.parametrize("seed", range(3))
def test_t_waves_show_where_beats_are_in_muscle_noise(seed):
    expected, ecg = buried(seed)
    times, findings = run(ecg)
    times = times[findings <= Finding.NOISY_BEAT]
    found = np.sum(match(expected, times) >= 0)
    assert len(expected) + len(times) - 2 * found <= 10


def test_t_waves_count_the_same_in_any_chunks_and_beside_gaps():
    _, ecg = buried(0)
    ecg[: 100 * RATE].reshape(-1, 5 * RATE)[:, :30] = np.nan
    np.testing.assert_array_equal(run(ecg, cuts=np.arange(0, len(ecg), 7)), run(ecg))
