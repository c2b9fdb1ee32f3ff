"""Text for the terminal."""

import sys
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
