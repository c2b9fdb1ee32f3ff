"""A marker takes its time from the key press, and its text from what is typed afterwards."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit

from ansmon.live.monitor import Monitor

LONGEST_TEXT = 200


class MarkerEntry(QLineEdit):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor
        self._time_s: float | None = None
        self._count = 0
        self.setMaxLength(LONGEST_TEXT)
        self.setPlaceholderText("What happened? Enter keeps the marker, Esc drops it.")
        self.editingFinished.connect(self.keep)
        self.hide()

    def begin(self) -> None:
        self.keep()
        self._time_s = self._monitor.status.input_s
        self.show()
        self.setFocus()

    def keep(self) -> None:
        if self._time_s is not None:
            self._count += 1
            self._monitor.mark(self.text().strip() or f"Marker {self._count}", self._time_s)
        self._end()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._end()
        else:
            super().keyPressEvent(event)

    def _end(self) -> None:
        self._time_s = None
        self.clear()
        self.hide()
