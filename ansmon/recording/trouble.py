"""Why a recording cannot be written, and what cures it. The words are published, so they name no file."""

import errno
import sqlite3

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


class MovedError(OSError):
    """The recording's name no longer leads to the file that is being written."""


def is_full(error: Exception) -> bool:
    return _sqlite_code(error) == sqlite3.SQLITE_FULL or getattr(error, "errno", None) in _NO_ROOM


def explain(error: Exception) -> tuple[str, str]:
    """The cause and the cure."""
    if is_full(error):
        return "its disk is full", "Make room on it"
    if isinstance(error, MovedError | FileNotFoundError):
        return "it or its folder was renamed, moved or deleted", "Put it back"
    if _sqlite_code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return "it is in use by another monitor or program", "Close it there"
    cause = str(getattr(error, "strerror", None) or error)
    return cause, "Check that its disk is connected and that you may write to its folder"


def _sqlite_code(error: Exception) -> int:
    """The primary code, without its extension."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
