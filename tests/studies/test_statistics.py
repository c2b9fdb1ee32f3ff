import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from ansmon.studies.comparison.rank_tests import compare_levels
from ansmon.studies.comparison.regression import Point, regress


def apart(**levels):
    return compare_levels("m", {k: {f"{k}{n}": x for n, x in enumerate(xs)} for k, xs in levels.items()})


def paired(**levels):
    return compare_levels("m", {k: {str(n): x for n, x in enumerate(xs)} for k, xs in levels.items()})


def test_two_groups_get_the_p_of_counting_every_split():
    a, b = [1, 2, 4, 9, 6], [5, 7, 8, 10]
    (test,) = apart(a=a, b=b).tests
    wins = [sum(x > y for x in some for y in {*a, *b} - {*some}) for some in combinations(a + b, 5)]
    assert (test.name, test.statistic) == ("Mann-Whitney", 4)
    assert test.p == pytest.approx(2 * np.mean(np.array(wins) <= 4))
    assert [(side.n, side.median, side.mad) for side in test.sides] == [(5, 4, 2), (4, 7.5, 1.5)]


def test_pairs_are_matched_by_subject_and_halves_dropped():
    before = {"a": 10, "b": 20, "c": 30, "d": 40, "e": 50, "half": 999}
    comparison = compare_levels(
        "m", {"before": before, "after": {"e": 55, "d": 44, "c": 33, "b": 22, "a": 9}}
    )
    (test,) = comparison.tests
    # Of 32 ways to sign the ranks, two sum to 1 or less.
    assert (test.name, test.n, test.statistic, test.p) == ("Wilcoxon", 5, 1, pytest.approx(2 * 2 / 32))
    assert comparison.spreads["before"].median == 30


def test_equal_changes_tie_despite_rounding():
    assert paired(a=[0.1, 0.3, 1], b=[0.2, 0.2, 3]).tests[0].statistic == 1.5


def test_three_groups_get_kruskal_wallis_and_bonferroni():
    overall, *twos = apart(a=[1, 2, 3], b=[4, 5, 6], c=[7, 8, 9]).tests
    # H = 12 / (9·10) · (6² + 15² + 24²) / 3 - 30, and χ² with two degrees is exponential.
    assert (overall.name, overall.statistic, overall.p) == (
        "Kruskal-Wallis",
        pytest.approx(7.2),
        pytest.approx(math.exp(-3.6)),
    )
    assert [(test.p, test.p_bonferroni) for test in twos] == [
        (pytest.approx(2 / 20), pytest.approx(6 / 20))
    ] * 3


def test_three_conditions_of_the_same_subjects_get_friedman():
    overall, *twos = paired(a=[1, 10, 20, 30], b=[2, 12, 23, 34], c=[3, 14, 26, 38]).tests
    assert (overall.name, overall.statistic, overall.p) == (
        "Friedman",
        pytest.approx(8),
        pytest.approx(math.exp(-4)),
    )
    assert [(test.name, test.p_bonferroni) for test in twos] == [("Wilcoxon", pytest.approx(3 * 2 / 16))] * 3


@pytest.mark.parametrize("design", [apart, paired])
@pytest.mark.parametrize("levels", ["ab", "abc"])
def test_a_constant_measure_does_not_differ(design, levels):
    assert {test.p for test in design(**{level: [1, 1, 1] for level in levels}).tests} == {1}


def points(x, y, subjects=None):
    return [Point(str(s), (a,), b) for s, a, b in zip(subjects or range(len(x)), x, y, strict=True)]


def test_a_line_agrees_with_scipy_and_its_validation_with_the_press_formula():
    x, y = np.array([19, 21, 22, 25, 27, 30, 34.0]), np.array([1.0, 1.4, 1.1, 1.9, 1.7, 2.6, 2.4])
    fit, peer = regress("m", ["bmi"], points(x, y)), stats.linregress(x, y)
    slope = fit.terms[1]
    assert (slope.coefficient, slope.standard_error, slope.p) == pytest.approx(
        (peer.slope, peer.stderr, peer.pvalue)
    )
    assert (fit.terms[0].coefficient, fit.r2) == pytest.approx((peer.intercept, peer.rvalue**2))
    # Seven folds of seven subjects leave each out alone.
    leverage = 1 / 7 + (x - x.mean()) ** 2 / (7 * x.var())
    press = (((y - peer.intercept - peer.slope * x) / (1 - leverage)) ** 2).sum()
    assert fit.validated_r2 == pytest.approx(1 - press / (7 * y.var()))


def test_a_covariate_of_words_is_the_t_test():
    y = [1.0, 2.0, 4.0, 3.0, 6.0, 7.0]
    term = regress("m", ["sex"], points("fffmmm", y)).terms[1]
    assert (term.name, term.coefficient, term.p) == (
        "sex: m - f",
        pytest.approx(3),
        pytest.approx(stats.ttest_ind(y[:3], y[3:])[1]),
    )


def test_repeating_subjects_adds_no_evidence_and_order_does_not_matter():
    x, y = np.random.default_rng(1).normal(size=(2, 20))
    once = regress("m", ["x"], points(x, y))
    often = regress("m", ["x"], points(np.tile(x, 9), np.tile(y, 9), [*range(20)] * 9))
    assert often.validated_r2 == pytest.approx(once.validated_r2)
    assert often.terms[1].standard_error == pytest.approx(once.terms[1].standard_error, rel=0.35)
    assert regress("m", ["x"], points(x, y)[::-1]) == once


@pytest.mark.parametrize(
    ("x", "problem"),
    [
        ([1, 2, 3], "4 subjects"),
        ([2] * 5, "does not vary"),
        ("fffff", "does not vary"),
        ("ffffm", "one subject"),
    ],
)
def test_a_regression_without_support_says_why(x, problem):
    fit = regress("m", ["x"], points(x, range(len(x))))
    assert problem in fit.problem
    assert not fit.terms
