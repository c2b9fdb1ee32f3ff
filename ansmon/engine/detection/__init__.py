"""From ECG to findings."""
