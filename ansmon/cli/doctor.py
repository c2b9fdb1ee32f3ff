"""`ansmon doctor`."""

import asyncio
import os
import platform
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ansmon.cli import options
from ansmon.cli.console import show
from ansmon.cli.scan import listen
from ansmon.core.folders import recordings_folder
from ansmon.core.version import __version__
from ansmon.errors import RunError
from ansmon.live.mqtt.address import Access
from ansmon.ui.availability import why_no_window
from ansmon_devices.errors import DeviceError

LEAST_FREE_BYTES = 500e6


@options.with_options(access=options.access)
def doctor(
    access: Access,
    mqtt: Annotated[str, Option(metavar="URL", help="The broker to try. Nothing is published.")] = "embedded",
    source: Annotated[
        str | None, Argument(help="Try this device instead, as `ansmon scan` names it.", show_default=False)
    ] = None,
    seconds: Annotated[int, Option(metavar="S", min=10, max=1800, help="How long the device is tried.")] = 60,
    capture: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the device's raw packets, which hold the ECG, to this new file."),
    ] = None,
) -> None:
    """Check Bluetooth, serial ports, the window, the broker and room for recordings, or try a device."""
    show(f"ansmon {__version__}, Python {platform.python_version()}, {platform.platform()}")
    if source or capture:
        from ansmon.cli.trial import try_device

        raise Exit(int(not try_device(source or "", seconds, capture)))
    checks: dict[str, Callable[[], str]] = {
        "Bluetooth": lambda: f"working; straps in range: {len(listen(2))}",
        "Serial": _serial,
        "Qt window": _window,
        "Broker": lambda: _broker(mqtt, access),
        "Recordings": _recordings,
    }
    failed = False
    for name, check in checks.items():
        try:
            show(f"ok       {name}: {check()}")
        except (DeviceError, RunError) as error:
            show(f"PROBLEM  {name}: {error}")
            failed = True
    raise Exit(int(failed))


def _serial() -> str:
    """No port is opened, as that would restart an Arduino."""
    from ansmon_devices.serial_board import denied
    from ansmon_devices.sources import serial_ports

    ports = [port.name for port in serial_ports()]
    usable = [port for port in ports if os.name != "posix" or os.access(port, os.R_OK | os.W_OK)]
    if ports and not usable:
        raise denied(ports[0])
    return ", ".join(usable) or "no port is plugged in"


def _window() -> str:
    if reason := why_no_window():
        raise RunError(f"{reason}. --headless works without it.")
    return "working"


def _broker(url: str, access: Access) -> str:
    from ansmon.live.mqtt.connection import probe

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(probe(url, access))


def _recordings() -> str:
    folder = recordings_folder()
    existing = next(path for path in [folder, *folder.resolve().parents, Path()] if path.exists())
    free = shutil.disk_usage(existing).free
    if not os.access(existing, os.W_OK) or free < LEAST_FREE_BYTES:
        raise RunError(
            f"{folder} is not writable or nearly full. Make room, or set ANSMON_HOME to another folder."
        )
    return f"{folder}, {free / 1e9:.1f} GB free"
