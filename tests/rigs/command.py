"""Run the ansmon command as a user would."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "ansmon"]


def ansmon(*arguments, env=None, **options):
    """Run to the end. In `env`, None removes a variable."""
    environment = {name: value for name, value in (os.environ | (env or {})).items() if value is not None}
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=240,
        env=environment,
        **options,
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def start(*arguments, **options):
    if os.name == "posix":  # a test run in the background of a shell would pass on its deafness to Ctrl-C
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **(streams | options))


def program(name):
    """The path of a system program. Skips the test if it is absent."""
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    return found or pytest.skip(f"{name} is not installed")


def wait_until(condition, timeout_s=120):
    """The time-out only keeps a failure from hanging, and leaves room for a first compilation."""
    give_up = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.02)
    return result
