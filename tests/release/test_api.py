"""The Python API."""

import dataclasses
import inspect
from importlib import import_module

import numpy as np
import pytest

import ansmon
from ansmon import Engine, InputError, Output, Settings, analyze
from ansmon.weights import Weights
from ansmon_devices.packets import Counted, Intervals, Stamped
from ansmon_devices.protocols.base import BleProtocol, SerialProtocol
from ansmon_devices.protocols.framed import FramedProtocol
from tests.release.common import FRAME_COLUMNS, QUALITIES, assert_holds, assert_starts_with, read_json

INTERVALS_MS = 850 + np.convolve(np.random.default_rng(1).normal(0, 15, 203), np.ones(4), "valid")
SAI = (39.2343, 10.1963, -5.9242)
PAI = (28.4875, -17.3627, 5.8798, 12.0628, 5.6408, -7.0664, -5.6779, -3.9474)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("engine", "Engine"),
        ("output", "Output"),
        ("settings", "Settings"),
        ("errors", "InputError"),
        ("analysis.analyze", "analyze"),
    ],
)
def test_a_name_is_exported_and_in_its_module(module, name):
    assert name in ansmon.__all__
    assert getattr(ansmon, name) is getattr(import_module(f"ansmon.{module}"), name)


@pytest.mark.parametrize(
    ("function", "released"),
    [
        (Engine, lambda rate_hz=None, settings=None: ...),
        (Engine.push_ecg, lambda self, samples: ...),
        (Engine.push_beats, lambda self, time_s: ...),
        (Engine.push_intervals, lambda self, rr_ms: ...),
        (Engine.push_gap, lambda self, duration_s: ...),
        (Engine.set_baseline, lambda self: ...),
        (Engine.finish, lambda self: ...),
        (Output, lambda beats, frames: ...),
        (Output.join, lambda outputs: ...),
        (Weights, lambda *, sai=SAI, pai=PAI: ...),
        (
            analyze,
            lambda file, out, *, step_s=0.25, settings=None, channel=None, rate_hz=None, events=None, report=True: (
                ...
            ),
        ),
    ],
)
def test_a_signature_takes_what_it_took(function, released):
    now, then = (inspect.signature(one).parameters for one in (function, released))
    assert_starts_with(now, [name for name, one in then.items() if one.kind != one.KEYWORD_ONLY])
    for name, one in then.items():
        assert now[name].kind in (one.kind, one.POSITIONAL_OR_KEYWORD), name
        assert one.default in (one.empty, now[name].default), name
    inspect.signature(function).bind(**{name: 0 for name, one in then.items() if one.default is one.empty})


def test_settings_keep_their_fields_defaults_and_choices():
    released = {"model": "differences", "poincare": "robust", "correction": True}
    released |= {"poincare_window_s": 15, "csi_weight": 1, "cpi_weight": 10}
    assert_holds(dataclasses.asdict(Settings()), released | {"weights": {"sai": SAI, "pai": PAI}})
    assert Settings(**released, weights=Weights(sai=SAI, pai=PAI)) == Settings()
    for poincare in "exact", "approximate", "mcd95":
        assert dataclasses.replace(Settings(model="levels"), poincare=poincare).poincare == poincare
    assert [Settings(poincare_window_s=one).poincare_window_s for one in (10, 60)] == [10, 60]
    assert Weights().table() == [[*SAI, *[0] * 7], [PAI[0], 0, 0, *PAI[1:]]]


def test_the_output_keeps_its_columns():
    engine = Engine()
    outputs = [engine.push_intervals(chunk) for chunk in np.split(INTERVALS_MS, 20)]
    engine.set_baseline()
    output = Output.join([*outputs, engine.push_gap(5), engine.push_beats([200, 201]), engine.finish()])
    frames, beats = dict(output.frames), dict(output.beats)
    assert_starts_with(frames, FRAME_COLUMNS)
    assert_starts_with(beats, ["time_s", "corrected_s", "label", "quality", "rr_ms"])
    good = frames["quality"] == "good"
    for name in FRAME_COLUMNS[:-1]:
        assert (frames[name].dtype, frames[name].shape) == (float, (len(output.frames),))
        assert np.isfinite(frames[name][good]).any(), name
    for name in "time_s", "corrected_s", "rr_ms":
        assert (beats[name].dtype, beats[name].shape) == (float, (len(output.beats),))
    assert {"good", "warming_up", "no_signal"} <= set(frames["quality"]) <= QUALITIES
    assert np.isnan(frames["sai"][~good]).all()
    assert np.allclose(np.diff(frames["time_s"]), 0.005)
    assert np.nanmedian(frames["hr_bpm"]) == pytest.approx(70, abs=5)
    assert np.nanmedian(beats["rr_ms"]) == pytest.approx(850, abs=20)
    assert (beats["label"][50], beats["quality"][50]) == ("normal", "good")


def test_ecg_gives_its_beats():
    time_s = np.arange(0, 30, 1 / 250)
    engine = Engine(250, Settings(correction=False))
    ecg = np.exp(-(((time_s % 1 - 0.5) / 0.012) ** 2))
    beats = Output.join([engine.push_ecg(ecg), engine.finish()]).beats
    assert len(beats) > 25
    assert beats["time_s"] % 1 == pytest.approx(0.5, abs=0.02)


def test_analyze_writes_under_the_stem_and_returns_the_summary(tmp_path):
    np.savetxt(tmp_path / "a.csv", INTERVALS_MS, "%.1f", header="rr_ms", comments="")
    summary = analyze(str(tmp_path / "a.csv"), str(tmp_path), step_s=1, settings=Settings(poincare="exact"))
    assert summary == read_json(tmp_path / "a/summary.json")
    assert (summary["step_s"], summary["settings"]["poincare"]) == (1, "exact")
    assert (tmp_path / "a/report.html").is_file()


def test_bad_input_raises_an_input_error(tmp_path):
    assert issubclass(InputError, ValueError)
    for call in lambda: Settings(model=""), lambda: Engine(1), lambda: analyze(tmp_path / "absent", tmp_path):
        with pytest.raises(InputError):
            call()


def test_the_documented_serial_protocol_decodes():
    class Example(FramedProtocol):
        name = "example"
        baud = 115200
        rate_hz = 500.0
        frame_size, counter_size, lock_frames = 4, 256, 4

        def decode(self, frame):
            return (frame[1], int.from_bytes(frame[2:], "little")) if frame[0] == 0xAA else None

    protocol = Example()
    (packet,) = protocol.receive(b"".join(bytes([0xAA, n, n, 1]) for n in range(10)))
    assert_starts_with(packet.values, range(256, 264))
    assert (protocol.rate_hz, packet.lost, packet.calibrated) == (500, 0, False)


def test_a_device_protocol_needs_no_new_method():
    assert BleProtocol.__abstractmethods__ == SerialProtocol.__abstractmethods__ == {"receive"}
    assert Stamped(np.zeros(1), 5, 130.0).last_ns == Counted(np.zeros(1), 5, True).lost == 5
    assert Intervals((0.8,)).rr_s == (0.8,)
