"""Repairs, and the promises that the corrector makes about streaming."""

from dataclasses import fields

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import butter, find_peaks, sosfiltfilt

from ansmon.core.codes import LONGEST_INTERVAL_S, Finding, Label, Quality
from ansmon.engine.correction.corrector import Corrected, Corrector
from benchmarks.correction import correct, found, join, with_faults

either_source = pytest.mark.parametrize("from_ecg", [False, True])


def sinus(count=200, rr_s=0.8):
    beats = np.arange(count)
    noise = np.random.default_rng(0).normal(0, 0.01, count)
    return np.cumsum(rr_s * (1 + 0.03 * np.sin(1.3 * beats) + noise))


def run(time_s, from_ecg, **options):
    return correct(time_s, np.zeros(len(time_s), np.uint8) if from_ecg else None, **options)


def labels(result):
    return {int(index): Label(result.label[index]) for index in np.flatnonzero(result.label)}


def messy(seed, origin_s=0.0):
    """Stretches of sinus rhythm, chaos, dense beats and silence, with every kind of finding."""
    rng = np.random.default_rng(seed)
    stretches = []
    for _ in range(30):
        rr_s = rng.uniform(0.3, 2.0) * rng.normal(1, 0.02, 25)
        rr_s *= rng.choice([1, 0.5, 0.6, 1.4, 2, 3], 25, p=[0.85, 0.03, 0.03, 0.03, 0.04, 0.02])
        stretches += [rr_s, rng.exponential(rng.choice([0.002, 0.5, 3.0]), rng.integers(8)) + 1e-4]
    time_s = origin_s + np.cumsum(np.concatenate(stretches))
    return time_s, rng.choice(len(Finding), len(time_s), p=[0.93, 0.04, 0.01, 0.01, 0.01]).astype(np.uint8)


def stream(corrector, time_s, findings, steps_s):
    starts = np.searchsorted(time_s, [-np.inf, *steps_s], "right")
    return [
        corrector.push(time_s[start:stop], findings[start:stop], step_s)
        for start, stop, step_s in zip(starts, starts[1:], steps_s, strict=False)
    ]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_missed_beats_are_put_back(count):
    true_s = sinus(rr_s=0.6)
    result = correct(np.delete(true_s, range(100, 100 + count)))
    assert labels(result) == dict.fromkeys(range(100, 100 + count), Label.MISSED)
    assert np.isnan(result.time_s[100])
    assert result.corrected_s == pytest.approx(true_s, abs=0.04)
    assert result.rr_s[1:] == pytest.approx(np.diff(result.corrected_s))


@pytest.mark.parametrize(
    ("from_ecg", "share"), [(True, 0.3), (True, 0.7), (False, 0.1), (False, 0.5), (False, 0.9)]
)
def test_an_extra_beat_is_removed(from_ecg, share):
    true_s = sinus()
    result = run(np.insert(true_s, 100, true_s[99] + share * (true_s[100] - true_s[99])), from_ecg)
    assert labels(result) == {100: Label.EXTRA}
    assert np.array_equal(result.corrected_s, np.insert(true_s, 100, np.nan), equal_nan=True)


@either_source
@pytest.mark.parametrize(
    ("shifts_s", "label"), [([-0.25], Label.ECTOPIC), ([0.2], Label.MISPLACED), ([-0.3, -0.6], Label.ECTOPIC)]
)
def test_displaced_beats_are_moved_back(from_ecg, shifts_s, label):
    true_s, time_s = sinus(), sinus()
    time_s[100 : 100 + len(shifts_s)] += shifts_s
    result = run(time_s, from_ecg)
    assert labels(result) == dict.fromkeys(range(100, 100 + len(shifts_s)), label)
    assert np.array_equal(result.time_s, time_s)
    assert result.corrected_s == pytest.approx(true_s, abs=0.04)


def test_a_missed_beat_beside_an_ectopic_one_is_put_back():
    true_s, time_s = sinus(), sinus()
    time_s[101] -= 0.3
    result = correct(np.delete(time_s, 100))
    assert labels(result) == {100: Label.MISSED, 101: Label.ECTOPIC}
    assert result.corrected_s == pytest.approx(true_s, abs=0.04)


@either_source
def test_a_resetting_beat_keeps_its_time_and_loses_its_intervals(from_ecg):
    time_s = sinus()
    time_s[100:] -= 0.28
    time_s[101:] += 0.04
    result = run(time_s, from_ecg)
    assert labels(result) == {100: Label.ECTOPIC}
    assert np.array_equal(result.corrected_s, time_s)
    assert np.flatnonzero(np.isnan(result.rr_s)).tolist() == [0, 100, 101]


