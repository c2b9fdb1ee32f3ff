import edfio
import numpy as np
import pytest
from scipy.signal import resample_poly

from ansmon import InputError, Output, Settings
from ansmon.analysis.analyze import run
from ansmon.core.events import BeatTimes, Ecg, Marker
from ansmon.core.input import Input
from ansmon.sources.files import open_file
from ansmon.sources.options import ReadOptions
from ansmon.writers.edf import export_edf
from ansmon_devices.feed import Feed
from ansmon_devices.protocols import polar
from tests.rigs import wire
from tests.rigs.signals import simulated_ecg


def source_of(events):
    return Input(name="a", format="test", kind="ecg", events=lambda: iter(events))


def beats_of(source):
    return Output.join([item for item in run(source, Settings()) if isinstance(item, Output)]).beats


def test_a_steady_rate_keeps_its_samples_and_nothing_is_overwritten(tmp_path):
    source = source_of([Ecg(simulated_ecg(10), 250.0), Marker(2.5, "Æble\x14\0 <b>")])
    export_edf(source, tmp_path / "a.edf")
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert (edf.signals[0].sampling_frequency, edf.signals[0].physical_dimension) == (250, "mV")
    np.testing.assert_allclose(edf.signals[0].data, simulated_ecg(10), atol=1e-4)
    assert [(note.onset, note.text) for note in edf.annotations] == [(2.5, "Æble <b>")]
    with pytest.raises(InputError, match="exists"):
        export_edf(source, tmp_path / "a.edf")


def test_a_straps_true_rate_and_its_gap_survive_the_export(tmp_path):
    events = []
    feed = Feed(events.append)
    for number, frame in enumerate(wire.h10_frames(resample_poly(simulated_ecg(100), 521, 1000), 130.25)):
        if not 80 <= number < 90:
            feed.push([polar.decode(frame)], number * 0.56)
    export_edf(source_of(events), tmp_path / "a.edf")
    (gap,) = edfio.read_edf(tmp_path / "a.edf").annotations
    assert (gap.text, gap.duration) == ("Gap: packets lost", pytest.approx(5.61, abs=0.01))
    before, after = beats_of(source_of(events)), beats_of(open_file(tmp_path / "a.edf", ReadOptions()))
    used = np.isfinite(after["rr_ms"])
    nearest = np.abs(after["time_s"][used, None] - before["time_s"]).argmin(axis=1)
    assert used.sum() > 85
    np.testing.assert_allclose(after["rr_ms"][used], np.diff(before["time_s"])[nearest - 1] * 1000, atol=1)


def test_beats_alone_become_annotations(tmp_path):
    export_edf(source_of([BeatTimes(np.array([0.0, 0.8, 1.7]))]), tmp_path / "a.edf")
    assert [note.onset for note in edfio.read_edf(tmp_path / "a.edf").annotations] == [0, 0.8, 1.7]
