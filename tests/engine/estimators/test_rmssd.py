import numpy as np

from tests.rigs.signals import from_beats, simulated_beats


def test_each_frame_has_the_last_minute_of_unrepaired_intervals():
    beat_s = np.delete(simulated_beats(250), [90, *range(170, 180)])
    beat_s[130] -= 0.3
    output = from_beats(beat_s)
    beats, frames = output.beats, output.frames
    normal = beats["label"] == "normal"
    assert set(beats["label"]) == {"normal", "missed", "ectopic"}
    nn_ms = np.where(normal & np.roll(normal, 1), beats["rr_ms"], np.nan)
    for i in np.flatnonzero(frames["quality"] != "no_signal")[::37]:
        time_s = frames["time_s"][i]
        changes = np.diff(nn_ms[(beats["corrected_s"] > time_s - 60) & (beats["corrected_s"] <= time_s)])
        expected = np.sqrt(np.nanmean(changes**2)) if np.isfinite(changes).sum() >= 20 else np.nan
        np.testing.assert_allclose(frames["rmssd_ms"][i], expected)
