"""Intervals or beat times in a text file."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.events import Marker
from ansmon.core.input import Channel, Input
from ansmon.core.limits import LONGEST_INPUT_S
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.beat_series import (
    SENTINELS,
    SHORTEST_STEP_S,
    USUAL_INTERVAL_S,
    BeatSeries,
    beats_input,
    check_count,
    from_intervals,
)
from ansmon.sources.text.cells import SECONDS, Clock
from ansmon.sources.text.columns import Column, Sheet
from ansmon.sources.text.ecg import text_channel
from ansmon.sources.text.roles import EPOCH_S, Roles, is_time, keeps_axis, other_columns
from ansmon.sources.text.table import read_table

_TOO_LATE = "lies over 31 days after the start. Check its value and the unit."


def open_beat_times(sheet: Sheet, roles: Roles, options: ReadOptions, format_name: str) -> Input:
    column, notices = roles.values, _guess(sheet, roles, "beat times")
    all_lines, stamps = _whole(sheet, [column], notices)
    if stamps[-1] <= stamps[-2] and sheet.ends_within_a_line():
        notices.append(f"{sheet.path.name} is cut short in its last line, which is left out.")
        all_lines, stamps = all_lines[:-1], stamps[:-1]
    rows = np.flatnonzero(~np.isnan(stamps))
    if len(rows) < 2:
        raise InputError(f"{sheet.path} holds fewer than two beats. Give a longer recording.")
    if len(rows) < len(stamps):
        notices.append(f"Rows of {sheet.path.name} without a time count as gaps: {len(stamps) - len(rows)}.")
    lines, known, forward = (
        all_lines[rows],
        stamps[rows],
        "does not move time forward. Sort the rows, or remove it.",
    )
    sheet.refuse(lines[1:], np.diff(known) <= 0, forward)
    scale, unit = _beat_unit(sheet, column, known, options)
    row_s = (stamps - (0 if keeps_axis(column, known[0] * scale) else known[0])) * scale
    time_s = row_s[rows]
    sheet.refuse(lines, time_s - time_s[0] > LONGEST_INPUT_S, _TOO_LATE)
    sheet.refuse(lines[1:], np.diff(time_s) < SHORTEST_STEP_S, forward)
    _check_usual(sheet, float(np.median(np.diff(time_s))), unit)
    series = BeatSeries(time_s, np.diff(rows) > 1)
    chosen = f"beat times in {roles.title}, {unit}"
    return beats_input(
        sheet.path, format_name, chosen, series, (), notices, _channels(sheet, roles, all_lines, row_s)
    )


def open_intervals(sheet: Sheet, roles: Roles, options: ReadOptions, format_name: str) -> Input:
    column, time, notices = roles.values, roles.time, _guess(sheet, roles, "intervals")
    blocker = [each for each in sheet.columns if each.key == "blocker"]
    table = _whole(sheet, [column, time or column, *blocker[:1]], notices)
    if time:  # rows without an interval belong to other signals, and the stamps show what is lost
        table = table[:, ~np.isnan(table[1])]
    table = _without_last_row(sheet, table, notices)
    lines, values, stamps = table[0], np.where(np.isin(table[1], SENTINELS), np.nan, table[1]), table[2]
    sheet.refuse(lines, values < 0, "holds a negative interval. Correct or remove it.")
    if np.count_nonzero(values > 0) < 2:
        raise InputError(f"{sheet.path} holds fewer than two intervals. Give a longer recording.")
    usual = float(np.nanmedian(values))
    unit = options.time_unit or (column.unit if column.unit in SECONDS else "s" if usual < 10 else "ms")
    assert unit
    rr_s = values / (1 / SECONDS[unit])
    _check_usual(sheet, usual * SECONDS[unit], unit)
    if unit == "ms":
        sheet.refuse(
            lines, values < 10, "holds under 10 ms. If its point parts thousands, give --decimal comma."
        )
    sheet.refuse(lines, np.nancumsum(rr_s) > LONGEST_INPUT_S, _TOO_LATE)
    rejected = table[3] == 1 if blocker else None
    if rejected is not None:
        notices.append(
            f"These are optical pulse intervals, which vary otherwise than the ECG's. The sensor marked "
            f"{rejected.sum()} as disturbed, and those count as gaps."
        )
    stamps_s, keep_axis = None, False
    if not time and (unread := [each for each in sheet.columns if is_time(each) and each is not column]):
        notices.append(f"The times in {unread[0].title} are not understood, so drop-outs cannot be seen.")
    if time:
        sheet.refuse(lines, np.isnan(stamps), "has no time. Fill it in, or remove the column.")
        stamps_s = stamps * _stamp_scale(time, stamps, rr_s)
        keep_axis = keeps_axis(time, stamps_s[0])
        sheet.refuse(lines, np.abs(stamps_s - stamps_s[0]) > LONGEST_INPUT_S, _TOO_LATE)
    series = from_intervals(sheet.path, rr_s, stamps_s, rejected, keep_axis)
    assert series.row_s is not None
    markers = [] if stamps_s is None or not time else _logged(sheet, time, stamps_s, series.row_s, notices)
    chosen = f"intervals in {roles.title}, {unit}" + (f", timed by {time.title}" if time else "")
    channels = _channels(sheet, roles, lines, series.row_s)
    return beats_input(sheet.path, format_name, chosen, series, markers, notices, channels)


def _guess(sheet: Sheet, roles: Roles, content: str) -> list[str]:
    return [f"{sheet.path.name}: {roles.title} is taken for {content}."] if roles.guessed else []


def _whole(sheet: Sheet, columns: Sequence[Column], notices: list[str]) -> Floats:
    """Line numbers and columns. Two weeks of beats take 12 MB a column."""
    blocks, count = [], 0
    for block in sheet.blocks(columns, notices):
        blocks.append(block)
        check_count(sheet.path, count := count + block.shape[1])
    if count < 2:
        raise InputError(f"{sheet.path} holds fewer than two rows of data. Give a longer recording.")
    return np.concatenate(blocks, axis=1)


def _without_last_row(sheet: Sheet, table: Floats, notices: list[str]) -> Floats:
    """Drop a spreadsheet's total, or a number that has lost digits."""
    values = table[1]
    if len(values) > 3 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-4):
        return table[:, :-1]
    if len(values) > 3 and values[-1] < values[-4:-1].min() / 5 and sheet.ends_within_a_line():
        notices.append(f"{sheet.path.name} is cut short in its last line, which is left out.")
        return table[:, :-1]
    return table


