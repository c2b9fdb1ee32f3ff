"""Real-time monitor of the autonomic nervous system.

The names in `__all__` are the public API, which docs/api.md describes. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ansmon.core.version import __version__ as __version__

if TYPE_CHECKING:
    from ansmon.analysis.analyze import analyze
    from ansmon.engine import Engine
    from ansmon.errors import InputError
    from ansmon.output import Output
    from ansmon.settings import Settings

__all__ = ["Engine", "InputError", "Output", "Settings", "analyze"]

_HOMES = {
    "Engine": "engine",
    "InputError": "errors",
    "Output": "output",
    "Settings": "settings",
    "analyze": "analysis.analyze",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `ansmon --help` loads neither NumPy nor numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'ansmon' has no attribute {name!r}")
    return getattr(import_module(f"ansmon.{_HOMES[name]}"), name)
