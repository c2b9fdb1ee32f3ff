"""Intervals from Garmin's and other sports watches: FIT files."""

import warnings
from pathlib import Path

import numpy as np

from ansmon.core.input import Input
from ansmon.core.limits import LARGEST_WHOLE_BYTES, check_size
from ansmon.errors import InputError
from ansmon.sources.signals.beat_series import beats_input, check_count, from_intervals


def is_fit(start: bytes) -> bool:
    return start[8:12] == b".FIT" and start[0] in (12, 14)


def open_fit(path: Path) -> Input:
    """The intervals have no time of their own, so each gets that of the next timed message."""
    import fitdecode  # type: ignore[import-untyped]

    check_size(path, 10 * LARGEST_WHOLE_BYTES)
    found: dict[str, tuple[list[float], list[float]]] = {"hrv": ([], []), "beat_intervals": ([], [])}
    notices = []
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            fitdecode.FitReader(file, processor=None, check_crc=fitdecode.CrcCheck.RAISE) as reader,
        ):
            for message in reader:
                if not isinstance(message, fitdecode.FitDataMessage):
                    continue
                if message.name in found:
                    ticks = message.get_raw_value("time", fallback=None)
                    values = ticks if isinstance(ticks, tuple) else [ticks]
                    found[message.name][0].extend(float(ms) / 1000 for ms in values if ms is not None)
                    check_count(path, len(found[message.name][0]))
                stamp = message.get_raw_value("timestamp", fallback=None)
                if isinstance(stamp, int) and message.name in ("record", "event", "beat_intervals"):
                    for intervals, stamps in found.values():
                        stamps.extend([stamp] * (len(intervals) - len(stamps)))
    except InputError:
        raise
    except Exception:  # fitdecode raises whatever its parser trips over
        notices.append(f"{path.name} is damaged or cut short. The intervals that could be read are used.")
    intervals, stamps = found["hrv"] if found["hrv"][0] else found["beat_intervals"]
    if not intervals:
        cause = "is damaged before its first interval" if notices else "holds no R-R intervals"
        raise InputError(f"{path} {cause}. A watch writes them only with a strap, and with Log HRV on.")
    rr_s = np.array(intervals)
    stamps_s = np.append(stamps, stamps[-1] + np.cumsum(rr_s[len(stamps) :])) if stamps else None
    return beats_input(path, "FIT", "intervals in ms", from_intervals(path, rr_s, stamps_s), notices=notices)
