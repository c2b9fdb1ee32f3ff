"""What a person is shown of a frame that has a caution."""

import math
from collections.abc import Mapping

from ansmon.core.measures import CAUTIONED
from ansmon.core.words import CAUTION_WORDS
from ansmon.output import CAUTION_NAMES

WITHHELD = "SAI and PAI withheld"

UNKNOWN = "unknown"
"""Stands for any caution that only a later release knows."""

CAUTIONS: list[str] = [*CAUTION_NAMES.tolist(), UNKNOWN]
"""By their code in a trend."""


def withhold(values: Mapping[str, float], caution: str) -> Mapping[str, float]:
    return {**values, **dict.fromkeys(CAUTIONED, math.nan)} if caution else values


def reason(caution: str) -> str:
    """In a few words; empty if there is no caution."""
    return CAUTION_WORDS.get(caution, "Doubted by the monitor") if caution else ""


def explain(caution: str) -> str:
    words = reason(caution)
    return f"{WITHHELD}: {words[0].lower()}{words[1:]}"
