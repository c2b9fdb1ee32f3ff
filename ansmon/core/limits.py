"""The bounds of what ansmon takes as input."""

from pathlib import Path

from ansmon.errors import InputError

LOWEST_RATE_HZ = 100
HIGHEST_RATE_HZ = 2000

LONGEST_INPUT_S = 31 * 86400
"""A file that spans more has a fault in its times, which would take for ever to fill with empty frames."""

LARGEST_FILE_BYTES = 200 * 10**9
"""Two weeks of twelve leads at 1000 Hz take 29 GB as EDF, and some 120 GB as text."""
LARGEST_WHOLE_BYTES = 50 * 10**6
"""For what is read in one piece: tables, headers and annotations. Two weeks of beats take 4 MB as WFDB."""
LONGEST_LINE = 100_000
MOST_BEATS = 10_000_000
"""31 days at 220 beats a minute."""
MOST_CHANNELS = 1024
MOST_MARKERS = 2_000_000
"""Some programs annotate every beat."""


def check_size(path: Path, largest_bytes: int) -> None:
    if (size := path.stat().st_size) > largest_bytes:
        raise InputError(
            f"{path} takes {size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{largest_bytes / 1e6:,.0f} MB. Check that it is the right file, or split it."
        )


def check_length(length_s: float, what: object) -> float:
    if not length_s <= LONGEST_INPUT_S:
        raise InputError(f"{what} spans over 31 days. Check its times and their unit, or split it.")
    return length_s


def check_rate(rate_hz: float, what: str) -> float:
    """Return a sample rate at which beats can be timed, with room for a device's clock error and 2048 Hz."""
    if not 0.95 * LOWEST_RATE_HZ <= rate_hz <= 1.05 * HIGHEST_RATE_HZ:
        raise InputError(
            f"{what} is {rate_hz:g} Hz, but ECG must be sampled at {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz. "
            "Check the rate and the unit of time (--rate sets it), or resample the signal."
        )
    return rate_hz