def _check_usual(sheet: Sheet, usual_s: float, unit: str) -> None:
    if not USUAL_INTERVAL_S[0] <= usual_s <= USUAL_INTERVAL_S[1]:
        seconds = unit == "ms" and USUAL_INTERVAL_S[0] <= 1000 * usual_s <= USUAL_INTERVAL_S[1]
        raise InputError(
            f"Read as {unit}, the beats of {sheet.path} lie {usual_s:g} s apart. "
            + (
                "They look like seconds: give --unit s."
                if seconds
                else "Give the right --unit, or --rate for an ECG."
            )
        )


def _beat_unit(sheet: Sheet, column: Column, stamps: Floats, options: ReadOptions) -> tuple[float, str]:
    """Seconds per unit, and the unit's name."""
    if column.has_clock:
        return 1.0, "clock time"
    if (unit := options.time_unit or column.unit) in SECONDS:
        return SECONDS[unit], unit
    usual, whole = float(np.median(np.diff(stamps))), bool(np.all(stamps == np.round(stamps)))
    if whole and options.rate_hz:
        return 1 / options.rate_hz, f"sample numbers at {options.rate_hz:g} Hz"
    if whole and stamps[0] < 1000 * EPOCH_S:
        raise InputError(
            f"The beat times in {sheet.path} are whole numbers, and may be milliseconds or sample numbers. "
            "Give --unit ms, or the sample rate with --rate."
        )
    unit = next((unit for unit in ("s", "ms", "us") if usual * SECONDS[unit] < 10), "ns")
    return SECONDS[unit], unit


def _stamp_scale(time: Column, stamps: Floats, rr_s: Floats) -> float:
    """Seconds per unit. Where none is stated, that in which the stamps come closest to the intervals."""
    if time.has_clock or time.unit in SECONDS:
        return 1.0 if time.has_clock else SECONDS[time.unit or "s"]
    ratio = max(float(np.ptp(stamps)), 1e-9) / float(np.nansum(rr_s))
    return min((1.0, 1e-3, 1e-6, 1e-9), key=lambda scale: abs(np.log(ratio * scale / 3)))


def _channels(sheet: Sheet, roles: Roles, lines: Floats, row_s: Floats) -> tuple[Channel, ...]:
    timed = partial(_by_beat, sheet, lines, row_s)
    return tuple(text_channel(column, timed) for column in other_columns(sheet, roles))


def _by_beat(
    sheet: Sheet, lines: Floats, row_s: Floats, column: Column, notices: list[str]
) -> Iterator[tuple[Floats, Floats]]:
    own_lines, values = _whole(sheet, [column], notices)
    _, rows, own_rows = np.intersect1d(lines, own_lines, return_indices=True)
    if len(rows):
        yield row_s[rows], values[own_rows]


def _logged(sheet: Sheet, time: Column, stamps_s: Floats, row_s: Floats, notices: list[str]) -> list[Marker]:
    """The events that HRV Logger writes beside its _RR file."""
    path = sheet.path.with_name(re.sub("_RR(?!.*_RR)", "_Events", sheet.path.name))
    if path == sheet.path or not path.is_file():
        return []
    try:
        table = read_table(path)
        text, when = table.column("annotation"), table.column("date" if time.has_clock else "timestamp")
        if not (text and when):
            raise InputError("it lacks the column annotation, or that of the time")
        if time.has_clock:
            clock = Clock()
            shift_s = stamps_s[0] - clock(time.cells[0])
            events_s = np.array([clock(row[when]) + shift_s for row in table.rows])
        else:
            events_s = np.array([table.number(index, when) for index in range(len(table.rows))])
            events_s = np.where(events_s > 1000 * EPOCH_S, events_s / 1000, events_s)
    except ValueError as error:
        notices.append(f"The events of {path.name} are left out: {error}")
        return []
    # The stamps' delay varies, so an event is placed by the rows around it.
    time_s = events_s + np.interp(events_s, np.maximum.accumulate(stamps_s), row_s - stamps_s)
    inside = (time_s > row_s[0] - 60) & (time_s < row_s[-1] + 60)
    if not inside.all():
        notices.append(f"{np.count_nonzero(~inside)} events of {path.name} lie outside the recording.")
    return [
        Marker(max(0.0, float(time_s[index])), table.rows[index][text] or "Event")
        for index in np.flatnonzero(inside)
    ]
