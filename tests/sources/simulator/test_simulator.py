import numpy as np
import pytest
from scipy.signal import welch

from ansmon import InputError
from ansmon.sources.simulator.scripts import open_simulation
from tests.rigs.signals import during, from_ecg, simulated_beats, simulated_ecg


def test_the_tilt_moves_every_index_as_a_real_one_does():
    frames = from_ecg(simulated_ecg(330, "tilt")).frames
    assert set(during(frames, "quality", 70)) == {"good"}
    rises = {"hr_bpm": 10, "sai": 2, "sai_kalman": 1, "csi": 0.1, "pai": -1, "pai_kalman": -1, "cpi": -0.1}
    for field, least in rises.items():
        change = np.median(during(frames, field, 210, 330)) - np.median(during(frames, field, 70, 150))
        assert change / least > 1, field


def test_resting_intervals_show_breathing_and_the_baroreflex():
    beats = simulated_beats(1200)
    intervals = np.interp(np.arange(2, 1190, 0.25), beats[1:], np.diff(beats))
    hertz, power = welch(intervals, 4, nperseg=256)
    for low, high, peak in [(0.06, 0.16, 0.1), (0.16, 0.45, 0.26)]:
        band = (hertz > low) & (hertz < high)
        assert hertz[band][power[band].argmax()] == pytest.approx(peak, abs=0.025)


def test_the_ecg_has_its_r_peaks_at_the_beats():
    found = from_ecg(simulated_ecg(100)).beats["time_s"]
    true = simulated_beats(100)
    np.testing.assert_allclose(np.diff(found[found < 99]), np.diff(true[true < 99]), atol=0.001)


def test_an_unknown_simulation_lists_the_known():
    with pytest.raises(InputError, match="sim:tilt or sim:rest"):
        open_simulation("run", endless=False)
