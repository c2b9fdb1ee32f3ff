"""From corrected beats to measures on the 5 ms grid. docs/methods.md describes the methods.

`combined` runs the estimators. Each fills its own rows of a block of frames, by name (`core.measures.ROW`):

    point_process     SAI and PAI with their errors, μ, σ, LF, HF; built on laguerre, window, likelihood,
                      inverse_gaussian, standard_errors and spectrum
    kalman            SAI and PAI once a beat; built on laguerre
    cardiac_indices   CSI and CPI; built on poincare
    rmssd             RMSSD

The first two cross holes by `bridge`. Two more need what only `engine.framing` has, and are run by it:

    breathing         the breathing rate, from the shape of each QRS
    cautions          whether SAI and PAI can be believed, from the finished frames
"""

from ansmon.engine.estimators.combined import Estimators, Fits

__all__ = ["Estimators", "Fits"]
