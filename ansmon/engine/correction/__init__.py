"""From findings to corrected beats and the quality of frames."""
