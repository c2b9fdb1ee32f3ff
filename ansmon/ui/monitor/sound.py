"""The sound of an alert. Qt's essential modules play none, so the system's own player does."""

import shutil
import sys
import tempfile
import threading
import time
import wave
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, SubprocessError, run

import numpy as np
from PySide6.QtWidgets import QApplication

from ansmon.live.alerts import Alert

REPEAT_S = {False: 5.0, True: 20.0}
"""For a limit, and for a technical alert."""
RATE_HZ = 16_000


class Sounder:
    def __init__(self) -> None:
        self._heard: set[str] = set()
        self._due = 0.0

    def update(self, alerts: Sequence[Alert]) -> None:
        """Sound at once for a new alert, and again and again while any lasts."""
        kinds = {str(alert.kind) for alert in alerts}
        if kinds - self._heard or (kinds and time.monotonic() > self._due):
            technical = all(alert.technical for alert in alerts)
            self._due = time.monotonic() + REPEAT_S[technical]
            play(technical)
        self._heard = kinds


def play(technical: bool) -> None:
    """Two low notes for a technical alert, three high ones for a limit."""
    if sys.platform == "win32" or _player():
        threading.Thread(target=_play, args=((440, 2) if technical else (880, 3)), daemon=True).start()
    else:
        QApplication.beep()


def _player() -> str | None:
    return next(filter(None, map(shutil.which, ("afplay", "paplay", "pw-play", "aplay"))), None)


def _play(pitch_hz: int, notes: int) -> None:
    time_s = np.arange(RATE_HZ // 4) / RATE_HZ
    note = np.sin(2 * np.pi * pitch_hz * time_s) * np.sin(np.pi * np.minimum(time_s / 0.18, 1)) ** 2
    with suppress(OSError, SubprocessError), tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "alert.wav"))
        with wave.open(file, "wb") as sound:
            sound.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
            sound.writeframes((np.tile(note, notes) * 16_000).astype("<i2").tobytes())
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(file, winsound.SND_FILENAME)
        else:
            run([_player() or "", file], stdout=DEVNULL, stderr=DEVNULL, timeout=5, check=False)
