"""`ansmon doctor SOURCE`."""

import asyncio
from pathlib import Path

from ansmon.cli.console import say, show
from ansmon.engine import compiling
from ansmon.errors import InputError, RunError
from ansmon.live.trial import Trial, Verdict
from ansmon_devices.errors import ChoiceError, DeviceError
from ansmon_devices.sources import SCHEMES, open_device

MARKS = {True: "ok", False: "PROBLEM", None: ""}


def try_device(source: str, seconds: float, capture: Path | None) -> bool:
    """Return whether all was well."""
    if not source.startswith(SCHEMES):
        raise InputError("Name the device to try, as in ble:NAME or serial:PORT. `ansmon scan` lists them.")
    try:
        device = open_device(source)
    except ChoiceError as error:
        raise InputError(str(error)) from error
    if capture:
        _create(capture)
    told: list[Verdict] = []

    def tell(verdict: Verdict) -> None:
        told.append(verdict)
        show(f"{MARKS[verdict.ok]:9}{verdict.step}{': ' * bool(verdict.step)}{verdict.text}")

    trial = Trial(device, tell)
    show(f"Trying the device for {seconds:g} s. Wear it, and keep still.")
    try:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(trial.run(seconds))
    except DeviceError as error:
        tell(Verdict("Device", str(error), False))
        return False
    finally:
        if capture:
            _write(capture, trial.lines)
    if compiling.needs_compiling():
        say(compiling.NOTICE)
        compiling.prepare()
    for verdict in trial.verdicts():
        tell(verdict)
    return all(verdict.ok is not False for verdict in told)


def _create(capture: Path) -> None:
    try:
        capture.touch(0o600, exist_ok=False)
    except OSError as error:
        raise InputError(
            f"{capture} cannot be made ({error.strerror}). Give --capture a new file's name."
        ) from error


def _write(capture: Path, lines: list[str]) -> None:
    try:
        capture.write_text("".join(lines), "utf-8")
    except OSError as error:
        raise RunError(
            f"{capture} cannot be written ({error.strerror}). Make room, and try again."
        ) from error
    say(
        f"The raw packets are in {capture}. It has no name or address, but it holds the person's ECG or heartbeats: "
        f"share it only with their consent. Replay it with: ansmon monitor {capture}"
    )
