"""Which channel is the ECG, and in what unit."""

import re
from collections.abc import Sequence

from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.offers import ASK, Offer, Offered
from ansmon.sources.text.cells import MILLIVOLTS, plain, split_name, unit_named

_ECG = re.compile(r"e[ck]g|electrocardio|\be\W+[ck]\W+g\b")
_LEAD = re.compile(r"(lead)?(m?l?i{1,3}|av[rlf]|m?v\d|mcl\d|c[mcs]\d)|lead\d+")
_DERIVED = re.compile(
    r"hr|rr|rate|bpm|ibi|quality|status|event|marker|time|peak|(wave|qrs|r)amplitude|leadoff|sqi"
    r"|^e[ck]g(period|intervall?|freq|frequency|noise|fc)$|^fce[ck]g"
)
_HARMLESS = re.compile(
    r"corr|calibrated|accurate|separate|timeseries|three|raw|chr|^.*(?=ecg(lara|llra|llla|vxrl)(16|24)bit)"
)
"""Words that only hold the letters of a derived signal, and whatever name a Shimmer was given."""
_ALONGSIDE = re.compile(
    r"e[ck]g(derived)?(resp(?!onse)|rsp(?!ec)|edr)|frequenz|trigger|impedan|^(e[mog]g|re?sp|eda|ppg)e[ck]g\d"
    r"|^(shimmer)?ecg(accel|gyro|mag[xyz]|(vsense)?batt|temperature|pressure|gsr|ppg)"
)
"""Taken through the ECG's electrodes or amplifier, as Shimmer's ECG_RESP or BIOPAC's 'EMG - ECG100C'."""


def is_ecg(name: str) -> bool:
    """Whether the name is that of an ECG or a lead, and not of something derived from it, like ECG_Rate."""
    key = _HARMLESS.sub("", split_name(name)[0])
    named = _ECG.search(plain(name)) or _LEAD.fullmatch(split_name(name)[0])
    return bool(named) and not (_DERIVED.search(key) or _ALONGSIDE.search(key))


def choose_channel(file: str, names: Sequence[str], wanted: str | None) -> int:
    """The channel asked for, or else the first that is named like an ECG, or else the only one."""
    if wanted == ASK:
        raise Offered(named_offers(names))
    listing = listed(names)
    if wanted is not None:
        folded = [name.strip().casefold() for name in names]
        if wanted.strip().casefold() in folded:
            return folded.index(wanted.strip().casefold())
        keys = [split_name(name)[0] for name in names]
        if keys.count(split_name(wanted)[0]) == 1:
            return keys.index(split_name(wanted)[0])
        if wanted.isdecimal() and int(wanted) < len(names):
            return int(wanted)
        raise InputError(f"{file} has no channel {wanted!r}. Give --channel one of: {listing}.")
    if found := [number for number, name in enumerate(names) if is_ecg(name)]:
        return min(found, key=lambda number: "amplitude" in names[number].lower())
    if len(names) == 1:
        return 0
    raise InputError(f"No channel of {file} is named like an ECG. Give --channel one of: {listing}.")


def listed(names: Sequence[str]) -> str:
    return ", ".join(f"{number} ({name[:40]})" if name else str(number) for number, name in enumerate(names))


def named_offers(names: Sequence[str]) -> list[Offer]:
    """Each is chosen by its name where that is enough, since a name also holds for a file in another order."""
    folded = [name.strip().casefold() for name in names]
    numbers = {str(number) for number in range(len(names))}
    # Where a channel is named like a number, leading zeros keep a number from being taken for that name.
    digits = 5 if numbers & {split_name(name)[0] for name in names} else 1
    return [
        Offer(name if own and folded.count(own) == 1 else f"{number:0{digits}}", name)
        for number, (name, own) in enumerate(zip(names, folded, strict=True))
    ]


def ecg_unit(stated: str | None, options: ReadOptions) -> tuple[float | None, str]:
    """Millivolts per unit of the file, or None if that is no voltage, and the unit in words."""
    for unit in map(unit_named, (options.unit or "", stated or "")):
        if unit in MILLIVOLTS:
            return MILLIVOLTS[unit], unit.replace("v", "V").replace("u", "µ")
    return None, "not calibrated"
