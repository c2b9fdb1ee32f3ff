"""The commands, their options and their exit statuses."""

import itertools
import signal
import sys
import typing
from enum import Enum

import pytest
import typer

from tests.release.internals import app
from tests.rigs.command import ansmon, start, wait_until

REQUIRED = "required"
FLAG, TEXT, PATH, NUMBER = ("flag", False), ("str", None), ("path", None), ("float", None)
TEXTS = ("str...", None)
MODELS = {"differences", "levels"}

FILES_TO_OUT = {0: ("path...", REQUIRED), "--out": ("path", REQUIRED)}
ENGINE = {
    "--model": (MODELS, None),
    "--poincare": ({"exact", "approximate", "robust", "mcd95"}, None),
    "--correction": ("flag", None),
    "--no-correction": ("negating flag", None),
    "--weights": PATH,
}
READING = {
    "--channel": TEXT,
    "--rate": NUMBER,
    "--unit": TEXT,
    "--content": ({"ecg", "intervals", "beats"}, None),
    "--decimal": ({"point", "comma"}, None),
    "--encoding": TEXT,
}
ACCESS = {
    "--mqtt-user": TEXT,
    **dict.fromkeys(["--mqtt-password-file", "--mqtt-ca", "--mqtt-cert", "--mqtt-key"], PATH),
}
LIVE = {
    **dict.fromkeys(["--headless", "--no-record", "--mqtt-ecg", "--home-assistant"], FLAG),
    **dict.fromkeys(["--duration", "--hr-low", "--hr-high", "--pause"], NUMBER),
    "--speed": ("str", "1"),
    "--record": PATH,
    "--mqtt": TEXT,
    "--id": TEXT,
    **ACCESS,
    **ENGINE,
    **READING,
}
COHORT = FILES_TO_OUT | ENGINE | READING | {"--events": PATH}
BATCH = COHORT | {"--no-report": FLAG, "--scheduler": TEXT}
RELEASED = {
    "": {"--version": FLAG},
    "demo": LIVE,
    "monitor": {0: ("str", REQUIRED), **LIVE},
    "ward": {"--mqtt": ("str", REQUIRED), **ACCESS},
    "scan": {"--seconds": ("float", 5)},
    "doctor": {"--mqtt": ("str", "embedded"), **ACCESS},
    "analyze": {**BATCH, "--step": ("float", 0.25), "--parquet": FLAG},
    "export": {0: ("path", REQUIRED), "--out": ("path", REQUIRED), **READING},
    "battery": {**BATCH, "--protocols": PATH, "--templates": PATH},
    "template": {**COHORT, "--protocols": PATH, "--signal": TEXTS, "--credit": ("str", "")},
    "compare": {
        **FILES_TO_OUT,
        "--by": TEXT,
        "--pair": TEXT,
        "--with": PATH,
        **dict.fromkeys(["--where", "--measure", "--covariate"], TEXTS),
    },
    "calibrate": {
        **FILES_TO_OUT,
        **READING,
        "--events": PATH,
        "--model": (MODELS, "differences"),
        "--correction": ("flag", True),
        "--no-correction": ("negating flag", True),
    },
    "validate": {},
    "validate qrs": {
        0: ("path", REQUIRED),
        "--rate": NUMBER,
        "--channel": ("int", 0),
        "--annotator": ("str", "atr"),
    },
}
"""For each option, and for each argument by its place: what it takes, and its default."""


def commands(command=None, path=()):
    command = command or typer.main.get_command(app)
    found = {" ".join(path): command}
    for name, one in getattr(command, "commands", {}).items():
        found |= commands(one, (*path, name))
    return found


def takes(annotation):
    """The name of a type, or the set of choices."""
    inner = [one for one in typing.get_args(annotation) if one is not type(None)]
    if typing.get_origin(annotation) is typing.Literal:
        return set(inner)
    if inner:
        return f"{takes(inner[0])}..." if typing.get_origin(annotation) is list else takes(inner[0])
    if issubclass(annotation, Enum):
        return {one.value for one in annotation}
    return "flag" if annotation is bool else annotation.__name__.lower()


def parameters(command):
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    found, places = {}, itertools.count()
    for one in command.params:
        default = REQUIRED if one.required else one.default
        names = [next(places)] if one.param_type_name == "argument" else one.opts
        found |= dict.fromkeys(names, (takes(hints[one.name]), default))
        found |= dict.fromkeys(one.secondary_opts, ("negating flag", default))
    return found


@pytest.mark.parametrize("name", RELEASED)
def test_a_command_takes_what_it_took(name):
    now = parameters(commands()[name])
    for key, (kind, default) in RELEASED[name].items():
        assert key in now
        assert kind <= now[key][0] if isinstance(kind, set) else kind == now[key][0], key
        assert default in (REQUIRED, now[key][1]), key
    assert {key for key, (_, default) in now.items() if default == REQUIRED} <= RELEASED[name].keys()


def test_the_version_exits_with_0():
    result = ansmon("--version")
    assert (result.returncode, result.stdout.split()[0]) == (0, "ansmon")


def test_bad_usage_and_bad_input_exit_with_2():
    assert ansmon("analyze").returncode == 2
    assert ansmon("monitor", "sim:rest", "--headless", "--speed", "0").returncode == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux are the tests cut off from Bluetooth")
def test_a_failure_such_as_no_bluetooth_exits_with_1():
    assert ansmon("monitor", "ble:absent", "--headless").returncode == 1


def test_an_interrupted_command_exits_with_130(tmp_path):
    (tmp_path / "long.csv").write_text("rr_ms\n" + "800\n830\n815\n" * 30_000)
    with start("analyze", tmp_path / "long.csv", "--out", tmp_path / "out") as process:
        wait_until(lambda: process.poll() is not None or (tmp_path / "out").exists())
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130
