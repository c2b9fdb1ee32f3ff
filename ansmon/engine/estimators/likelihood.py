"""The maximum of the censored local likelihood, followed from step to step.

With W the sum of the window's weights and s their decay since the newest interval, the objective is

    s·(W/2·log κ - κ/2·Q(θ)) + log S(t; μ, κ)

The last term sees θ only through μ, the mean of the interval under way. Near an anchor Q is quadratic,
so the best θ for each μ lies on a line, along which Q is a parabola. A step then has two unknowns, μ and
κ. The anchor moves when the window changes or the solution strays from it.
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, kernel, new_state, vector_kernel
from ansmon.engine.estimators.inverse_gaussian import early_until, log_survival_slopes
from ansmon.engine.estimators.laguerre import TERMS, dot
from ansmon.engine.estimators.window import FLOOR, expand, largest_change, start_over

REFRACTORY_S = 0.1
"""No beat comes sooner. Censoring from here on keeps μ positive when a wild fit extrapolates."""

_TRUSTED_CHANGE = 0.001  # r.m.s. relative change of the window's μ, up to which Q counts as quadratic
_TRUSTED_CAUTIOUS_CHANGE = 0.00005  # the same with a cautious Hessian, whose error is of first order
_SAFE_CHANGE = 0.01  # the same measure, up to which a step needs no damping
_CONVERGED = 3e-3  # squared length of the last Newton step, in standard errors
_MOST_ITERATIONS = 40
_FIRST_REACH = 0.5  # the largest relative change of a μ in one iteration ...
_REACH_DECAY = 0.9  # ... which shrinks, so that iterations cannot cycle

_LAYOUT = np.dtype(
    [
        # The solution.
        ("theta", "f8", TERMS),  # c in s, then g, which has no unit
        ("mu", "f8"),  # s: the mean of the interval under way
        ("kappa", "f8"),  # s: its shape
        # The line θ = best_theta + direction·x, with x = μ - best_mu, and Q = best_misfit + stiffness·x².
        ("best_theta", "f8", TERMS),  # where Q is least, as if there were no censoring
        ("direction", "f8", TERMS),  # the change of θ for each s of μ
        ("best_mu", "f8"),  # s: μ at best_theta
        ("best_misfit", "f8"),  # 1/s: Q there
        ("stiffness", "f8"),  # 1/s³
        ("early_until_s", "f8"),  # since the beat: until then censoring is negligible, and x is 0
        # The anchor.
        ("anchor", "f8", TERMS),  # the θ around which Q was expanded
        ("anchor_mu", "f8"),  # s: μ there
        ("off_line", "f8"),  # 1/s, like Q: its squared distance from the line
        ("trusted_change", "f8"),  # r.m.s. relative change of the window's μ, up to which the expansion holds
        ("anchors", "i8"),  # how many there have been
        ("gradient", "f8", TERMS),  # half that of Q by θ, at the anchor
        ("hessian", "f8", (TERMS, TERMS)),  # the Cholesky factor of half its Hessian
        ("anchored", "?"),  # cleared by whoever changes the window or the filters
    ],
    align=True,
)


def new_fit() -> State:
    return new_state(_LAYOUT)


@kernel
def maximise(fit: State, window: State, filters: State, elapsed_s: float, decay: float) -> None:
    """Update θ, μ and κ, given that no beat has come for `elapsed_s`."""
    elapsed_s = max(elapsed_s, REFRACTORY_S)
    unit = window.total_weight * window.count / window.usable_s  # Q's rise if every μ changed by 100 %
    reach = _FIRST_REACH
    for iteration in range(_MOST_ITERATIONS):
        if iteration or not fit.anchored:
            _anchor(fit, window, filters)
        if elapsed_s < fit.early_until_s:
            fit.mu, fit.kappa = fit.best_mu, window.total_weight / fit.best_misfit
        else:
            _maximise_on_line(fit, window.total_weight, elapsed_s, decay)
        for j in range(TERMS):
            fit.theta[j] = fit.best_theta[j] + fit.direction[j] * (fit.mu - fit.best_mu)
        strayed = fit.off_line + fit.stiffness * (fit.mu - fit.anchor_mu) ** 2
        if strayed < fit.trusted_change**2 * unit:
            return
        if strayed > _SAFE_CHANGE**2 * unit:
            share = min(1.0, reach / largest_change(window, fit.theta))
            for j in range(TERMS):
                fit.theta[j] = fit.anchor[j] + share * (fit.theta[j] - fit.anchor[j])
        reach *= _REACH_DECAY
    fit.anchored = False


@kernel
def _anchor(fit: State, window: State, filters: State) -> None:
    """Expand Q around the present θ, and find the line."""
    step, direction = fit.best_theta, fit.direction
    misfit = gain = damping = 0.0
    fit.trusted_change = _TRUSTED_CHANGE
    for attempt in range(_MOST_ITERATIONS):
        misfit = expand(window, fit.theta, attempt > 0, fit.gradient, fit.hessian)
        if not math.isfinite(misfit):
            start_over(window, fit.theta)
            continue
        if _factorise(fit.hessian, damping):
            solve(fit.hessian, fit.gradient, step)
            gain = dot(fit.gradient, step)
            if gain < misfit:
                break
        fit.trusted_change = _TRUSTED_CAUTIOUS_CHANGE
        damping = max(100 * damping, 1e-14)
    solve(fit.hessian, filters.regressors, direction)
    fit.stiffness = 1 / dot(filters.regressors, direction)
    fit.anchor_mu = filters.offset_s + dot(filters.regressors, fit.theta)
    fit.best_mu = fit.anchor_mu - dot(filters.regressors, step)
    fit.best_misfit = max(misfit - gain, FLOOR * window.total_weight)
    along_line = fit.stiffness * (fit.best_mu - fit.anchor_mu) ** 2
    fit.off_line = gain - along_line
    for j in range(TERMS):
        fit.anchor[j] = fit.theta[j]
        fit.best_theta[j] = fit.theta[j] - step[j]
        direction[j] *= fit.stiffness
    fit.early_until_s = early_until(fit.best_mu, window.total_weight / fit.best_misfit)
    if not fit.anchored:
        fit.mu = max(fit.anchor_mu, REFRACTORY_S)
        fit.kappa = window.total_weight / (fit.best_misfit + along_line)
    fit.anchored = True
    fit.anchors += 1


@vector_kernel
def _maximise_on_line(fit: State, weight: float, t: float, decay: float) -> None:
    """Newton-Raphson in μ and λ = log κ, from their last values."""
    mu, kappa, reach = fit.mu, fit.kappa, _FIRST_REACH
    for _ in range(_MOST_ITERATIONS):
        if t > mu:
            # The maximum lies below this bound, and there S cannot underflow.
            kappa = min(kappa, (weight + 1) * mu * mu * t / (t - mu) ** 2)
        by_mu, by_lam, by_mu_mu, by_mu_lam, by_lam_lam = log_survival_slopes(t, mu, kappa)
        x, scale = mu - fit.best_mu, decay * kappa
        pull = scale * fit.stiffness * x
        half_misfit = 0.5 * scale * (fit.best_misfit + fit.stiffness * x * x)
        by_mu -= pull
        by_lam += 0.5 * decay * weight - half_misfit
        # Minus the Hessian, kept positive definite.
        mu_mu = scale * fit.stiffness + max(-by_mu_mu, 0.0)
        lam_lam = half_misfit + max(-by_lam_lam, 0.0)
        mu_lam = pull - by_mu_lam
        if mu_lam * mu_lam > 0.98 * mu_mu * lam_lam:
            mu_lam = math.copysign(math.sqrt(0.98 * mu_mu * lam_lam), mu_lam)
        determinant = mu_mu * lam_lam - mu_lam * mu_lam
        step_mu = (lam_lam * by_mu - mu_lam * by_lam) / determinant
        step_lam = (mu_mu * by_lam - mu_lam * by_mu) / determinant
        share = reach / max(reach, abs(step_mu) / mu, 0.25 * abs(step_lam))
        mu += share * step_mu
        kappa *= math.exp(share * step_lam)
        if step_mu * by_mu + step_lam * by_lam < _CONVERGED:
            break
        reach *= _REACH_DECAY
    fit.mu, fit.kappa = mu, kappa


@kernel
def _factorise(matrix: Floats, damping: float) -> bool:
    """Cholesky, in place on the lower triangle, leaving the diagonal inverted. False if not positive."""
    for j in range(TERMS):
        pivot = matrix[j, j] * (1 + damping)
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        if not pivot > 0:
            return False
        matrix[j, j] = 1 / math.sqrt(pivot)
        for i in range(j + 1, TERMS):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * matrix[j, j]
    return True


@kernel
def solve(factor: Floats, right: Floats, out: Floats) -> None:
    """Multiply by the inverse of a factorised matrix. `out` may be `right` itself."""
    for i in range(TERMS):
        total = right[i]
        for k in range(i):
            total -= factor[i, k] * out[k]
        out[i] = total * factor[i, i]
    for i in range(TERMS - 1, -1, -1):
        total = out[i]
        for k in range(i + 1, TERMS):
            total -= factor[k, i] * out[k]
        out[i] = total * factor[i, i]
