"""What the columns of a text file hold, by their names or else by their numbers."""

import re
from dataclasses import dataclass

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.limits import LOWEST_RATE_HZ
from ansmon.errors import InputError
from ansmon.sources.options import Content, ReadOptions
from ansmon.sources.signals.channels import choose_channel, is_ecg
from ansmon.sources.text.cells import MILLIVOLTS, SECONDS, parse_duration, split_name, unit_named
from ansmon.sources.text.columns import Column, Sheet

EPOCH_S = 1e8
"""A larger time is counted from a date such as 1970, and not from the start of a recording."""
LATEST_AXIS_S = 1e10
"""A column time_s keeps even such an axis, as long as doubles resolve microseconds on it."""
WAVEFORM_SCORE = 1.15
"""The share of the steps' energy in the largest 5 %, plus their correlation with the next step. Stretches of
intervals from 94 people stay under 1.1, and 24 MIT-BIH ECGs reach 1.17 or more."""

_INTERVALS = re.compile(
    r"(rri?|nni?|ppi?|ibi|rtor|interbeat)(inter[a-z]*|values?|data)?|intervall?[se]?|heartperiod"
)
_BEAT_TIMES = re.compile(r"(beat|rpeak|peak|rwave|qrs|r)(time|timestamp)s?|beats|rpeaks?|peaks")
_TIMES = [  # the best first
    re.compile("sensortime(stamp)?"),
    _BEAT_TIMES,
    re.compile("(elapsed)?times?|t|elapsed|zeit|tid|tijd|temps|tiempo|tempo"),
    re.compile("(unix|utc|epoch)?time(stamp)?s?(utc)?|unix|epoch"),
    re.compile("phonetimestamp|datetime|clock(time)?|localtime|date"),
]
_COUNTERS = re.compile("samples?(number|no|index)?|index|n|no|nr|beat(number|no)?|row|unnamed0")


@dataclass(frozen=True)
class Roles:
    content: Content
    values: Column
    time: Column | None = None
    guessed: bool = False
    """The column has a name, which does not say what it holds."""

    @property
    def title(self) -> str:
        """A name that is not understood is not repeated: it may be a title that names the subject."""
        return f"column {self.values.place}" if self.guessed else self.values.title


def is_known(name: str) -> bool:
    key, unit = split_name(name)
    named = any(pattern.fullmatch(key) for pattern in (_INTERVALS, *_TIMES))
    return named or (is_ecg(name) and len(name.split()) <= 4) or (not key and unit is not None)


def find_roles(sheet: Sheet, options: ReadOptions) -> Roles:
    numeric = [column for column in sheet.columns if column.has_values]
    time = _time_column(sheet, numeric)
    rest = [c for c in numeric if c is not time and not c.has_clock and not is_time(c)]
    rest = [column for column in rest if not _is_counter(sheet, column)] or rest * (time is None)
    if options.channel is not None:
        column = sheet.columns[
            choose_channel(sheet.path.name, [c.name for c in sheet.columns], options.channel)
        ]
        content = options.content or _named(column) or ("beats" if is_time(column) else None)
        if content:
            return Roles(content, column, None if column is time else time)
        rest, time = [column], None if column is time else time
    else:
        for wanted in (options.content,) if options.content else ("ecg", "intervals"):
            for column in sheet.columns:
                if (content := _named(column)) and content == wanted and not _is_no_lead(sheet, column):
                    return Roles(content, column, None if column is time else time)
    if time and (options.content == "beats" or not (rest or options.content)):
        return _lone(sheet, time, options) if len(numeric) == 1 else Roles("beats", time)
    if time and not rest:
        return Roles(options.content or "beats", time)
    if time:
        return _beside_time(sheet, time, rest, options)
    if len(rest) == 1:
        return _lone(sheet, rest[0], options)
    raise _unclear(sheet)


def other_columns(sheet: Sheet, roles: Roles) -> list[Column]:
    """The further signals."""
    others = [column for column in sheet.columns if column not in (roles.values, roles.time)]
    return [c for c in others if c.has_values and not (c.has_clock or is_time(c) or c.key == "sincestart")]


def keeps_axis(time: Column, first_s: float) -> bool:
    """Whether signal time is the file's own. Dates and times of day give way to a start at 0 s."""
    if time.has_clock:
        return parse_duration(time.cells[0]) is not None and first_s < 60
    return abs(first_s) < (LATEST_AXIS_S if time.key == "time" and time.unit == "s" else EPOCH_S)


def _named(column: Column) -> Content | None:
    return "ecg" if is_ecg(column.name) else "intervals" if _INTERVALS.fullmatch(column.key) else None


def _is_no_lead(sheet: Sheet, column: Column) -> bool:
    """A rising column named i or V1 is an index or a time under a program's default name."""
    return column.key in ("i", "v1") and _rises(_finite(sheet, column))


