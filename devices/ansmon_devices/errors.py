"""Failures of a device, worded for its user."""


class DeviceError(Exception):
    """The message names the cause and the cure."""


class ChoiceError(DeviceError):
    """The source that the user gave is malformed, ambiguous or not there."""


class LinkError(DeviceError):
    """A failure that another attempt may well not meet."""


class RefusalError(DeviceError):
    """The device will not give this stream, though it may give another."""
