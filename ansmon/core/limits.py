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
MOST_TABLE_ROWS = 100_000
MOST_TABLE_CELLS = 2_000_000
"""For events files and other small tables, each of whose cells takes over 100 bytes of memory."""

LARGEST_GUNZIPPED_BYTES = 4 * 10**9
MOST_PACKING = 100
"""How many times its size a gzip file may unpack to, beyond LARGEST_WHOLE_BYTES. Signals pack 2 to 10 times."""
LARGEST_SHEETS_BYTES = 300 * 10**6
"""A workbook, unpacked. A full sheet of three columns takes 150 MB."""
MOST_SHEET_CELLS = 5_000_000
MOST_ARRAY_COLUMNS = 64
MOST_ARRAY_NUMBERS = 50_000_000
"""For plain .mat and .npy files: a day of one lead at 500 Hz."""
LARGEST_CHANNEL_BYTES = 500 * 10**6
"""One channel of a BIOPAC file, unpacked: 17 hours of floats at 1000 Hz."""
LARGEST_XDF_BYTES = 2 * 10**9
LARGEST_ASCII_BYTES = 200 * 10**6
"""BrainVision's samples as text, which are read whole."""
HIGHEST_AVERAGED_HZ = 50_000
"""Up to this rate, a recorder's ECG is averaged down to HIGHEST_RATE_HZ or less."""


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
