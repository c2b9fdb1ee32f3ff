"""Linear regression of a measure on covariates, validated on subjects that it has not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ansmon.core.codes import Floats

# Debnath et al. validate by ten repeats of seven folds.
FOLDS = 7
REPEATS = 10
SEED = 0
SPARE_SUBJECTS = 2
"""Beyond one for each coefficient: one to leave out, and one to leave a residual."""


@dataclass(frozen=True)
class Point:
    subject: str
    covariates: tuple[float | str, ...]
    value: float


@dataclass(frozen=True)
class Term:
    name: str
    coefficient: float
    standard_error: float
    p: float


@dataclass(frozen=True, kw_only=True)
class Regression:
    measure: str
    points: Sequence[Point]
    subjects: int
    terms: Sequence[Term] = ()
    """The intercept first."""
    r2: float = math.nan
    folds: int = 0
    validated_r2: float = math.nan
    validated_r2_sd: float = math.nan
    """Between the repeats."""
    validated_rmse: float = math.nan
    problem: str = ""
    """Why there is no fit."""


def regress(measure: str, covariates: Sequence[str], points: Sequence[Point]) -> Regression:
    """Ordinary least squares on all the covariates together. The order of the points does not matter."""
    points = sorted(points, key=lambda point: (point.subject, point.covariates))
    subject = np.unique([point.subject for point in points], return_inverse=True)[1]
    count = len(set(subject))
    names, x = _design(covariates, points)
    y = np.array([point.value for point in points])
    if problem := _problem(x, y, subject):
        return Regression(measure=measure, points=points, subjects=count, problem=problem)

    coefficients = _solve(x, y)
    residual, total = ((y - x @ coefficients) ** 2).sum(), ((y - y.mean()) ** 2).sum()
    if count == len(y):
        freedom = count - len(names)
        errors = np.sqrt(residual / freedom * (np.linalg.pinv(x) ** 2).sum(axis=1))
    else:
        # A subject's points are not independent, so the errors come from a jackknife over subjects.
        freedom = count - 1
        without = np.array([_solve(x[subject != one], y[subject != one]) for one in range(count)])
        errors = np.sqrt(freedom / count * ((without - coefficients) ** 2).sum(axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        p = 2 * stats.t.sf(abs(coefficients / errors), freedom)

    random, folds = np.random.default_rng(SEED), min(FOLDS, count)
    missed = np.array([_missed(x, y, (random.permutation(count) % folds)[subject]) for _ in range(REPEATS)])
    return Regression(
        measure=measure,
        points=points,
        subjects=count,
        terms=[Term(*term) for term in zip(names, coefficients, errors, p, strict=True)],
        r2=1 - residual / total,
        folds=folds,
        validated_r2=1 - missed.mean() / total,
        validated_r2_sd=missed.std(ddof=1) / total,
        validated_rmse=math.sqrt(missed.mean() / len(y)),
    )


def _design(covariates: Sequence[str], points: Sequence[Point]) -> tuple[list[str], Floats]:
    """A column for the intercept, for each number, and for each value of a text but its first."""
    columns: list[tuple[str, Sequence[object]]] = [("intercept", [1] * len(points))]
    for place, name in enumerate(covariates):
        cells = [point.covariates[place] for point in points]
        if words := sorted({cell for cell in cells if isinstance(cell, str)}):
            # A lone word keeps its column, so that it is found not to vary.
            columns += [
                (f"{name}: {w} - {words[0]}", [cell == w for cell in cells]) for w in words[1:] or words
            ]
        else:
            columns.append((name, cells))
    return [name for name, _ in columns], np.array([cells for _, cells in columns], float).T


def _problem(x: Floats, y: Floats, subject: NDArray[np.intp]) -> str:
    subjects, terms = set(subject), x.shape[1]
    if len(subjects) < terms + SPARE_SUBJECTS:
        return f"{terms + SPARE_SUBJECTS} subjects are needed"
    if not np.ptp(y):
        return "the measure does not vary"
    if np.linalg.matrix_rank(x) < terms:
        return "a covariate does not vary, or follows from the others"
    if any(np.linalg.matrix_rank(x[subject != one]) < terms for one in subjects):
        return "a coefficient would rest on one subject alone"
    return ""


def _solve(x: Floats, y: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(x, y)[0])


def _missed(x: Floats, y: Floats, fold: NDArray[np.intp]) -> float:
    """The sum of squared errors, when each fold is predicted from the others."""
    held_out = (fold == one for one in np.unique(fold))
    return float(sum(((y[out] - x[out] @ _solve(x[~out], y[~out])) ** 2).sum() for out in held_out))
