from dataclasses import astuple
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ansmon.core.measures import LIVE, ROW
from ansmon.engine.estimators import Estimators
from ansmon.engine.estimators.poincare import VARIANTS
from ansmon.errors import InputError
from ansmon.settings import Settings
from ansmon.weights import Weights
from tests.engine.estimators import plain

MODELS = ["differences", "levels"]
USUAL = np.diff(plain.rhythm(220, seed=3))
TROUBLES = {
    "constant": np.full(300, 0.8),
    "pause": np.r_[USUAL, 2.99],
    "pause after constant": np.r_[np.full(300, 0.75), 2.99, np.full(50, 0.75)],
    "30 bpm": np.diff(plain.rhythm(300, 30)),
    "220 bpm": np.diff(plain.rhythm(120, 220)),
    "220 to 30 bpm": np.r_[np.full(400, 60 / 220), np.full(60, 2.0), np.full(400, 60 / 220)],
    "ectopy": USUAL * np.resize([1] * 17 + [0.55, 1.45], len(USUAL)),
    "bigeminy": np.tile([0.5, 1.1], 150),
    "chaos": np.random.default_rng(0).uniform(0.2, 3, 200),
}


def in_chunks(choices, beat_s, rr_s, edges, baselines=()):
    """Frames edges[0] to edges[-1], computed into slices of one block, and the fits side by side."""
    estimators, out = Estimators(choices), np.zeros((len(LIVE), edges[-1] - edges[0]))
    for time_s in baselines:
        estimators.set_baseline(time_s)
    fits, done = [], 0
    for first, end in pairwise(edges):
        stop = np.searchsorted(beat_s, (end - 1) / 200, "right")
        block = out[:, first - edges[0] : end - edges[0]]
        fits.append(
            np.column_stack(astuple(estimators.advance(beat_s[done:stop], rr_s[done:stop], first, block)))
        )
        done = stop
    return out, np.vstack(fits)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32),
    st.sampled_from(MODELS),
    st.sampled_from(VARIANTS),
    st.sampled_from([0, -150, 1_800_000_000]),
)
def test_any_chunking_gives_the_same_bits(seed, model, variant, origin_s):
    rng = np.random.default_rng(seed)
    rr_s = np.diff(plain.rhythm(300, rng.uniform(40, 150), seed)).round(3)
    rr_s[rng.integers(len(rr_s), size=3)] = 2.5, 5, rng.uniform(10, 70)
    beat_s = origin_s - 3 + np.cumsum(rr_s)
    rr_s[(rr_s > 3) | (rng.random(len(rr_s)) < 0.02)] = np.nan
    first, end = origin_s * 200, (origin_s + 300) * 200
    cuts = np.r_[first, end, rng.integers(first, end, 100), rng.integers(first, end - 300) + np.arange(300)]
    arguments = Settings(model=model, poincare=variant), beat_s, rr_s
    baselines = origin_s + rng.uniform(0, 300, 3)
    whole = in_chunks(*arguments, [first, end], baselines)
    split = in_chunks(*arguments, np.unique(cuts).tolist(), baselines)
    assert np.isfinite(whole[0][ROW.sai]).any()
    np.testing.assert_array_equal(split[0], whole[0])
    np.testing.assert_array_equal(split[1], whole[1])


