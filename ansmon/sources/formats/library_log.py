"""What a library logs while it reads a file, which would otherwise reach the terminal, tracebacks and all."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def complaints(library: str) -> Iterator[list[logging.LogRecord]]:
    """Gives the list in which the errors gather."""
    logger, handler = logging.getLogger(library), BufferingHandler(10**9)
    handler.setLevel(logging.ERROR)
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [handler], False
    try:
        yield handler.buffer
    finally:
        logger.handlers, logger.propagate = before
