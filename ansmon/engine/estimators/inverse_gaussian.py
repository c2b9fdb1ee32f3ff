"""The chance S that an inverse-Gaussian interval, of mean μ and shape κ, outlasts a time t.

With ν = 1/μ, r = √(κ/t), a = r·(tν - 1) and b = r·(tν + 1), S = Φ(-a) - E and E = exp(2κν)·Φ(-b).
The exponential overflows for any real heart, so E is computed as φ(a) times Mills' ratio of b.
"""

import math

from ansmon.core.kernel import kernel

EARLY_SCORE = 4.0
"""While a is below minus this, S exceeds 0.9999 and moves an index by less than 0.001."""

_SERIES_FROM = 25.0  # from here on, six terms of Mills' series are good to 1e-12
_ROOT_HALF = math.sqrt(0.5)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def survival(t: float, mu: float, kappa: float) -> tuple[float, float, float]:
    """S, with the φ(a) and E that its derivatives are made of."""
    r = math.sqrt(kappa / t)
    a, b = r * (t / mu - 1), r * (t / mu + 1)
    if b < _SERIES_FROM:
        mills = 0.5 * math.erfc(b * _ROOT_HALF) * _ROOT_TWO_PI * math.exp(0.5 * b * b)
    else:
        u = 1 / (b * b)
        mills = (1 - u * (1 - u * (3 - u * (15 - u * (105 - u * 945))))) / b
    density = math.exp(-0.5 * a * a) / _ROOT_TWO_PI
    return 0.5 * math.erfc(a * _ROOT_HALF) - density * mills, density, density * mills


@kernel
def log_survival_slopes(t: float, mu: float, kappa: float) -> tuple[float, float, float, float, float]:
    """The derivatives of log S by μ and λ = log κ, in the order μ, λ, μμ, μλ, λλ. Needs a below 35."""
    s, density, e = survival(t, mu, kappa)
    density, e = density / s, e / s
    nu, r = 1 / mu, math.sqrt(kappa / t)
    a, b = r * (t * nu - 1), r * (t * nu + 1)
    e_nu = 2 * kappa * e - density * r * t
    e_lam = 2 * kappa * nu * e - 0.5 * density * b
    by_nu = -2 * kappa * e
    by_lam = density * r + nu * by_nu
    by_nu_nu = -2 * kappa * e_nu - by_nu * by_nu
    by_nu_lam = -2 * kappa * (e + e_lam) - by_nu * by_lam
    by_lam_lam = 0.5 * density * r * (1 - a * a) - 2 * kappa * nu * (e + e_lam) - by_lam * by_lam
    nu2 = nu * nu
    return -nu2 * by_nu, by_lam, nu2 * nu * (nu * by_nu_nu + 2 * by_nu), -nu2 * by_nu_lam, by_lam_lam


@kernel
def early_until(mu: float, kappa: float) -> float:
    """The time at which a reaches -EARLY_SCORE."""
    if mu <= 0:
        return 0.0
    return 4 * kappa / (EARLY_SCORE + math.sqrt(EARLY_SCORE**2 + 4 * kappa / mu)) ** 2
