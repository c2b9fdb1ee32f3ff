"""Signal in, beats and frames out, with no I/O, clock or thread."""

from ansmon.engine.engine import Engine
from ansmon.engine.pipeline import Pipeline

__all__ = ["Engine", "Pipeline"]
