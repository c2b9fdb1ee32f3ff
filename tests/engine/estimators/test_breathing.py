"""The breathing rate, on made ECG of a chest strap and on annotated recordings."""

import itertools

import numpy as np
import pytest
import wfdb

from ansmon.core.codes import FRAME_RATE_HZ, Finding
from ansmon.core.events import BeatTimes, Ecg
from ansmon.core.measures import LIVE, ROW
from ansmon.engine.estimators.breathing import HOLD_S, Breathing
from ansmon.engine.finding import BeatFinder, EcgFinder
from ansmon.sources.simulator.ecg import waveform

RATE_HZ = 130


def clock(seconds):
    return np.arange(seconds * RATE_HZ) / RATE_HZ


def wave(per_min, time_s):
    return np.sin(2 * np.pi * per_min / 60 * time_s)


def made_ecg(per_min, bpm=70, seconds=180, *, depth=0.04, arrhythmia=0.03, pressure=0.03, noise_mv=0.02):
    """Breaths scale the ECG by `depth` and the intervals by `arrhythmia`; 0.1 Hz waves those by `pressure`."""
    random, beats = np.random.default_rng(1), [(0.5, 60 / bpm)]
    while (beat_s := beats[-1][0]) < seconds:
        change = arrhythmia * wave(per_min, beat_s) + pressure * (wave(6, beat_s) + random.normal() / 3)
        beats.append((beat_s + 60 / bpm * (1 + change), 60 / bpm * (1 + change)))
    time_s = clock(seconds)
    heart = waveform(time_s, beats) * (1 + depth * wave(per_min, time_s))
    return heart + random.normal(0, noise_mv, len(time_s))


def find(ecg, rate_hz=RATE_HZ):
    return EcgFinder(rate_hz).push(Ecg(ecg, rate_hz))


def frames_of(found, edges):
    """The rate in each frame, from blocks that end at the given frames."""
    breathing, rows, taken = Breathing(), [], 0
    for start, stop in itertools.pairwise([0, *edges]):
        new = slice(taken, found.time_s.searchsorted((stop - 1) / FRAME_RATE_HZ, "right"))
        out, taken = np.zeros((len(LIVE), stop - start)), new.stop
        breathing.advance(found.time_s[new], found.kinds[new], found.shapes[new], start, out)
        rows.append(out[ROW.breathing_per_min])
    return np.concatenate(rows)


def rates(ecg, rate_hz=RATE_HZ):
    """One for each second."""
    return frames_of(find(ecg, rate_hz), [int(len(ecg) / rate_hz) * FRAME_RATE_HZ])[::FRAME_RATE_HZ]


def assert_found(found, per_min, share=0.9):
    assert np.isfinite(found).mean() >= share
    assert np.nanmax(np.abs(found - per_min)) < 1


@pytest.mark.parametrize(
    ("per_min", "bpm", "by_s"),
    [(4, 60, 65), (6, 60, 45), (10, 50, 35), (15, 70, 30), (26, 60, 60), (35, 110, 25), (55, 170, 20)],
)
def test_finds_slow_and_fast_breathing_soon(per_min, bpm, by_s):
    found = rates(made_ecg(per_min, bpm))
    assert np.isfinite(found[: by_s + 1]).any()
    assert_found(found[by_s:], per_min)


def test_finds_deep_breathing_that_swings_the_heart_rate():
    assert_found(rates(made_ecg(6, 55, arrhythmia=0.25))[45:], 6)


@pytest.mark.parametrize("gain", [-1, 1e-3, 1e4])
def test_unit_and_polarity_do_not_matter(gain):
    np.testing.assert_allclose(rates(gain * made_ecg(15)), rates(made_ecg(15)), atol=1e-3)


@pytest.mark.parametrize(("bpm", "noise_mv"), [(60, 0.02), (100, 0.04), (90, 0)])
def test_waves_of_the_intervals_are_not_breathing(bpm, noise_mv):
    assert np.isnan(rates(made_ecg(0, bpm, 600, pressure=0.1, noise_mv=noise_mv))).all()


def test_pressure_waves_that_reach_the_qrs_are_not_slow_breathing():
    pressure = 1 + 0.015 * wave(6, clock(180))
    assert np.isnan(rates(pressure * made_ecg(0, 90, pressure=0.08))).all()
    assert_found(rates(pressure * made_ecg(16, 90, pressure=0.08))[30:], 16)