@pytest.mark.parametrize("origin_s", [-1000, 1_800_000_000])
def test_the_origin_of_time_does_not_matter(origin_s):
    beat_s = np.cumsum(USUAL)
    first = origin_s * 200
    moved, _ = in_chunks(Settings(), beat_s + origin_s, USUAL, [first, first + 40000])
    np.testing.assert_allclose(moved, in_chunks(Settings(), beat_s, USUAL, [0, 40000])[0], rtol=2e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_stays_finite_through_trouble_and_then_forgets_it(trouble, model):
    rr_s = np.r_[TROUBLES[trouble], USUAL]
    beat_s = np.cumsum(rr_s)
    frames, fits = plain.run(beat_s, rr_s, model=model)
    for name, values in frames.items():
        assert np.isfinite(values[63 * 200 :]).all(), name
    assert frames["mu_rr_ms"][63 * 200 :].min() > 0
    assert np.all((fits.rescaled[beat_s > 66] >= 0) & (fits.rescaled[beat_s > 66] <= 1))

    undisturbed, _ = plain.run(beat_s[-len(USUAL) :], USUAL, model=model)
    for name in ("sai", "pai", "cpi"):
        np.testing.assert_allclose(frames[name][-4000:], undisturbed[name][-4000:], atol=0.05, err_msg=name)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_kalman_filter_forgets_trouble_within_an_hour(trouble):
    usual = np.diff(plain.rhythm(3600))
    ends = []
    for rr_s in (np.r_[TROUBLES[trouble], usual], usual):
        fits = plain.run(np.cumsum(rr_s), rr_s)[1]
        ends.append([fits.sai_kalman[-1], fits.pai_kalman[-1]])
    assert ends[0] == pytest.approx(ends[1], abs=0.1)


@pytest.mark.parametrize("rr_s", [1e-9, 0.021, 0.1])
def test_an_absurd_rate_overflows_nothing(rr_s):
    intervals = np.r_[USUAL, np.full(1500, rr_s), USUAL]
    frames, _ = plain.run(np.cumsum(intervals), intervals, poincare_window_s=60)
    undisturbed, _ = plain.run(np.cumsum(intervals)[-len(USUAL) :], USUAL, poincare_window_s=60)
    for name in ("sai", "cpi"):
        np.testing.assert_allclose(frames[name][-4000:], undisturbed[name][-4000:], atol=0.05)


def test_each_field_begins_as_soon_as_it_can():
    beat_s = plain.rhythm(100)
    rr_s = plain.intervals(beat_s)
    rr_s[30:40] = np.nan
    frames = plain.run(beat_s, rr_s)[0]
    first_s = {name: np.isfinite(values).argmax() / 200 for name, values in frames.items()}
    assert first_s.pop("rmssd_ms") == pytest.approx(beat_s[21], abs=0.005)
    for name in ("csi", "cpi"):
        assert first_s.pop(name) == pytest.approx(beat_s[np.argmax(np.nancumsum(rr_s) >= 12)], abs=0.005)
    warm = np.ceil(beat_s[np.argmax(np.nancumsum(rr_s) >= 60)] * 200)
    for name in first_s:
        np.testing.assert_array_equal(np.isfinite(frames[name]), np.arange(len(frames[name])) >= warm)


def test_resumes_after_a_short_gap_and_starts_afresh_after_a_long_one():
    before = plain.rhythm(120)
    frames, _ = plain.run(np.r_[before, 150 + plain.rhythm(30)])
    assert np.isnan(frames["sai"][125 * 200 : 150 * 200]).all()
    assert np.isfinite(frames["sai"][151 * 200 :]).all()
    assert np.isnan(frames["csi"][151 * 200])
    assert np.isfinite(frames["csi"][156 * 200 :]).all()

    after = 175 + plain.rhythm(100, seed=1)
    frames, _ = plain.run(np.r_[before, after])
    fresh, _ = plain.run(after)
    for name in ("sai", "sai_kalman", "cpi"):
        np.testing.assert_allclose(frames[name][125 * 200 :], fresh[name][125 * 200 :], atol=1e-6)


def test_warm_up_counts_down_truly_at_the_start_and_after_a_long_gap():
    beat_s = np.r_[np.arange(100.0), np.arange(155.0, 230.0)]
    rr_s, estimators, left_s = plain.intervals(beat_s), Estimators(Settings()), []
    assert estimators.warm_up_left_s == 60
    for second in range(230):
        now = beat_s == second
        estimators.advance(beat_s[now], rr_s[now], second * 200 - 199, np.empty((len(LIVE), 200)))
        left_s.append(estimators.warm_up_left_s)
    assert left_s[:140] == [*range(60, 0, -1), *[0] * 80]
    assert left_s[155:] == [*range(60, 0, -1), *[0] * 15]


def test_derived_fields_use_the_latest_interval():
    beat_s = np.cumsum(USUAL)
    frames, _ = plain.run(beat_s, USUAL)
    rr_s = USUAL[np.searchsorted(beat_s, np.arange(len(frames["sai"])) / 200, "right") - 1]
    np.testing.assert_allclose(frames["sai_norm"], frames["sai"] / rr_s**2)
    np.testing.assert_allclose(frames["pai_norm"], frames["pai"] * 2 * rr_s)
    np.testing.assert_allclose(frames["sai_pai"], frames["sai"] / frames["pai"])


def test_other_weights_reach_both_estimators():
    published = Weights()
    doubled = Weights(sai=tuple(2 * w for w in published.sai), pai=tuple(2 * w for w in published.pai))
    usual, other = (plain.run(np.cumsum(USUAL), weights=weights)[0] for weights in (published, doubled))
    for name in ("sai", "pai", "sai_kalman", "pai_kalman"):
        np.testing.assert_allclose(other[name], 2 * usual[name])


@pytest.mark.parametrize("sai", [(1.0, 2.0), (1.0, 2.0, np.nan)])
def test_unusable_weights_are_refused(sai):
    with pytest.raises(InputError, match="3 finite numbers"):
        Weights(sai=sai)


def test_a_beat_after_the_last_frame_is_refused():
    with pytest.raises(ValueError, match="after the last frame"):
        Estimators(Settings()).advance(np.array([1.0]), np.array([0.8]), 0, np.empty((len(LIVE), 200)))
