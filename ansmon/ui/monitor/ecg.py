"""The ECG on its paper. The paper is drawn a little ahead of time, so that most frames only shift it."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from ansmon.core.codes import Floats, Label, Quality
from ansmon.live.history import History
from ansmon.ui.shared import theme

SQUARE_S = 0.2
SQUARES_HIGH = 6
MV_A_SQUARE = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
AHEAD_S = 0.5
"""How much paper is drawn past the right edge. The beats there are mostly settled already."""

BEAT_MARKS = {
    Label.NORMAL: ("▼", theme.MUTED),
    Label.ECTOPIC: ("◆ ectopic", theme.SYMPATHETIC),
    Label.MISPLACED: ("◆ moved", theme.SYMPATHETIC),
    Label.MISSED: ("+ inserted", theme.SYMPATHETIC),
    Label.EXTRA: ("× removed", theme.SYMPATHETIC),
}
NOISY_MARK = ("?", theme.MUTED)


class EcgView(QWidget):
    def __init__(self, history: History) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._history = history
        self.end_s = math.nan
        self._paper = QPixmap()
        self._paper_start_s = self._paper_end_s = math.nan
        self._centre, self._per_square = 0.0, 0.5
        self._reserved = (0, 0)

    def show_until(self, end_s: float) -> None:
        if end_s != self.end_s:
            self.end_s = end_s
            self.update()

    @property
    def scale_text(self) -> str:
        return "1 mV" if self._history.calibrated else "uncalibrated"

    @property
    def _square(self) -> int:
        return max(self.height() // SQUARES_HIGH, 8)

    @property
    def _px_a_second(self) -> float:
        return self._square / SQUARE_S

    def paintEvent(self, event: QPaintEvent) -> None:
        start_s = self.end_s - self.width() / self._px_a_second
        with QPainter(self) as painter:
            if not math.isfinite(start_s):
                painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
                return
            fits = self._reserved == (self.width(), self.height())
            if not (fits and self._paper_start_s <= start_s and self.end_s <= self._paper_end_s):
                self._draw_paper(start_s)
            painter.drawPixmap(round((self._paper_start_s - start_s) * self._px_a_second), 0, self._paper)
            self._draw_beats(painter, start_s)
            self._draw_scale(painter)

    def _draw_paper(self, start_s: float) -> None:
        square, ratio = self._square, self.devicePixelRatioF()
        start_s = start_s // SQUARE_S * SQUARE_S
        time_s, values = self._history.ecg.between(start_s - 0.05, self.end_s + AHEAD_S)
        drawn_s = time_s[-1] if len(time_s) and time_s[-1] > self.end_s else self.end_s + 0.1
        self._paper_start_s, self._paper_end_s = start_s, drawn_s
        self._reserved = (self.width(), self.height())
        width = math.ceil((drawn_s - start_s) * self._px_a_second) + 2
        self._paper = QPixmap(round(width * ratio), round(self.height() * ratio))
        self._paper.setDevicePixelRatio(ratio)
        self._paper.fill(QColor(theme.BACKGROUND))
        self._fit(values[np.isfinite(values)])
        with QPainter(self._paper) as painter:
            painter.setPen(QColor(theme.GRID))
            painter.drawLines([QLineF(x, 0, x, SQUARES_HIGH * square) for x in range(0, width, square)])
            painter.drawLines([QLineF(0, y * square, width, y * square) for y in range(SQUARES_HIGH + 1)])
            x = (time_s - start_s) * self._px_a_second
            y = self.height() * 0.56 - (values - self._centre) / self._per_square * square
            y[np.flatnonzero(np.diff(time_s) > 0.03)] = np.nan  # no line across a gap
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            # Qt strokes a hairline far faster than a wide one, so a few side by side make the trace.
            painter.setPen(QPen(QColor(theme.HEART), 0))
            path = pg.arrayToQPath(x, y.clip(-9, self.height() + 9), connect="finite")
            spread = max(square * ratio // 20, 1) / ratio / 2
            for dx, dy in [(-spread, 0), (0, spread), (spread, 0), (0, -spread)]:
                painter.drawPath(path.translated(dx, dy))

    def _fit(self, values: Floats) -> None:
        """Change the gain and the centre only when the signal no longer fits, or has become small."""
        if not len(values) or not (span := float(np.ptp(values))):
            return
        squares = span / self._per_square
        if not 2.4 < squares < SQUARES_HIGH - 1:
            wanted = span / (SQUARES_HIGH - 1.5)
            steps = [step for step in MV_A_SQUARE if step >= wanted] or [MV_A_SQUARE[-1]]
            self._per_square = steps[0] if self._history.calibrated else wanted
        middle = float(values.min()) + span / 2
        if abs(middle - self._centre) + span / 2 > self._per_square * (SQUARES_HIGH - 0.8) / 2:
            self._centre = middle

    def _draw_beats(self, painter: QPainter, start_s: float) -> None:
        metrics = painter.fontMetrics()
        beats = self._history.beats.between(start_s, self.end_s)
        lefts = [*((beats[0] - start_s) * self._px_a_second).tolist(), math.inf]
        for number, (_, _, label, quality) in enumerate(beats.T.tolist()):
            text, colour = NOISY_MARK if quality == Quality.NOISY else BEAT_MARKS[Label(int(label))]
            if metrics.horizontalAdvance(text) > lefts[number + 1] - lefts[number]:
                text = text[0]
            painter.setPen(QColor(colour))
            painter.drawText(
                QPointF(lefts[number] - metrics.horizontalAdvance(text[0]) / 2, metrics.ascent()), text
            )

    def _draw_scale(self, painter: QPainter) -> None:
        line = painter.fontMetrics().height()
        width = max(painter.fontMetrics().horizontalAdvance(self.scale_text), 2.5 * line) + line
        painter.fillRect(QRectF(0, 0, width, self.height()), QColor(theme.BACKGROUND))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(QRectF(0, 0, width, line), Qt.AlignmentFlag.AlignCenter, "ECG")
        painter.drawText(
            QRectF(0, self.height() - line, width, line), Qt.AlignmentFlag.AlignCenter, self.scale_text
        )
        if self._history.calibrated:
            low, high = self.height() - line - 2, self.height() - line - 2 - self._square / self._per_square
            corners = [(0.15, low), (0.35, low), (0.35, high), (0.65, high), (0.65, low), (0.85, low)]
            painter.setPen(QPen(QColor(theme.TEXT), 1.5))
            painter.drawPolyline([QPointF(x * width, y) for x, y in corners])
