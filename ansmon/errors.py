"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file, source or setting cannot be used. The message names the cause and the cure."""


class RunError(Exception):
    """Something that was asked for could not be done, through no fault of the input."""
