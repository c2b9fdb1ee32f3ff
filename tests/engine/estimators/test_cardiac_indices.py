import numpy as np
import pytest

from ansmon.engine.estimators.poincare import VARIANTS, ellipse
from tests.engine.estimators import plain


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_frame_has_the_ellipse_of_its_window_and_the_first_minute_as_reference(variant):
    beat_s = plain.rhythm(120)
    rr_s = plain.intervals(beat_s)
    rr_s[[30, 100]] = np.nan
    frames, _ = plain.run(beat_s, rr_s, poincare=variant, poincare_window_s=20, csi_weight=2, cpi_weight=5)

    def at(time_s):
        return ellipse(rr_s[(beat_s > time_s - 20) & (beat_s <= time_s)], variant)

    warm = np.flatnonzero(np.isfinite(frames["sai"]))
    sd1, sd2, d = np.array([at(frame / 200) for frame in warm[::7]]).T
    np.testing.assert_allclose(frames["cpi"][warm[::7]], 1 + 5 * sd1 + d)
    reference = (frames["csi"][warm[::7]] - 1 - 2 * sd2 + d) / 2
    assert np.ptp(reference) < 1e-12
    first_minute = [at(time_s).distance_s for time_s in np.arange(0, warm[0] / 200, 0.1)]
    assert reference[0] == pytest.approx(np.nanmean(first_minute), abs=1e-3)


def test_baselines_take_effect_at_their_frames_and_only_after_the_first_warm_up():
    beat_s = np.cumsum([1.0] * 100 + [0.5] * 200 + [0.75] * 140)
    csi = plain.run(beat_s, baselines=[300, 10, 190.001])[0]["csi"]
    root = 2**0.5
    assert csi[[90 * 200, 38000, 38001]] == pytest.approx([1 + root, 1 + 1.5 * root, 1 + 0.5 * root])
    assert csi[[59999, 60000]] == pytest.approx([1 + 0.25 * root, 1 + 0.75 * root])


def test_a_baseline_reaches_back_over_a_gap_for_its_minute():
    beat_s = np.r_[np.arange(100.0), 120 + np.arange(0, 40, 0.5)]
    csi = plain.run(beat_s, baselines=[150])[0]["csi"]
    assert csi[150 * 200] == pytest.approx(1 + (2 * 0.75 - 0.5) * 2**0.5, abs=0.02)