@pytest.mark.parametrize(
    ("from_ecg", "rr_s", "filled"), [(False, 1.2, True), (False, 1.5, False), (True, 1.2, False)]
)
def test_only_a_source_of_intervals_has_gaps_of_3_to_4_s_filled(from_ecg, rr_s, filled):
    result = run(np.delete(sinus(rr_s=rr_s), [100, 101]), from_ecg)
    assert labels(result) == ({100: Label.MISSED, 101: Label.MISSED} if filled else {})
    assert (Quality.NO_SIGNAL in result.change) != filled


def test_a_long_gap_that_hides_no_beats_is_lost_signal():
    time_s = sinus(rr_s=2.6)
    time_s[100:] += 0.6
    result = correct(time_s)
    assert np.isnan(result.rr_s[100])
    assert Quality.NO_SIGNAL in result.change


@either_source
def test_a_beat_in_the_refractory_time_is_extra_even_before_an_ectopic_one(from_ecg):
    time_s = sinus()
    time_s[100] -= 0.25
    result = run(np.insert(time_s, 100, time_s[99] + 0.22), from_ecg)
    assert labels(result) == {100: Label.EXTRA, 101: Label.ECTOPIC}


@either_source
def test_a_beat_that_halves_an_ectopic_interval_is_extra(from_ecg):
    time_s = sinus()
    time_s[100] -= 0.36
    result = run(np.insert(time_s, 100, time_s[99:101].mean()), from_ecg)
    assert labels(result) == {100: Label.EXTRA, 101: Label.ECTOPIC}


@either_source
def test_a_run_of_three_resetting_beats_is_left_out(from_ecg):
    rr_s = np.diff(sinus())
    rr_s[99:103] = 0.6, 0.52, 0.56, 0.9
    result = run(np.cumsum([0, *rr_s]), from_ecg)
    assert labels(result) == dict.fromkeys([100, 101, 102], Label.ECTOPIC)
    assert np.isnan(result.rr_s[100:104]).all()


@either_source
def test_a_wild_interval_is_left_out(from_ecg):
    time_s = sinus()
    time_s[100:] += 0.38
    assert np.flatnonzero(np.isnan(run(time_s, from_ecg).rr_s)).tolist() == [0, 100]


def test_an_unusual_shape_tips_a_slightly_early_beat():
    time_s, findings = sinus(), np.zeros(200, np.uint8)
    time_s[100] -= 0.04
    assert labels(correct(time_s, findings)) == {}
    findings[100] = Finding.ODD_BEAT
    assert labels(correct(time_s, findings)) == {100: Label.ECTOPIC}


@either_source
@pytest.mark.parametrize("bpm", [30, 60, 133, 220])
@pytest.mark.parametrize("grid_hz", [128, 1e6])
def test_a_steady_rhythm_is_good_and_untouched(from_ecg, bpm, grid_hz):
    for exact_s in (np.arange(300) * 60 / bpm, sinus(300, 60 / bpm)):
        result = run(np.round(exact_s * grid_hz) / grid_hz, from_ecg)
        assert labels(result) == {}
        assert np.isfinite(result.rr_s[1:]).all()
        assert result.change.tolist() == [Quality.GOOD]


@either_source
@pytest.mark.parametrize(
    ("before_s", "after_s"), [(0.5, 1.0), (1.0, 0.5), (0.9, 1.8), (1.3, 2.6), (0.6, 1.8)]
)
def test_a_new_rate_is_soon_believed(from_ecg, before_s, after_s):
    first_s = sinus(100, before_s)
    result = run(np.concatenate([first_s, first_s[-1] + sinus(100, after_s)]), from_ecg)
    assert np.count_nonzero(result.label) <= 4
    assert result.rr_s[-90:] == pytest.approx(after_s, rel=0.1)


@either_source
@pytest.mark.parametrize("subject", [1, 5])
def test_the_valsalva_release_is_not_repaired(data, from_ecg, subject):
    export = loadmat(data / f"valsalva/Subject_{subject}.mat")
    ecg = export["data"].ravel()[: int(export["dataend"][0, 0])]
    qrs = np.abs(sosfiltfilt(butter(2, [8, 30], "band", fs=1000, output="sos"), ecg))
    time_s = find_peaks(qrs, height=np.percentile(qrs, 99.5) / 2, distance=280)[0] / 1000
    rr_s = np.diff(time_s)
    assert (rr_s[1:] / rr_s[:-1]).max() > 1.7
    result = run(time_s, from_ecg)
    assert labels(result) == {}
    assert np.array_equal(result.rr_s[1:], rr_s)


