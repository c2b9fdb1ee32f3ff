"""Guided autonomic tests in the window."""
