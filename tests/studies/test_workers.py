import os
import signal
import sys
from pathlib import Path

import pytest

from ansmon.analysis.result_folder import Saved
from ansmon.studies.batch import run_all

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def ctrl_c_is_held(*_):
    return Saved({"held": signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])})


def die_of_b(file, _):
    if file.name == "b":
        os.kill(os.getpid(), signal.SIGKILL)
    return Saved({"name": file.name})


def run(work, names, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    return {one.file.name: one for one in run_all(work, [(Path(name), Path(name)) for name in names], None)}


def test_workers_are_deaf_to_ctrl_c_from_their_start_and_the_command_is_not(monkeypatch):
    assert [one.saved.stored for one in run(ctrl_c_is_held, "ab", monkeypatch).values()] == [
        {"held": True}
    ] * 2
    assert ctrl_c_is_held().stored == {"held": False}


def test_a_worker_that_dies_costs_its_own_file_alone(monkeypatch):
    outcomes = run(die_of_b, "abcde", monkeypatch)
    assert "worker failed" in outcomes.pop("b").error
    assert {name: one.saved.stored["name"] for name, one in outcomes.items()} == {
        name: name for name in "acde"
    }
