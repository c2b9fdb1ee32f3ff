"""Analyses of a finished recording, as plain functions on arrays. docs/analyses.md defines them."""