def is_time(column: Column) -> bool:
    return any(pattern.fullmatch(column.key) for pattern in _TIMES)


def _finite(sheet: Sheet, column: Column) -> Floats:
    values = sheet.head(column)[0]
    return np.asarray(values[~np.isnan(values)])


def _is_counter(sheet: Sheet, column: Column) -> bool:
    """Whether it numbers the rows."""
    if column.name and not _COUNTERS.fullmatch(column.key):
        return False
    return len(column.cells) > 1 and bool(np.all(np.diff(_finite(sheet, column)) == 1))


def _rises(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.3)


def _time_column(sheet: Sheet, numeric: list[Column]) -> Column | None:
    for pattern in _TIMES:
        for column in numeric:
            if pattern.fullmatch(column.key):
                return column
    for column in numeric:
        if column.has_clock:
            return column
    for column in numeric[: min(2, len(numeric) - 1)]:
        counts = _COUNTERS.fullmatch(column.key) or _is_counter(sheet, column)
        if not counts and not _named(column) and column.unit in (None, *SECONDS):
            return column if _rises(_finite(sheet, column)) else None
    return None


def _lone(sheet: Sheet, column: Column, options: ReadOptions) -> Roles:
    """One column of numbers, whose name says nothing or only that they are times."""
    if options.content:
        return Roles(options.content, column)
    if is_time(column) or column.has_clock:
        return Roles("beats", column)
    values = _finite(sheet, column)
    if _rises(values) and _outgrows(values):
        return Roles("beats", column, guessed=bool(column.name))
    if column.unit in SECONDS:
        return Roles("intervals", column, guessed=bool(column.key))
    if options.rate_hz or column.unit in MILLIVOLTS or unit_named(options.unit or "") in MILLIVOLTS:
        return Roles("ecg", column)
    if column.unit:
        raise _unclear(sheet)
    if _like_a_waveform(values):
        raise InputError(
            f"{sheet.path} looks like a sampled signal, and has no times. "
            "Give --rate if it is an ECG, or else --content intervals."
        )
    return Roles("intervals", column, guessed=bool(column.name))


def _outgrows(values: Floats) -> bool:
    """A few intervals may rise by chance, but by less than a beat's length."""
    return len(values) > 50 or bool(np.median(np.diff(values)) > 0.25 * min(abs(values[0]), 1000))


def _like_a_waveform(values: Floats) -> bool:
    """An ECG's large steps are few and follow each other, while a series of intervals jumps back at once."""
    if np.count_nonzero(values < 0) > len(values) / 10:
        return True
    steps = np.diff(values[values > 0])
    if len(steps) < 200 or not steps.any():
        return False
    energy = np.sort(steps**2)
    in_largest, with_next = energy[-len(energy) // 20 :].sum(), steps[1:] @ steps[:-1]
    return bool(in_largest + with_next > WAVEFORM_SCORE * energy.sum())


def _beside_time(sheet: Sheet, time: Column, rest: list[Column], options: ReadOptions) -> Roles:
    """Times, and columns whose names say nothing."""
    if options.content and len(rest) == 1:
        return Roles(options.content, rest[0], time)
    stamps, *others = sheet.head(time, *rest)
    steps = np.diff(stamps)
    if not (steps > 0).any():
        raise _unclear(sheet)
    usual = float(np.median(steps[steps > 0]))
    for column, values in zip(rest, others, strict=True):
        for scale in 1, 1e-3, 1e3:
            misfit = np.abs(values[1:] * scale - steps)
            if np.mean(misfit < 0.25 * usual) > 0.7 and np.nanstd(steps) > 0.005 * usual and usual > 0.1:
                return Roles("intervals", column, time)
    unit = "s" if time.has_clock else options.time_unit or time.unit
    even = np.mean(np.abs(steps - usual) <= 0.003 * usual) > 0.8
    fast = (
        usual * SECONDS[unit] < 1.1 / LOWEST_RATE_HZ
        if unit in SECONDS
        else even or usual < 0.011 or 4 < usual < 11
    )
    if fast or options.rate_hz or options.content == "ecg":
        voltages = [column for column in rest if column.unit in MILLIVOLTS]
        if len(voltages or rest) == 1:
            return Roles("ecg", (voltages or rest)[0], time, guessed=bool((voltages or rest)[0].name))
    elif _BEAT_TIMES.fullmatch(time.key) or (
        # A trend of one value a second, or every few, is no series of beats.
        (time.key, time.unit) == ("time", "s") and not even and np.any(stamps != np.round(stamps))
    ):
        return Roles("beats", time)
    raise _unclear(sheet)


def _unclear(sheet: Sheet) -> InputError:
    listing = ", ".join(column.title.removeprefix("column ") for column in sheet.columns[:20])
    return InputError(
        f"No column of {sheet.path} is recognised as an ECG, intervals or beat times. Name it ecg_mv, rr_ms or "
        f"time_s, or give --content, and --channel with one of: {listing}."
    )
