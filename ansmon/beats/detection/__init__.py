"""From ECG to marks."""
