"""Signals that are read or simulated, as `Input`. Straps and boards are in `ansmon_devices`."""
