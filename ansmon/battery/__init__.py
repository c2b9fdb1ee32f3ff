"""Guided autonomic tests: their protocols, their measures, and the matching of templates."""
