"""The terminal's side of a command: its text, and its interruptions."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO


def printable(text: str) -> str:
    """A file's or a device's name may hold control codes, which a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a result."""
    if (stream := stream or sys.stdout) is None:
        raise OSError("it is closed")
    encoding = stream.encoding or "ascii"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def say(text: str) -> None:
    """Print a notice. Nothing ends because it cannot be printed."""
    with suppress(OSError, ValueError):  # the latter from a closed stream
        show(text, sys.stderr)


def say_last(text: str) -> None:
    """Print the error that ends a command on whichever stream takes it: it may tell where a recording is."""
    for stream in filter(None, (sys.stderr, sys.stdout)):
        with suppress(OSError, ValueError):
            show(text, stream)
            return
        drop_unwritten(stream)


def drop_unwritten(stream: TextIO | None) -> None:
    """Give up a stream that still takes nothing. Python would try again at its exit, and then exit with 120."""
    if stream is None or stream.closed:
        return
    try:
        stream.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def on_interrupt(action: Callable[[], object]) -> None:
    """For Ctrl-C, SIGTERM and a closed terminal, except those that the caller chose to ignore, as nohup does."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Ctrl-Break on Windows
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda *_: action())
