"""The vocabulary that the stages of the engine share."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Codes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]

FRAME_RATE_HZ = 200
"""Frame number n lies at n / FRAME_RATE_HZ seconds of signal time."""

LONGEST_INTERVAL_S = 3.0
"""A longer silence is a pause or a loss of signal, and never reaches the estimators as an interval."""


class Finding(IntEnum):
    """What the detector, or a source of beats, found at one moment."""

    BEAT = 0
    ODD_BEAT = 1  # clean, but not of the usual shape
    NOISY_BEAT = 2  # perhaps no beat, or poorly timed
    NOISE = 3  # no beat: from here to the next beat, noise may hide beats
    LOST = 4  # no beat: from here to the next finding the signal is missing, flat or saturated


class Label(IntEnum):
    """What beat correction made of a beat."""

    NORMAL = 0
    EXTRA = 1  # removed
    MISSED = 2  # inserted
    MISPLACED = 3  # moved
    ECTOPIC = 4  # premature: moved, or its intervals left out


class Quality(IntEnum):
    """Whether a beat or frame can be believed, and if not, why."""

    GOOD = 0
    WARMING_UP = 1
    NOISY = 2
    IRREGULAR = 3
    NO_SIGNAL = 4


class Caution(IntEnum):
    """Why SAI and PAI should not be believed although the signal is good."""

    NONE = 0
    FAST_RATE = 1
    FIXED_RATE = 2
    COARSE_TIMING = 3
    SLOW_BREATHING = 4
    SETTLING = 5
    IMPLAUSIBLE = 6
