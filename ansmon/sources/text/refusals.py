"""When no column is clearly the heart's: the one that is left, or a message that says why there is none."""

import re

from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.columns import Column, Sheet
from ansmon.sources.text.names import ELECTRICAL, other_signal


def only_candidate(sheet: Sheet, columns: list[Column], options: ReadOptions) -> Column:
    """The one column that is not named as another signal, or that the user chose."""
    kinds = [other_signal(column.name) for column in columns]
    if options.channel is not None and kinds != ["other durations"]:
        return columns[0]
    free = [column for column in columns if not other_signal(column.name)]
    if len(free) == 1 and (len(columns) == 1 or all(column.name for column in columns)):
        return free[0]
    if not any(kinds) or any(column.name for column in free):
        raise unclear(sheet)
    if "heart rates" in kinds:
        raise heart_rate_log(sheet, named=True)
    advice = ""
    if set(ELECTRICAL) & set(kinds):
        advice = " If the electrodes lay on the chest, name a column with --channel."
    raise InputError(
        f"By its labels, {sheet.path} holds {' and '.join(dict.fromkeys(filter(None, kinds)))}, and no ECG or "
        f"heartbeats. Its columns are: {_listing(sheet)}. Give a file of the ECG or of RR intervals.{advice}"
    )


def heart_rate_log(sheet: Sheet, named: bool) -> InputError:
    why = (
        "and a heart-rate log does not tell when each beat fell. Export the RR intervals or the ECG instead."
    )
    if named:
        return InputError(f"By its labels, {sheet.path} holds heart rates, {why}")
    return InputError(f"{sheet.path} seems to hold heart rates, {why} If it is an ECG, name its column ecg.")


def unclear(sheet: Sheet) -> InputError:
    return InputError(
        f"No column of {sheet.path} is recognised as an ECG, intervals or beat times. Name it ecg_mv or rr_ms, "
        f"or give --content ecg or intervals, and --channel with one of: {_listing(sheet)}."
    )


def _listing(sheet: Sheet) -> str:
    return ", ".join(re.sub("^column ", "", column.title) for column in sheet.columns[:20])
