"""Which channel is the ECG, and in what unit."""

import re
from collections.abc import Sequence

from ansmon.errors import InputError

_ECG_NAME = re.compile(r"e[ck]g|^(lead[ _]?)?(m?l?i{1,3}|av[rlf]|m?v\d|mcl\d|c[mc]\d)$", re.IGNORECASE)
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


def choose_channel(file: str, names: Sequence[str], wanted: str | None) -> int:
    """The channel asked for, or else the first that is named like an ECG, or else the only one."""
    listing = ", ".join(f"{number} ({name})" for number, name in enumerate(names))
    if wanted is not None:
        folded = [name.strip().casefold() for name in names]
        if wanted.strip().casefold() in folded:
            return folded.index(wanted.strip().casefold())
        if wanted.isdecimal() and int(wanted) < len(names):
            return int(wanted)
        raise InputError(f"{file} has no channel {wanted!r}. Give --channel one of: {listing}.")
    for number, name in enumerate(names):
        if _ECG_NAME.search(name.strip()):
            return number
    if len(names) == 1:
        return 0
    raise InputError(f"No channel of {file} is named like an ECG. Give --channel one of: {listing}.")


def millivolts_per(unit: str) -> float | None:
    """None if the unit is no voltage."""
    return _MILLIVOLTS.get(unit.strip().lower())
