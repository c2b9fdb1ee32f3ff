"""From corrected beats to measures on the 5 ms grid. docs/methods.md describes the methods.

`combined` runs the estimators. Each fills its own rows of a block of frames, by name (`core.measures.ROW`):

    point_process     SAI, PAI, μ, σ, LF, HF; built on laguerre, window, likelihood, inverse_gaussian, spectrum
    kalman            SAI and PAI once a beat; built on laguerre
    cardiac_indices   CSI and CPI; built on poincare
"""

from ansmon.engine.estimators.combined import Estimators, Fits

__all__ = ["Estimators", "Fits"]