def test_a_paced_heart_that_drifts_through_the_samples_is_not_breathing():
    assert np.isnan(rates(made_ecg(0, 60.1, pressure=0, noise_mv=0.001))).all()


def test_breathing_too_fast_for_the_beats_gives_no_alias():
    assert np.isnan(rates(made_ecg(32, 50))).all()


def test_a_harmonic_is_not_taken_for_the_rate():
    assert_found(rates(made_ecg(6, depth=0.06) * (1 + 0.03 * wave(12, clock(180))))[45:], 6)


def test_noise_gives_nothing():
    assert np.isnan(rates(np.random.default_rng(1).normal(size=600 * RATE_HZ))).all()


def test_beat_times_give_nothing():
    found = BeatFinder().push(BeatTimes(find(made_ecg(15)).time_s))
    assert len(found.shapes) == len(found.time_s)
    assert np.isnan(frames_of(found, [180 * FRAME_RATE_HZ])).all()


def test_only_beats_have_shapes():
    ecg = made_ecg(15)
    ecg[clock(180) % 20 > 19] = np.nan
    found = find(ecg)
    is_beat = found.kinds <= Finding.NOISY_BEAT
    assert not is_beat.all()
    assert np.isfinite(found.shapes[is_beat]).all()
    assert np.isnan(found.shapes[~is_beat]).all()


def test_short_holes_do_not_silence_it():
    ecg = made_ecg(15)
    ecg[clock(180) % 20 > 19.5] = np.nan
    assert_found(rates(ecg)[35:], 15)


@pytest.mark.parametrize("spoil", [np.nan, 2.0])
def test_it_ends_with_the_signal_and_recovers(spoil):
    ecg = made_ecg(15)
    ecg[60 * RATE_HZ : 90 * RATE_HZ] += spoil * np.random.default_rng(2).normal(size=30 * RATE_HZ)
    found = rates(ecg)
    assert_found(found[30:60], 15)
    assert np.isnan(found[60 + int(HOLD_S) : 90]).all()
    assert_found(found[125:], 15)


def test_it_ends_when_the_breath_is_held():
    time_s = clock(180)
    found = rates(made_ecg(0) * (1 + 0.06 * wave(15, time_s) * (time_s < 80)))
    assert_found(found[30:80], 15)
    assert np.isnan(found[90:]).all()


def test_it_follows_a_change_of_rate():
    time_s = clock(180)
    found = rates(made_ecg(0) * (1 + 0.06 * wave(np.where(time_s < 80, 18, 6), time_s)))
    assert_found(found[30:80], 18)
    assert_found(found[90:], 6, share=0.6)


def test_any_chunking_gives_the_same_bits():
    ecg, random = made_ecg(15), np.random.default_rng(3)
    ecg[70 * RATE_HZ : 78 * RATE_HZ] = np.nan
    whole, finder = find(ecg), EcgFinder(RATE_HZ)
    cuts = np.unique([0, *random.integers(0, len(ecg), 900), len(ecg)])
    parts = [finder.push(Ecg(ecg[a:b], RATE_HZ, first=a)) for a, b in itertools.pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate([part.shapes for part in parts]), whole.shapes)
    end = 180 * FRAME_RATE_HZ
    edges = np.unique([*random.integers(1, end, 3000), end]).tolist()
    np.testing.assert_array_equal(frames_of(whole, edges), frames_of(whole, [end]))


def test_agrees_with_the_annotated_breaths_of_bidmc(data):
    table = np.genfromtxt(data / "breathing/breaths.csv", delimiter=",", names=True, dtype=None)
    errors = []
    for name in np.unique(table["record"]):
        breath_s = table["time_s"][(table["record"] == name) & (table["annotator"] == 1)]
        record = wfdb.rdrecord(str(data / "breathing" / name))
        for now_s, rate in enumerate(rates(record.p_signal[:, 0], record.fs)):
            recent_s = breath_s[(breath_s > now_s - 40) & (breath_s <= now_s)]
            errors.append(abs(rate - 60 / np.diff(recent_s).mean()) if len(recent_s) > 1 else np.nan)
    given = np.array(errors)[np.isfinite(errors)]
    assert len(given) >= 0.58 * len(errors)
    assert np.mean(given <= 2) >= 0.94
