"""The bounds of what ansmon takes as input."""

from ansmon.errors import InputError

LOWEST_RATE_HZ = 100
HIGHEST_RATE_HZ = 2000

LONGEST_INPUT_S = 31 * 86400
"""A file that spans more has a fault in its times, which would take for ever to fill with empty frames."""


def check_rate(rate_hz: float, what: str) -> float:
    """Return a sample rate at which beats can be timed, with room for a device's clock error and 2048 Hz."""
    if not 0.95 * LOWEST_RATE_HZ <= rate_hz <= 1.05 * HIGHEST_RATE_HZ:
        raise InputError(
            f"{what} is {rate_hz:g} Hz, but ECG must be sampled at {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz. "
            "Check the rate and the unit of time (--rate sets it), or resample the signal."
        )
    return rate_hz
