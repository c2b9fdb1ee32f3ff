"""The terminal's side of a command: its text, and its interruptions."""

import signal
import sys
from collections.abc import Callable
from typing import TextIO


def printable(text: str) -> str:
    """A file's or a device's name may hold control codes, which a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a result."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "ascii"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def say(text: str) -> None:
    """Print a notice or an error."""
    show(text, sys.stderr)


def on_interrupt(action: Callable[[], object]) -> None:
    """For Ctrl-C, SIGTERM and a closed terminal, except those that the caller chose to ignore, as nohup does."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Ctrl-Break on Windows
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda *_: action())
