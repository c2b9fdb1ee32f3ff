"""`ansmon monitor` and `ansmon demo`."""

import math
import signal
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ansmon.cli import options
from ansmon.cli.console import say
from ansmon.errors import InputError
from ansmon.files.options import ReadOptions
from ansmon.settings import Choices
from ansmon.ui.availability import why_no_window

if TYPE_CHECKING:
    from ansmon.live.monitor import Monitor


def _live(
    headless: Annotated[
        bool, Option("--headless", help="Show the figures in the terminal, with no window.")
    ] = False,
    speed: Annotated[str, Option(metavar="N|max", help="How fast a file or simulation is played.")] = "1",
    duration: Annotated[
        float | None, Option(metavar="S", help="Stop after so many seconds of signal.")
    ] = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Publish to mqtt://HOST:PORT, mqtts://HOST:PORT or embedded.")
    ] = None,
    monitor_id: Annotated[
        str | None, Option("--id", metavar="NAME", help="Publish under ansmon/NAME/.")
    ] = None,
    mqtt_ecg: Annotated[bool, Option("--mqtt-ecg", help="Publish the raw ECG too.")] = False,
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Record to this new file. A device is recorded by default.")
    ] = None,
    no_record: Annotated[bool, Option("--no-record", help="Do not record a device.")] = False,
) -> dict[str, Any]:
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration is {duration}: give a number of seconds above 0.")
    if record and no_record:
        raise InputError("Give --record or --no-record, not both.")
    asked: dict[str, Any] = {"record": record or (False if no_record else None)}
    asked |= {"speed": _speed(speed), "duration_s": duration, "mqtt": mqtt, "monitor_id": monitor_id}
    return {"headless": headless, "publish_ecg": mqtt_ecg} | {k: v for k, v in asked.items() if v is not None}


def _speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"--speed is {text!r}: give a number from 0.01 up (1 is real time), or max.")
    return speed


_with_run_options = options.with_options(live=_live, choices=options.choices, reading=options.reading)


@_with_run_options
def monitor(
    source: Annotated[
        str,
        Argument(
            metavar="SOURCE", help="A file, ble:NAME, serial:PORT, sim:tilt or sim:rest.", show_default=False
        ),
    ],
    live: dict[str, Any],
    choices: Choices,
    reading: ReadOptions,
) -> None:
    """Monitor a source live."""
    _run(source=source, choices=choices, reading=reading, **live)


@_with_run_options
def demo(live: dict[str, Any], choices: Choices, reading: ReadOptions) -> None:
    """Monitor a simulated tilt test, and publish it on this machine."""
    defaults: dict[str, Any] = {"monitor_id": "demo", "mqtt": "embedded" if find_spec("amqtt") else None}
    if not (defaults | live)["mqtt"]:
        say("Not publishing: give --mqtt URL, or install ansmon with its extra 'broker'.")
    _run(source="sim:tilt", choices=choices, reading=reading, **(defaults | live))


def _run(headless: bool, **asked: Any) -> None:
    from ansmon.assembly import Request, assemble
    from ansmon.cli.terminal import TerminalView
    from ansmon.live.history import History

    if not headless and (reason := why_no_window()):
        say(f"No window, because {reason}. Showing the figures here instead.")
        headless = True
    terminal, history = TerminalView(), History()
    run = assemble(Request(**asked), [terminal] if headless else [terminal, history])
    _stop_on_signals(run)
    run.start()
    try:
        if headless:
            terminal.show(run)
        else:
            from ansmon.ui.window import show

            with terminal.notices_only():
                show(run, history, close_at_end=asked.get("duration_s") is not None)
    finally:
        run.stop()
        run.wait()
        terminal.print_notices()
    if run.status.error:
        raise run.status.error


def _stop_on_signals(run: "Monitor") -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: run.stop())
