import math

import numpy as np
import pytest

from ansmon import InputError
from ansmon.core.events import Battery, Contact, Link
from ansmon.live.alerts import Alert, Limits
from ansmon.live.watch import Watch
from tests.rigs.broker import subscriber
from tests.rigs.command import ansmon
from tests.rigs.live import monitoring
from tests.rigs.signals import simulated_beats, simulated_ecg, write_csv


def alerts(source, **limits):
    with monitoring(source, speed=math.inf, limits=Limits(**limits)) as run:
        run.monitor.wait()
    return [(alert.kind, alert.active, alert.time_s) for alert in run.all(Alert)]


def near(time_s, within_s=3):
    return pytest.approx(time_s, abs=within_s)


def ecg_file(folder, ecg):
    return write_csv(folder / "a.csv", "time_s,ecg_mv", np.arange(len(ecg)) / 250, ecg)


def test_a_headless_run_publishes_its_alerts(mosquitto):
    with subscriber(mosquitto.port) as heard:
        result = ansmon("demo", "--headless", "--speed", "max", "--hr-high", "72", "--mqtt", mosquitto.url)
        heard.wait_for_offline()
    raised = [
        (e["alert"], e["active"], e["technical"], e["time_s"])
        for e in heard["events"]
        if e["kind"] == "alert"
    ]
    assert raised == [
        ("high_heart_rate", True, False, near(160, 8)),
        ("high_heart_rate", False, False, near(340, 8)),
    ]
    assert "ALERT: Heart rate above 72 bpm." in result.stderr


def test_a_pause_alerts_even_though_it_is_repaired(tmp_path):
    beats = np.delete(simulated_beats(100), 50)
    found = alerts(write_csv(tmp_path / "a.csv", "time_s", beats), pause_s=1.7, low_bpm=40)
    assert found == [("pause", True, near(beats[50], 5)), ("pause", False, near(beats[50] + 10, 6))]


def test_a_pause_alerts_while_it_lasts_and_a_flat_lead_is_no_pause(tmp_path):
    ecg = simulated_ecg(100).copy()
    ecg[20 * 250 : 35 * 250] = np.random.default_rng(1).normal(0, 0.01, 15 * 250)
    ecg[60 * 250 : 80 * 250] = 0.0
    found = alerts(ecg_file(tmp_path, ecg), pause_s=3)
    assert [entry for entry in found if entry[0] == "pause"] == [
        *[("pause", True, near(24, 5)), ("pause", False, near(45, 6))]
    ]
    assert found[-2:] == [("lead_off", True, near(66, 5)), ("lead_off", False, near(82, 5))]


def test_a_sound_signal_raises_nothing():
    assert alerts("sim:tilt", low_bpm=50, high_bpm=100, pause_s=1.5) == []


@pytest.mark.parametrize(
    ("bad", "good", "kind"),
    [(Link("lost", ""), Link("connected", ""), "link"), (Battery(10), Battery(90), "battery")],
)
def test_a_devices_trouble_alerts_until_it_is_over(bad, good, kind):
    texts = {}
    watch = Watch(texts.__setitem__)
    watch.see_event(bad)
    assert texts[kind]
    watch.see_event(good)
    assert texts[kind] is None
    watch.see_event(Contact(False))
    assert "Lead off" in texts["lead_off"]


@pytest.mark.parametrize("limits", [{"low_bpm": 100, "high_bpm": 60}, {"pause_s": 0}, {"high_bpm": math.nan}])
def test_unusable_limits_are_refused(limits):
    with pytest.raises(InputError):
        Limits(**limits)


@pytest.mark.parametrize(
    ("pause_s", "limit_s", "raised"),
    [(4, 3, True), (6, 3, True), (10, 3, True), (14, 12, True), (10, 12, False)],
)
def test_a_pause_of_any_length_in_a_file_of_intervals_alerts(tmp_path, pause_s, limit_s, raised):
    rr_ms = 1000 * np.diff(simulated_beats(100))
    rr_ms[[30, 60]] = 1000 * pause_s
    file = write_csv(tmp_path / "a.csv", "rr_ms", rr_ms)
    with monitoring(file, speed=math.inf, limits=Limits(pause_s=limit_s)) as run:
        run.monitor.wait()
    assert [alert.active for alert in run.all(Alert) if alert.kind == "pause"] == [True, False] * 2 * raised
    assert not any("electrodes" in alert.text for alert in run.all(Alert))


def test_intervals_that_a_file_marks_as_missing_are_no_pause(tmp_path):
    rr_ms = 1000 * np.diff(simulated_beats(100))
    rr_ms[40:52] = -1
    assert {kind for kind, *_ in alerts(write_csv(tmp_path / "a.csv", "rr_ms", rr_ms), pause_s=3)} == {
        "lead_off"
    }
