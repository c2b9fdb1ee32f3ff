"""One module a protocol, each pure bytes-to-packets code. A module here is found by its `PROTOCOL`."""

import importlib
import pkgutil
from typing import Any


def find(base: type) -> list[Any]:
    """The protocol classes that derive from a base."""
    modules = (importlib.import_module(f"{__name__}.{info.name}") for info in pkgutil.iter_modules(__path__))
    return [module.PROTOCOL for module in modules if issubclass(getattr(module, "PROTOCOL", object), base)]
