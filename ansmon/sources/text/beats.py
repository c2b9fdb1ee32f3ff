"""Intervals or beat times in a text file."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.input import Channel, Input
from ansmon.core.limits import LONGEST_INPUT_S
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.beat_series import (
    OF_A_PULSE,
    SENTINELS,
    SHORTEST_STEP_S,
    USUAL_INTERVAL_S,
    BeatSeries,
    beats_input,
    check_count,
    from_intervals,
)
from ansmon.sources.text.cells import SECONDS
from ansmon.sources.text.columns import Column, Sheet
from ansmon.sources.text.ecg import text_channel
from ansmon.sources.text.evidence import repeats_each
from ansmon.sources.text.logged_events import logged_events
from ansmon.sources.text.names import named_content
from ansmon.sources.text.qualifiers import flags
from ansmon.sources.text.roles import Roles, other_columns
from ansmon.sources.text.times import EPOCH_S, from_hhmmss, is_time, keeps_axis, stamp_scale, time_unit

_TOO_LATE = "lies over 31 days after the start. Check its value and the unit."
_CUT_SHORT = "is cut short in its last line, which is left out."
_BACKWARDS = "does not move time forward. Sort the rows, or remove it."


def open_beat_times(sheet: Sheet, roles: Roles, options: ReadOptions, format_name: str) -> Input:
    column, notices, marks = roles.values, list(sheet.notices), flags(sheet, roles.values)
    all_lines, stamps, *marked = _whole(sheet, [column, *marks], notices)
    stamps = np.where(np.any(marked, axis=0), np.nan, stamps)
    if stamps[-1] <= stamps[-2] and sheet.ends_within_a_line():
        notices.append(f"{sheet.path.name} {_CUT_SHORT}")
        all_lines, stamps = all_lines[:-1], stamps[:-1]
    rows = np.flatnonzero(~np.isnan(stamps))
    if len(rows) < 2:
        raise InputError(f"{sheet.path} holds fewer than two beats. Give a longer recording.")
    if len(rows) < len(stamps):
        notices.append(
            f"Rows of {sheet.path.name} without a usable time count as gaps: {len(stamps) - len(rows)}."
        )
    lines, known = all_lines[rows], stamps[rows]
    sheet.refuse(lines[1:], np.diff(known) <= 0, _BACKWARDS)
    scale, unit = _beat_unit(sheet, column, known, options)
    row_s = (stamps - (0 if keeps_axis(column, known[0] * scale) else known[0])) * scale
    time_s = row_s[rows]
    sheet.refuse(lines, time_s - time_s[0] > LONGEST_INPUT_S, _TOO_LATE)
    sheet.refuse(lines[1:], np.diff(time_s) < SHORTEST_STEP_S, _BACKWARDS)
    _check_usual(sheet, float(np.median(np.diff(time_s))), unit)
    notices += _guesses(sheet, roles, options, "beat times", unit) + _pulse_warning(sheet, column)
    series = BeatSeries(time_s, np.diff(rows) > 1)
    chosen = f"beat times in {roles.title}, {unit}"
    return beats_input(
        sheet.path, format_name, chosen, series, (), notices, _channels(sheet, roles, all_lines, row_s)
    )


def open_intervals(sheet: Sheet, roles: Roles, options: ReadOptions, format_name: str) -> Input:
    column, time, notices, marks = roles.values, roles.time, list(sheet.notices), flags(sheet, roles.values)
    if sheet.rate_hz and sheet.rate_hz < 20 and not time and not options.content:
        if roles.guessed or sheet.rate_hz != 1:  # which may be how often the strap reports
            raise InputError(
                f"By its notes, {sheet.path} is resampled at {sheet.rate_hz:g} Hz. Give one interval for each "
                "beat. If you know that each row is one, give --content intervals."
            )
        notices.append(
            f"{sheet.path.name} states 1 Hz. If its rows are seconds and not beats, use no result."
        )
    table = _whole(sheet, [column, time or column, *marks], notices)
    if time:  # rows without an interval belong to other signals, and the stamps show what is lost
        table = table[:, ~np.isnan(table[1])]
    table = _without_last_row(sheet, table, notices)
    lines, values, stamps = table[0], np.where(np.isin(table[1], SENTINELS), np.nan, table[1]), table[2]
    if not options.content and (not time or np.any(values < 0)) and repeats_each(np.abs(values)):
        raise InputError(
            f"{sheet.path} repeats each interval over several rows, so that its rows are no beats. Give each beat "
            "one row. If you know that each row is one, give --content intervals."
        )
    sheet.refuse(lines, values < 0, "holds a negative interval. Correct or remove it.")
    if np.count_nonzero(values > 0) < 2:
        raise InputError(f"{sheet.path} holds fewer than two intervals. Give a longer recording.")
    usual = float(np.nanmedian(values))
    unit = time_unit(column, min(usual, 9999), options)
    notices += _guesses(sheet, roles, options, "intervals", unit)
    rr_s = values / (1 / SECONDS[unit])  # 1000 is exact, and 0.001 is not
    _check_usual(sheet, usual * SECONDS[unit], unit)
    if unit == "ms":
        sheet.refuse(
            lines, values < 3.5, "holds only a few ms. If its point parts thousands, give --decimal comma."
        )
    sheet.refuse(lines, np.nancumsum(rr_s) > LONGEST_INPUT_S, _TOO_LATE)
    rejected = np.asarray(table[3:].any(axis=0))
    notices += _pulse_warning(sheet, column)
    if rejected.any():
        notices.append(f"{sheet.path.name} marks {rejected.sum()} as disturbed, and those count as gaps.")
    stamps_s, keep_axis = None, False
    if not time and (unread := [each for each in sheet.columns if is_time(each) and each is not column]):
        notices.append(f"The times in {unread[0].title} are not understood, so drop-outs cannot be seen.")
    if time:
        sheet.refuse(lines, np.isnan(stamps), "has no time. Fill it in, or remove the column.")
        stamps_s = from_hhmmss(time, stamps)
        if stamps_s is None:
            stamps_s = stamps * stamp_scale(time, stamps, rr_s)
            keep_axis = keeps_axis(time, stamps_s[0])
        sheet.refuse(lines, np.abs(stamps_s - stamps_s[0]) > LONGEST_INPUT_S, _TOO_LATE)
    series = from_intervals(sheet.path, rr_s, stamps_s, rejected, keep_axis)
    assert series.row_s is not None
    markers = []
    if time and stamps_s is not None:
        markers = logged_events(sheet, time, stamps_s, series.row_s, notices)
    chosen = f"intervals in {roles.title}, {unit}" + (f", timed by {time.title}" if time else "")
    channels = _channels(sheet, roles, lines, series.row_s)
    return beats_input(sheet.path, format_name, chosen, series, markers, notices, channels)


def _guesses(sheet: Sheet, roles: Roles, options: ReadOptions, content: str, unit: str) -> list[str]:
    """A notice of whatever neither the file nor the user has said."""
    column, time = roles.values, roles.time
    unit_stated = column.has_clock or column.unit in SECONDS or options.time_unit
    rate_is_used = options.rate_hz and unit not in SECONDS
    rivals = (
        sum(named_content(each.name) == "intervals" for each in sheet.columns) > 1 and not options.channel
    )
    if (unit_stated or rate_is_used) and not roles.guessed and not rivals and (not time or is_time(time)):
        return []
    timed = f", timed by column {time.place}" if time else ""
    notice = f"{sheet.path.name}: {roles.title} is taken for {content}, in {unit}{timed}."
    if (rate_hz := options.rate_hz or sheet.rate_hz) and unit == "ms" and not unit_stated:
        notice += f" The rate of {rate_hz:g} Hz does not apply: if these count samples, convert them to ms."
    return [notice]


def _pulse_warning(sheet: Sheet, column: Column) -> list[str]:
    """For the files of optical sensors, and of finger cuffs such as a Finapres."""
    if any(each.key == "blocker" for each in sheet.columns):
        return ["These are optical pulse intervals, which vary otherwise than the ECG's."]
    beside_pressure = column.key == "ibi" and any(each.unit == "mmhg" for each in sheet.columns)
    if beside_pressure or re.search("pulse|systolic|pp[gi]|bvp", column.key):
        return [OF_A_PULSE]
    return []


def _whole(sheet: Sheet, columns: Sequence[Column], notices: list[str]) -> Floats:
    """Line numbers and columns. Two weeks of beats take 12 MB a column."""
    blocks, count = [], 0
    for block in sheet.blocks(columns, notices):
        blocks.append(block)
        count += block.shape[1]
        check_count(sheet.path, count)
    if count < 2:
        raise InputError(f"{sheet.path} holds fewer than two rows of data. Give a longer recording.")
    return np.concatenate(blocks, axis=1)


def _without_last_row(sheet: Sheet, table: Floats, notices: list[str]) -> Floats:
    """Drop a spreadsheet's total, its mean and what follows that, or a number that has lost digits."""
    values = table[1]
    for row in range(max(len(values) - 6, 20), len(values)):
        above = values[:row][~np.isnan(values[:row])]
        if len(above) and values[row] not in above and _is_mean(values[row], above):
            notices.append(
                f"Line {table[0, row]:.0f} of {sheet.path.name} is the mean, and ends the intervals."
            )
            return table[:, :row]
    if len(values) > 3 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-4):
        return table[:, :-1]
    if len(values) > 3 and values[-1] < values[-4:-1].min() / 5 and sheet.ends_within_a_line():
        notices.append(f"{sheet.path.name} {_CUT_SHORT}")
        return table[:, :-1]
    return table


