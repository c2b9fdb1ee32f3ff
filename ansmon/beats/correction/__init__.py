"""From marks to corrected beats and the quality of frames."""
