import signal
import sys
from pathlib import Path

import pytest

from ansmon.studies.batch import run_all


def ctrl_c_is_held(*_):
    return {"held": signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_workers_are_deaf_to_ctrl_c_from_their_start_and_the_command_is_not(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    results = run_all(ctrl_c_is_held, [(Path(name), Path(name)) for name in "ab"], None)
    assert [result.summary for result in results] == [{"held": True}] * 2
    assert ctrl_c_is_held() == {"held": False}