@pytest.mark.parametrize("kind", ["deleted", "added", "added midway"])
def test_faults_seeded_in_the_posture_beats_are_found(data, kind):
    hits = []
    for number, path in enumerate(sorted(data.glob("posture/[0-9]*.csv"))):
        true_s = np.loadtxt(path, skiprows=1)
        for seed in range(20):
            time_s, faults_s = with_faults(true_s, kind, [seed, number])
            hits.extend(found(correct(time_s), kind, faults_s))
    assert np.mean(hits) >= 0.99


@either_source
@pytest.mark.parametrize("seed", range(3))
def test_without_repair_beats_pass_and_quality_is_the_same(from_ecg, seed):
    time_s, findings = messy(seed)
    raw, repaired = (
        join(
            [
                (c := Corrector(repair=repair, from_ecg=from_ecg)).push(time_s, findings, 0.0),
                c.finish(time_s[-1]),
            ]
        )
        for repair in (False, True)
    )
    assert repaired.label.any()
    assert not raw.label.any()
    assert np.array_equal(raw.corrected_s, time_s[findings <= Finding.NOISY_BEAT])
    assert np.array_equal(raw.change_s, repaired.change_s)
    assert np.array_equal(raw.change, repaired.change)


@either_source
@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize(("seed", "origin_s"), [(0, 0.0), (1, -500.0), (2, 1.8e9), (3, 0.0)])
def test_any_chunking_gives_the_same_output_and_keeps_its_promises(from_ecg, repair, seed, origin_s):
    time_s, findings = messy(seed, origin_s)
    end_s = time_s[-1] + seed
    rng = np.random.default_rng(seed)
    results = []
    for steps_s in ([end_s], time_s, np.unique([*rng.uniform(time_s[0] - 1, end_s, 3000), end_s])):
        corrector = Corrector(repair=repair, from_ecg=from_ecg)
        parts = stream(corrector, time_s, findings, steps_s)
        assert np.max(np.subtract(steps_s, [part.settled_s for part in parts])) < (3.001 if from_ecg else 5)
        settled_s = -np.inf
        for part in (parts := [*parts, corrector.finish(end_s)]):
            assert not (part.corrected_s <= settled_s).any()
            assert not (part.change_s <= settled_s).any()
            assert part.settled_s >= settled_s
            settled_s = part.settled_s
        assert settled_s == end_s
        results.append(join(parts))
    whole = results[0]
    for other in results[1:]:
        for field in fields(Corrected):
            assert np.array_equal(getattr(whole, field.name), getattr(other, field.name), equal_nan=True)

    assert np.array_equal(whole.time_s[whole.label != Label.MISSED], time_s[findings <= Finding.NOISY_BEAT])
    assert (np.diff(whole.corrected_s[whole.label != Label.EXTRA]) > 0).all()
    assert (np.diff(whole.change_s) > 0).all()
    used = np.isfinite(whole.rr_s)
    ends_s, rr_s, breaks_s = whole.corrected_s[used], whole.rr_s[used], time_s[findings > Finding.ODD_BEAT]
    assert used.sum() > 30
    assert rr_s.max() <= LONGEST_INTERVAL_S
    assert np.array_equal(
        np.searchsorted(breaks_s, ends_s - rr_s - 1e-6), np.searchsorted(breaks_s, ends_s, "right")
    )


def test_most_frames_of_clean_ecg_are_not_held(data):
    time_s = np.loadtxt(data / "posture/12734.csv", skiprows=1)[:400]  # the most variable subject
    steps_s = np.arange(time_s[0], time_s[-1], 0.05)
    parts = stream(Corrector(repair=True, from_ecg=True), time_s, np.zeros(400, np.uint8), steps_s)
    released = np.searchsorted([part.settled_s for part in parts], steps_s)
    assert np.mean(released == np.arange(len(steps_s))) > 0.55


def test_absurdly_dense_beats_give_no_intervals():
    result = correct(np.arange(5000) * 1e-3)
    assert np.isnan(result.rr_s).all()
    assert result.change[-1] == Quality.IRREGULAR
