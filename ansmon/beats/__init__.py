"""From ECG to beats that can be trusted: detection, correction and signal quality."""
