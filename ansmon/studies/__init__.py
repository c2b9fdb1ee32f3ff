"""Work across many recordings: cohorts, comparison, calibration, and scoring the detector."""
