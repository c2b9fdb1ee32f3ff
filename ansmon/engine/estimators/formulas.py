"""The formulas that live and offline code share. They take numbers in a kernel, and arrays anywhere else."""

from typing import TypeVar

from ansmon.core.codes import Floats
from ansmon.core.kernel import inner

Numbers = TypeVar("Numbers", float, Floats)

BAND_EDGES_HZ = (0.04, 0.15, 0.4)
"""LF lies between the first two, and HF between the last two."""


@inner
def normalised_sai(sai: Numbers, rr_s: Numbers) -> Numbers:
    """Valenza and colleagues' form for comparing people, which follows heart rate too."""
    return sai / rr_s**2


@inner
def normalised_pai(pai: Numbers, rr_s: Numbers) -> Numbers:
    return pai * 2 * rr_s


@inner
def csi(sd2_s: Numbers, distance_s: Numbers, reference_s: float, weight: float) -> Numbers:
    """D is mirrored about its reference, so that CSI rises as the intervals shorten.

    Candia-Rivera and colleagues print the mirror in CPI, but their program has it here.
    """
    return 1 + weight * sd2_s + 2 * reference_s - distance_s


@inner
def cpi(sd1_s: Numbers, distance_s: Numbers, weight: float) -> Numbers:
    return 1 + weight * sd1_s + distance_s
