"""Real-time monitor of the autonomic nervous system."""

__version__ = "0.1.0"
