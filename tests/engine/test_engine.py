import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansmon import Engine, InputError, Output, Settings
from ansmon.core.events import BeatTimes, Ecg
from ansmon.core.measures import LIVE
from ansmon.engine import Pipeline
from tests.rigs.signals import assert_same, during, from_beats, from_ecg, simulated_beats, simulated_ecg

INDEX_FIELDS = [name for name in LIVE if name not in ("hr_bpm", "breathing_per_min")]
EARLY_FIELDS = ("csi", "cpi", "rmssd_ms")


def troubled_ecg(seed):
    """130 s with a burst of noise, a drop-out, a flat stretch and a pause, at seeded places."""
    random = np.random.default_rng(seed)
    ecg = simulated_ecg(130).copy()
    noise, hole, flat, pause = random.integers(70 * 250, 125 * 250, 4)
    ecg[noise : noise + 600] += random.normal(0, 0.8, 600)
    ecg[hole : hole + 140] = np.nan
    ecg[flat : flat + 500] = 0.3
    ecg[pause : pause + 300] = random.normal(0, 0.01, 300)
    return ecg


def troubled_beats(seed):
    random = np.random.default_rng(seed)
    beats = np.delete(simulated_beats(200), random.integers(0, 200, 8))
    return np.unique(np.concatenate([beats, random.uniform(0, 200, 5)]).round(3))


def cut(series, seed):
    """Chunks of very different sizes, empty ones among them."""
    random = np.random.default_rng(seed)
    sizes = np.floor(np.exp(random.uniform(-1, np.log(len(series) / 20), len(series)))).astype(int)
    ends = np.cumsum(sizes)
    return np.split(series, ends[ends < len(series)])


seeds = st.integers(0, 10**6)
models = st.sampled_from([Settings(), Settings(model="levels", poincare="mcd95"), Settings(correction=False)])


@given(seeds, models)
def test_any_chunking_of_ecg_gives_the_same_output(seed, settings):
    ecg, engine = troubled_ecg(seed), Engine(250, settings)
    chunked = Output.join([*map(engine.push_ecg, cut(ecg, seed)), engine.finish()])
    whole = from_ecg(ecg, settings=settings)
    assert np.isfinite(whole.frames["sai"]).any()
    assert_same(chunked.frames, whole.frames)
    assert_same(chunked.beats, whole.beats)


@given(seeds, models)
def test_any_chunking_of_beats_gives_the_same_output(seed, settings):
    beats, engine = troubled_beats(seed), Engine(settings=settings)
    chunked = Output.join([*map(engine.push_beats, cut(beats, seed)), engine.finish()])
    whole = from_beats(beats, settings)
    assert_same(chunked.frames, whole.frames)
    assert_same(chunked.beats, whole.beats)


@given(seeds, st.integers(65 * 250, 128 * 250))
def test_later_input_never_changes_a_released_frame(seed, split):
    ecg = troubled_ecg(seed)
    released = Engine(250).push_ecg(ecg[:split]).frames
    assert released["time_s"][-1] >= split / 250 - 5
    for future in (ecg[split:], troubled_ecg(seed + 1)[::-1], np.zeros(3000)):
        whole = from_ecg(np.concatenate([ecg[:split], future])).frames
        assert_same(released, {field: column[: len(released)] for field, column in dict(whole).items()})


def test_intervals_give_the_same_as_their_beat_times():
    intervals = np.diff(simulated_beats(100)) * 1000
    engine = Engine()
    output = Output.join([*map(engine.push_intervals, cut(intervals, 1)), engine.finish()])
    assert_same(output.frames, from_beats(np.cumsum([0, *intervals / 1000])).frames)
    assert len(output.beats) == len(intervals) + 1


@pytest.mark.parametrize("offset_s", [0.0, -500.0, 1.7e9])
def test_frames_lie_on_an_unbroken_grid_of_the_beats_own_axis(offset_s):
    beats = simulated_beats(100) + offset_s
    frames = from_beats(beats).frames
    np.testing.assert_array_equal(np.diff(np.round(frames["time_s"] * 200)), 1)
    assert 0 <= frames["time_s"][0] - beats[0] < 0.005
    assert 0 <= beats[-1] - frames["time_s"][-1] < 0.005
    np.testing.assert_allclose(
        frames["sai"][-1], from_beats(simulated_beats(100)).frames["sai"][-1], atol=0.01
    )


def test_only_good_frames_have_indices_but_for_those_that_need_no_warm_up():
    frames = from_ecg(troubled_ecg(3)).frames
    good = frames["quality"] == "good"
    assert {"good", "warming_up", "no_signal"} <= set(frames["quality"])
    assert np.isfinite(frames["sai"][good]).all()
    for field in INDEX_FIELDS:
        warming_up = (frames["quality"] == "warming_up") & (field in EARLY_FIELDS)
        assert np.isnan(frames[field][~good & ~warming_up]).all()
    assert set(frames["caution"][~good]) == {""}


