import numpy as np
import pytest

from ansmon import InputError
from ansmon.events import Ecg
from ansmon.files.options import ReadOptions
from ansmon.files.readers import open_file
from tests.rigs.signals import write_csv


def read(path, **options):
    return list(open_file(path, ReadOptions(**options)).events())


@pytest.mark.parametrize("rate_hz", [130.27, 360, 1000])
def test_rounded_time_stamps_add_no_jitter(tmp_path, rate_hz):
    time_s = np.arange(50_000) / rate_hz
    events = read(write_csv(tmp_path / "a.csv", "time_s,ecg_mv", time_s, np.sin(time_s), fmt="%.3f"))
    assert all(isinstance(event, Ecg) for event in events)
    np.testing.assert_allclose(np.concatenate([event.time_s for event in events]), time_s, atol=2e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rr_ms\n800\nabc\n", "line 3"),
        ("rr_ms\n800\n-5\n", "line 3"),
        ("time_s\n1\n2\n1.5\n", "line 4"),
        ("time_s\n1\n2\n1e12\n", "31 days"),
        ("time_s,ecg_mv\n0,1\n1,1\n2,1\n", "1 Hz"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.csv")
