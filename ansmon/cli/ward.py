"""`ansmon ward`."""

import threading
from typing import Annotated

from typer import Option

from ansmon.cli import options
from ansmon.cli.console import on_interrupt, say
from ansmon.errors import InputError, RunError
from ansmon.live.mqtt.address import EMBEDDED, Access, parse_broker
from ansmon.ui.availability import why_no_window


@options.with_options(access=options.access)
def ward(
    mqtt: Annotated[str, Option(metavar="URL", help="mqtt://HOST:PORT or mqtts://HOST:PORT.")], access: Access
) -> None:
    """Show every monitor that publishes to a broker."""
    if mqtt == EMBEDDED:
        raise InputError(
            "The embedded broker runs inside a monitor. Give the address that the monitor printed."
        )
    broker = parse_broker(mqtt, access)
    if reason := why_no_window():
        raise RunError(f"The ward view needs a window, but {reason}.")
    if broker.warning:
        say(broker.warning)
    from ansmon.ui.app import show_ward

    interrupted = threading.Event()
    on_interrupt(interrupted.set)
    show_ward(broker, interrupted)
