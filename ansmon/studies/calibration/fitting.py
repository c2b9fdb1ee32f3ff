"""Fit the weights Ψ to changes of posture, and score them on what the fit has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ansmon.core.codes import Floats
from ansmon.errors import InputError
from ansmon.studies.calibration.manoeuvres import BeatFits, Manoeuvre, Subject
from ansmon.weights import Weights

_SAI, _PAI = slice(0, 2), slice(2, 9)
_ROWS = (
    ("SAI, calibrated", 1),
    ("SAI, published", 1),
    ("PAI, calibrated", -1),
    ("PAI, published", -1),
    ("Heart rate", 1),
)
"""Each with the way that it should move on standing."""

ManoeuvresBySubject = Sequence[Sequence[Manoeuvre]]
"""The manoeuvres of each subject."""


@dataclass(frozen=True)
class PostureScore:
    measure: str
    rest: float
    upright: float
    """Medians over the manoeuvres of each one's median."""
    as_expected: int
    """In how many manoeuvres it moved as it should: PAI down, and the others up."""
    auc: float
    """The chance that any upright median lies that way from any median at rest."""


@dataclass(frozen=True)
class Calibration:
    weights: Weights
    manoeuvres: int
    left_out: str | None
    """`subject` or `manoeuvre`. None if there is one manoeuvre, whose scores are those of its own fit."""
    scores: Sequence[PostureScore]


def calibrate(subjects: Sequence[Subject]) -> Calibration:
    _check_distinct(subjects)
    cohort = [list(subject.manoeuvres) for subject in subjects]
    own = cohort[0]
    trials: list[tuple[ManoeuvresBySubject, Sequence[Manoeuvre]]]
    if len(cohort) > 1:
        left_out, trials = "subject", [(cohort[:n] + cohort[n + 1 :], one) for n, one in enumerate(cohort)]
    elif len(own) > 1:
        left_out, trials = "manoeuvre", [([own[:n] + own[n + 1 :]], [one]) for n, one in enumerate(own)]
    else:
        left_out, trials = None, [(cohort, own)]

    medians = []
    for seen, unseen in trials:
        weights = fit(seen)
        medians += [(_medians(one.rest, weights), _medians(one.upright, weights)) for one in unseen]
    scores = [_score(*row, *pairs) for row, pairs in zip(_ROWS, np.array(medians).T, strict=True)]
    return Calibration(fit(cohort), len(medians), left_out, scores)


def fit(cohort: ManoeuvresBySubject) -> Weights:
    """Regress a step on g for each subject, and average the weights, as Valenza et al. do.

    The step's two levels are arbitrary, and so is the scale. It is set so that each index has, over these
    beats, the mean and the SD that it has with the published weights.
    """
    g = np.concatenate([beats["g"] for own in cohort for one in own for beats in (one.rest, one.upright)])

    def index(orders: slice, sign: int, published: tuple[float, ...]) -> tuple[float, ...]:
        slopes = sign * np.mean([_step_slopes(own, orders) for own in cohort], axis=0)
        usual = published[0] + g[:, orders] @ published[1:]
        slopes *= usual.std() / (g[:, orders] @ slopes).std()
        return float(usual.mean() - (g[:, orders] @ slopes).mean()), *slopes.tolist()

    return Weights(sai=index(_SAI, 1, Weights().sai), pai=index(_PAI, -1, Weights().pai))


def _step_slopes(manoeuvres: Sequence[Manoeuvre], orders: slice) -> Floats:
    """Least squares for 0 at rest and 1 upright. Each posture of each manoeuvre weighs the same."""
    parts = [beats["g"][:, orders] for one in manoeuvres for beats in (one.rest, one.upright)]
    sizes = np.array([len(part) for part in parts])
    step, root_weight = np.repeat(np.arange(len(parts)) % 2, sizes), np.repeat(sizes**-0.5, sizes)
    x = np.column_stack([np.ones(len(step)), np.concatenate(parts)])
    return np.asarray(np.linalg.lstsq(x * root_weight[:, None], step * root_weight)[0][1:])


def _medians(beats: BeatFits, weights: Weights) -> Floats:
    """In the order of _ROWS."""
    terms = np.column_stack([np.ones(len(beats)), beats["g"]]).T
    (sai, pai), (usual_sai, usual_pai) = (np.array(one.table()) @ terms for one in (weights, Weights()))
    return np.asarray(np.median([sai, usual_sai, pai, usual_pai, beats["hr_bpm"]], axis=1))


def _score(measure: str, sign: int, rest: Floats, upright: Floats) -> PostureScore:
    auc = stats.mannwhitneyu(sign * upright, sign * rest).statistic / len(rest) ** 2
    as_expected = int((sign * upright > sign * rest).sum())
    return PostureScore(measure, float(np.median(rest)), float(np.median(upright)), as_expected, float(auc))


def _check_distinct(subjects: Sequence[Subject]) -> None:
    """A copy of what is left out would stay in the fit."""
    owners: dict[bytes, str] = {}
    for subject in subjects:
        for manoeuvre in subject.manoeuvres:
            if (beats := manoeuvre.upright.tobytes()) in owners:
                raise InputError(
                    f"A manoeuvre of {owners[beats]} comes again in {subject.name}. "
                    "Give each recording, and each event, once."
                )
            owners[beats] = subject.name
