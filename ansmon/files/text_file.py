"""The plain CSV forms: ECG, intervals or beat times."""

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ansmon.codes import Floats
from ansmon.errors import InputError
from ansmon.events import Ecg, Signal
from ansmon.files.options import ReadOptions
from ansmon.files.timing import beat_events, sample_period, stamped_ecg
from ansmon.input import Input
from ansmon.limits import LONGEST_INPUT_S, check_rate

BLOCK = 20_000
"""Lines read at a time."""


def open_text(path: Path, options: ReadOptions) -> Input:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = ",".join(name.strip(' "\n').lower() for name in file.readline(200).split(","))
    if header not in ("time_s,ecg_mv", "rr_ms", "time_s"):
        raise InputError(
            f"{path} is neither a WFDB header nor a CSV file that starts with the line "
            "'time_s,ecg_mv' (ECG), 'rr_ms' (intervals) or 'time_s' (beat times)."
        )
    first = next(_blocks(path, header), np.empty((2, 0)))
    if first.shape[1] < 2:
        raise InputError(f"{path} holds fewer than two rows of data. Give a longer recording.")
    if header == "time_s":
        return _beats(
            path, "beat times in s", lambda: beat_events(block[0] for block in _blocks(path, header))
        )
    if header == "rr_ms":
        if np.median(first) < 10:
            raise InputError(
                f"The intervals in {path} look like seconds, but rr_ms means ms. Multiply by 1000."
            )
        return _beats(path, "intervals in ms", lambda: beat_events(_summed(_blocks(path, header))))

    period_s, longest_step_s = sample_period(first[0])
    rate_hz = check_rate(options.rate_hz or 1 / max(period_s, 1e-9), f"The rate of {path.name}")

    def events() -> Iterator[Signal]:
        if options.rate_hz:
            for number, block in enumerate(_blocks(path, header)):
                yield Ecg(block[1], rate_hz, float(first[0, 0]), number * BLOCK)
        else:
            blocks = ((block[0], block[1]) for block in _blocks(path, header))
            yield from stamped_ecg(blocks, period_s, longest_step_s, calibrated=True)

    return Input(name=path.name, format="CSV", kind="ecg", events=events, chosen=f"ECG, {rate_hz:.5g} Hz, mV")


def _beats(path: Path, chosen: str, events: Callable[[], Iterator[Signal]]) -> Input:
    return Input(name=path.name, format="CSV", kind="beats", events=events, chosen=chosen)


def _summed(blocks: Iterator[Floats]) -> Iterator[Floats]:
    times = np.zeros(1)
    yield times
    for block in blocks:
        times = np.cumsum(np.concatenate([times[-1:], block[0] / 1000]))[1:]
        yield times


def _blocks(path: Path, header: str) -> Iterator[Floats]:
    """Checked rows, as one array a column."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        rows = _rows(path, header, itertools.islice(enumerate(file, 1), 1, None))
        while block := list(itertools.islice(rows, BLOCK)):
            yield np.array(block).T.copy()


def _rows(path: Path, header: str, lines: Iterator[tuple[int, str]]) -> Iterator[list[float]]:
    first_s, last_s = math.nan, 0.0 if header == "rr_ms" else -math.inf
    shortest_s = 0 if header == "time_s,ecg_mv" else 1e-4
    for number, line in lines:
        if not line.strip(", \n"):
            continue
        where = f"{path}, line {number}: {line.strip()[:40]!r}"
        try:
            row = [float(cell.strip(' "\n') or "nan") for cell in line.split(",")]
        except ValueError:
            row = []
        if len(row) != header.count(",") + 1 or not math.isfinite(row[0]):
            raise InputError(f"{where} is not a row of {header}. Write numbers, with a decimal point.")
        time_s = last_s + row[0] / 1000 if header == "rr_ms" else row[0]
        if time_s - last_s < shortest_s:
            raise InputError(f"{where} does not move time forward. Sort the rows, or remove this one.")
        first_s, last_s = time_s if math.isnan(first_s) else first_s, time_s
        if time_s - first_s > LONGEST_INPUT_S:
            raise InputError(f"{where} lies over 31 days after the start. Check its value and the unit.")
        yield row
