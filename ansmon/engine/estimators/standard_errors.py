"""How far SAI and PAI would stray by chance alone, if the rhythm did not change.

With the window's regressors z, weights w and expected intervals μ, the covariance of θ is the sandwich

    H⁻¹ · (Σ w²·z·zᵀ / μ³) · H⁻¹ / κ

where H is half the Hessian of the misfit Q. κ is corrected for the parameters that were fitted to the same intervals.
"""

import math

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, vector_kernel
from ansmon.engine.estimators.laguerre import TERMS
from ansmon.engine.estimators.likelihood import solve
from ansmon.engine.estimators.window import WEIGHT


@vector_kernel
def standard_error(fit: State, window: State, weights: Floats, scratch: Floats) -> float:
    """Of the index with these weights (a row of `Weights.table`), just after a fit. `scratch` has TERMS numbers."""
    for j in range(TERMS):
        scratch[j] = weights[j] if j else 0.0  # the index's constant has no error, and c is no part of it
    solve(fit.hessian, scratch, scratch)
    table, variance, squared_weights = window.table, 0.0, 0.0
    for i in range(window.count):
        influence = 0.0
        for j in range(TERMS):
            influence += scratch[j] * table[j, i]
        variance += (table[WEIGHT, i] * influence) ** 2 / window.mu[i] ** 3
        squared_weights += table[WEIGHT, i] ** 2
    independent = window.total_weight**2 / squared_weights
    return math.sqrt(variance / fit.kappa * independent / max(independent - TERMS, 1.0))
