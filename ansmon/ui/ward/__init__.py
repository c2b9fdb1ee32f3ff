"""The screen of every monitor on a broker."""
