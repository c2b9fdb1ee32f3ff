"""Reading signals from files, and writing tables."""
