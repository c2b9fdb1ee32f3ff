"""Analyses of whole recordings."""
