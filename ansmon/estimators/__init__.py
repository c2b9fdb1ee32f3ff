"""From beats to indices: the Kalman, point-process and Poincaré estimators."""