def _is_mean(value: float, above: Floats) -> bool:
    """Exactly or, below whole numbers, as it is shown with a decimal or two."""
    is_shown = value % 1 and not np.any(above % 1) and abs(above.mean() - value) <= 0.05
    return bool(is_shown or np.isclose(above.mean(), value, 1e-7, 0))


def _check_usual(sheet: Sheet, usual_s: float, unit: str) -> None:
    shortest_s, longest_s = USUAL_INTERVAL_S
    if shortest_s <= usual_s <= longest_s:
        return
    cure = "Give the right --unit, or --rate for an ECG."
    if unit == "ms" and shortest_s <= 1000 * usual_s <= longest_s:
        cure = "They look like seconds: give --unit s."
    raise InputError(f"Read as {unit}, the beats of {sheet.path} lie {usual_s:g} s apart. {cure}")


def _beat_unit(sheet: Sheet, column: Column, stamps: Floats, options: ReadOptions) -> tuple[float, str]:
    """Seconds per unit, and the unit's name."""
    if column.has_clock:
        return 1.0, "clock time"
    unit = time_unit(column, float(np.median(np.diff(stamps))), options)
    is_date = stamps[0] >= 1000 * EPOCH_S
    rate_hz = options.rate_hz or (None if is_date else sheet.rate_hz)
    if not options.time_unit and column.unit not in SECONDS and np.all(stamps == np.round(stamps)):
        if rate_hz:
            return 1 / rate_hz, f"sample numbers at {rate_hz:g} Hz"
        if not is_date:
            raise InputError(
                f"The beat times in {sheet.path} are whole numbers, and may be milliseconds or sample numbers. "
                "Give --unit ms, or the sample rate with --rate."
            )
    return SECONDS[unit], unit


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
