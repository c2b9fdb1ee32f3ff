"""Medians and rank tests of one measure between levels, such as groups or segments."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import stats

Sample = Mapping[str, float]
"""One value for each subject."""

DIGITS = 12
"""Differences are rounded to so many figures, or 0.3 - 0.2 and 0.2 - 0.1 would not tie."""


@dataclass(frozen=True)
class Spread:
    level: str
    n: int
    median: float
    mad: float
    """The median absolute deviation, unscaled."""


@dataclass(frozen=True)
class RankTest:
    name: str
    n: int
    """How many subjects took part."""
    statistic: float = math.nan
    p: float = math.nan
    sides: tuple[Spread, ...] = ()
    """The two levels, of the subjects that took part. Empty for a test of all the levels at once."""
    p_bonferroni: float = math.nan


@dataclass(frozen=True)
class Comparison:
    measure: str
    samples: Mapping[str, Sample]
    paired: bool
    tests: Sequence[RankTest]
    """The test of all the levels, and then, if they are more than two, that of each two."""

    @property
    def spreads(self) -> dict[str, Spread]:
        return {level: spread(level, sample) for level, sample in self.samples.items()}


def spread(level: str, sample: Sample) -> Spread:
    if not sample:
        return Spread(level, 0, math.nan, math.nan)
    values = np.array(list(sample.values()))
    return Spread(level, len(values), float(np.median(values)), float(stats.median_abs_deviation(values)))


def compare_levels(measure: str, samples: Mapping[str, Sample]) -> Comparison:
    """The tests are paired if any subject is at several levels. Of two levels, only whole pairs are kept."""
    paired = any(count > 1 for count in Counter(name for one in samples.values() for name in one).values())
    if len(samples) < 2:
        return Comparison(measure, samples, paired, [])
    if len(samples) == 2:
        return Comparison(measure, _complete(samples) if paired else samples, paired, [_test_two(samples)])
    twos = [_test_two(dict(two)) for two in combinations(samples.items(), 2)]
    corrected = [replace(test, p_bonferroni=float(np.minimum(test.p * len(twos), 1))) for test in twos]
    overall = _friedman(_complete(samples)) if paired else _kruskal_wallis(samples)
    return Comparison(measure, samples, paired, [overall, *corrected])


def _complete(samples: Mapping[str, Sample]) -> dict[str, Sample]:
    """Keep the subjects that are at every level, in one order."""
    subjects = sorted(set.intersection(*map(set, samples.values())))
    return {level: {name: sample[name] for name in subjects} for level, sample in samples.items()}


def _lists(samples: Mapping[str, Sample]) -> list[list[float]]:
    return [list(sample.values()) for sample in samples.values()]


def _test_two(samples: Mapping[str, Sample]) -> RankTest:
    paired = any(_complete(samples).values())
    samples = _complete(samples) if paired else samples
    sides = tuple(spread(level, sample) for level, sample in samples.items())
    first, second = _lists(samples)
    if not paired:
        result = stats.mannwhitneyu(first, second)
        n = len(first) + len(second)
        return RankTest("Mann-Whitney", n, float(result.statistic), float(result.pvalue), sides)
    changes = [float(f"{b - a:.{DIGITS}g}") for a, b in zip(first, second, strict=True) if a != b]
    if len(changes) < 2:
        return RankTest("Wilcoxon", len(first), 0.0, 1.0, sides)
    result = stats.wilcoxon(changes)
    return RankTest("Wilcoxon", len(first), float(result.statistic), float(result.pvalue), sides)


def _kruskal_wallis(samples: Mapping[str, Sample]) -> RankTest:
    values = np.concatenate(_lists(samples))
    statistic, p = stats.kruskal(*_lists(samples)) if np.ptp(values) else (0, 1)
    return RankTest("Kruskal-Wallis", len(values), float(statistic), float(p))


def _friedman(samples: Mapping[str, Sample]) -> RankTest:
    values = np.array(_lists(samples))
    if values.shape[1] < 2:
        return RankTest("Friedman", values.shape[1])
    statistic, p = stats.friedmanchisquare(*values) if np.ptp(values, axis=0).any() else (0, 1)
    return RankTest("Friedman", values.shape[1], float(statistic), float(p))