@pytest.mark.parametrize(("gap_s", "after"), [(0.001, "good"), (4.0, "good"), (200.0, "warming_up")])
@pytest.mark.parametrize("from_samples", [True, False])
def test_estimators_resume_after_a_short_gap_and_warm_up_after_a_long_one(gap_s, after, from_samples):
    engine = Engine(250 if from_samples else None)
    push, series = (
        (engine.push_ecg, simulated_ecg(100))
        if from_samples
        else (engine.push_intervals, np.diff(simulated_beats(101)) * 1000)
    )
    first = push(series)
    output = Output.join([first, engine.push_gap(gap_s), push(series), engine.finish()])
    start_s = 100 if from_samples else series.sum() / 1000
    assert set(during(output.frames, "quality", start_s + 0.01, start_s + gap_s)) <= {"no_signal"}
    assert np.isnan(during(output.frames, "hr_bpm", start_s + 0.01, start_s + gap_s)).all()
    assert set(during(output.frames, "quality", start_s + gap_s + 8, start_s + gap_s + 30)) == {after}
    assert output.frames["quality"][-400] == "good"
    assert np.isnan(output.beats["rr_ms"][output.beats["corrected_s"] > start_s + 1e-4][0])
    np.testing.assert_array_equal(np.diff(np.round(output.frames["time_s"] * 200)), 1)


def test_a_repair_does_not_hide_a_pause_from_the_heart_rate():
    beats = np.delete(simulated_beats(150), 120)
    output = from_beats(beats)
    assert list(output.beats["label"]).count("missed") == 1
    assert np.nanmin(output.frames["hr_bpm"]) == pytest.approx(60 / np.diff(beats).max())


@pytest.mark.parametrize("bpm", [30, 60, 140, 220])
@pytest.mark.parametrize("jitter", [0.0, 0.01])
def test_indices_are_finite_at_any_rate_and_recover_after_a_pause(bpm, jitter):
    intervals = 60 / bpm * (1 + jitter * np.random.default_rng(1).normal(size=6 * bpm))
    intervals[2 * bpm] = 8.0
    frames = from_beats(np.cumsum(intervals)).frames
    for field in INDEX_FIELDS:
        assert np.isfinite(during(frames, field, 70, 115)).all(), field
        assert np.isfinite(during(frames, field, 200)).all(), field
        assert not np.isinf(frames[field]).any()
    np.testing.assert_allclose(during(frames, "mu_rr_ms", 200), 60_000 / bpm, rtol=0.05)


def test_a_baseline_moves_csi_from_then_on_and_nothing_else():
    ecg, engine = simulated_ecg(300, "tilt"), Engine(250)
    before = engine.push_ecg(ecg[: 260 * 250])
    engine.set_baseline()
    frames = Output.join([before, engine.push_ecg(ecg[260 * 250 :]), engine.finish()]).frames
    plain = from_ecg(ecg).frames
    np.testing.assert_array_equal(during(frames, "csi", 0, 259.99), during(plain, "csi", 0, 259.99))
    assert (during(frames, "csi", 260.01) < during(plain, "csi", 260.01) - 0.1).all()
    np.testing.assert_array_equal(frames["cpi"], plain["cpi"])


def test_a_source_may_change_from_ecg_to_beats():
    pipeline = Pipeline(Settings())
    events = [Ecg(simulated_ecg(100), 250.0), BeatTimes(simulated_beats(50) + 102)]
    frames = Output.join([*map(pipeline.push, events), pipeline.finish()]).frames
    assert set(during(frames, "quality", 100.01, 102)) == {"no_signal"}
    assert set(during(frames, "quality", 115)) == {"good"}


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Engine(20), "20 Hz"),
        (lambda: Engine().push_ecg([0.0]), "rate_hz"),
        (lambda: Engine(250).push_beats([1.0]), "takes ECG"),
        (lambda: Engine(250).push_ecg(np.zeros((10, 2))), "one lead"),
        (lambda: Engine().push_beats([2.0, 1.0]), "increasing"),
        (lambda: Engine().push_beats([1.0, np.nan]), "finite"),
        (lambda: [*map(Engine().push_beats, [5.0, 4.0])], "forward"),
        (lambda: Engine().push_intervals([800, 0]), "positive"),
        (lambda: Engine().push_gap(-1), "gap"),
        (lambda: Settings(model="level"), "differences, levels"),
    ],
)
def test_misuse_is_refused_with_its_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse()
