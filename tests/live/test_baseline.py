import numpy as np
import pytest
from scipy import signal

from ansmon import Engine, Settings
from ansmon.core.codes import Caution
from ansmon.core.measures import LIVE, ROW
from ansmon.live.baseline import Baselines
from ansmon.live.change import change
from ansmon.live.variant import Variant
from ansmon.output import Frames
from benchmarks.tiles import TILES, false_claims, follow
from tests.rigs.signals import from_ecg, simulated_ecg


def seconds(start, stop, sai, caution=Caution.NONE):
    """Good frames in which all is 1 but SAI."""
    numbers = range(200 * start, 200 * stop)
    values = np.ones((len(LIVE), len(numbers)))
    values[ROW.sai] = sai
    return Frames(numbers, values, np.zeros(len(numbers), np.uint8), np.full(len(numbers), caution, np.uint8))


def steady(beats):
    """Beat times with a slow wave and breathing."""
    poles = [radius * np.exp(2j * np.pi * turn) for radius, turn in [(0.8, 0.08), (0.8, 0.25)]]
    noise = np.random.default_rng(1).normal(0, 0.012, beats)
    return np.cumsum(0.9 + signal.lfilter([1, -0.7], np.poly([*poles, *np.conj(poles)]).real, noise))


def test_a_new_baseline_brings_every_change_back_to_about_nothing():
    engine, baselines, ecg = Engine(250), Baselines(), simulated_ecg(320, "tilt")
    baselines.add(engine.push_ecg(ecg[: 300 * 250]).frames)
    engine.set_baseline()
    baselines.renew(300 - 1 / 250)
    before = baselines.minutes
    baselines.add(frames := engine.push_ecg(ecg[300 * 250 :]).frames)
    for field, within in {"csi": 0.03, "cpi": 0.03, "hr_bpm": 2}.items():
        mean = baselines.minutes[field][field].mean()
        assert frames[field][-2000:].mean() == pytest.approx(mean, abs=within)
    assert baselines.minutes["hr_bpm"]["hr_bpm"].mean() > before["hr_bpm"]["hr_bpm"].mean() + 10


def test_cautioned_seconds_stay_out_of_the_baseline_of_sai_which_waits_until_it_has_enough():
    baselines = Baselines()
    baselines.add(seconds(0, 50, 900, Caution.SETTLING))
    baselines.add(seconds(50, 79, 30))
    assert {"hr_bpm", "csi", "rmssd_ms"} <= baselines.minutes.keys()
    assert not {"sai", "pai", "sai_pai"} & baselines.minutes.keys()
    baselines.add(seconds(79, 80, 30))
    baselines.add(seconds(80, 200, 50))
    assert baselines.minutes["sai"]["sai"].tolist() == [30] * 30


def test_a_baseline_set_under_a_caution_does_not_keep_the_old_one_for_sai():
    baselines = Baselines()
    baselines.add(seconds(0, 60, 30))
    baselines.add(seconds(60, 120, 900, Caution.FAST_RATE))
    baselines.renew(120)
    baselines.add(seconds(120, 125, 900, Caution.FAST_RATE))
    assert ("sai" in baselines.minutes, "csi" in baselines.minutes) == (False, True)


@pytest.mark.parametrize(
    ("name", "value", "clear"),
    [
        ("hr_bpm", 1.4, False),
        ("hr_bpm", 3, True),
        ("breathing_per_min", 2.5, False),
        ("breathing_per_min", 4, True),
    ],
)
def test_a_baseline_without_spread_does_not_make_a_trifle_clear(name, value, clear):
    minute = dict.fromkeys(LIVE, np.ones(60))
    assert change(name, dict.fromkeys(LIVE, 1.0) | {name: value}, minute, Variant(), 15).clear == clear


@pytest.mark.parametrize("window_s", [15, 60])
def test_a_steady_rhythm_seldom_shows_a_change(window_s):
    shares = false_claims(steady(20_000), Settings(poincare_window_s=window_s))
    assert shares.keys() == TILES.keys()
    assert max(shares.values()) < 0.08, shares
    assert np.mean(list(shares.values())) > 0.01


def test_a_tilt_shows_as_a_clear_change():
    beat_s = from_ecg(simulated_ecg(330, "tilt")).beats["time_s"]
    (claims,) = follow(beat_s, [(145, 220, 325)])
    for title, sign in {
        "HR": 1,
        "SAI": 1,
        "SAI, Kalman": 1,
        "SAI/PAI": 1,
        "CSI": 1,
        "CPI": -1,
        "RMSSD": -1,
    }.items():
        assert np.mean(claims[title] == sign) > 0.8, title
