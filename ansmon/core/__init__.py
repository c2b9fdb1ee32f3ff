"""The vocabulary that every part shares, beside the public one in `ansmon` itself."""
