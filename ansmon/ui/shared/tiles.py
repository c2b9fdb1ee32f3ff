"""A large figure, with its change from baseline and its meaning."""

import math

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ansmon.core.measures import Measure
from ansmon.ui.shared import theme
from ansmon.ui.shared.widgets import tool_tip

HEIGHT = 9.6
"""In units of the text's size."""
_ALIGN = Qt.AlignmentFlag


class Tile(QWidget):
    def __init__(self, measure: Measure) -> None:
        super().__init__()
        self.measure = measure
        self.name, self.value, self.change, self.alarmed = measure.short, "--", "", False
        self.setToolTip(tool_tip(measure.meaning))

    def show_value(self, name: str, value: float, baseline: float | None, alarmed: bool = False) -> None:
        """The baseline is NaN while it is measured, and None if there is none."""
        if baseline is None or math.isnan(value):
            words = ""
        elif math.isnan(baseline):
            words = "measuring baseline"
        else:
            words = f"{value - baseline:+z.{self.measure.decimals}f} from baseline".replace("-", "−")
        shown = name, self.measure.show(value), words, alarmed
        if shown != (self.name, self.value, self.change, self.alarmed):
            self.name, self.value, self.change, self.alarmed = shown
            self.setAccessibleName(f"{name} {self.value} {words}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        px, colour = self.height() / HEIGHT, theme.MEASURE_COLOURS[self.measure.name]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.LIMIT_ALERT if self.alarmed else theme.PANEL))
            painter.drawRoundedRect(self.rect(), px / 2, px / 2)

            def write(
                text: str, top: float, height: float, size: float, ink: str, bold: bool = False
            ) -> None:
                box = QRectF(0.6 * px, top * px, self.width() - 1.2 * px, height * px)
                font = theme.font(size * px, bold)
                while font.pixelSize() > 6 and not _fits(text, font, box, wraps=not bold):
                    font.setPixelSize(font.pixelSize() - 1)
                painter.setFont(font)
                painter.setPen(QColor("white" if self.alarmed else ink))
                painter.drawText(
                    box, _ALIGN.AlignVCenter | _ALIGN.AlignHCenter | Qt.TextFlag.TextWordWrap, text
                )

            write(self.name, 0.2, 1.5, 1.15, colour, bold=True)
            write(self.value, 1.4, 4.4, 4.1, theme.LINE if self.value == "--" else colour, bold=True)
            write(self.change, 5.6, 1.3, 0.95, theme.TEXT)
            write(self.measure.meaning, 6.9, 2.5, 0.88, theme.MUTED)


def _fits(text: str, font: QFont, box: QRectF, wraps: bool) -> bool:
    metrics = QFontMetrics(font)
    if wraps:
        return metrics.boundingRect(box.toRect(), Qt.TextFlag.TextWordWrap, text).height() <= box.height() + 2
    return metrics.horizontalAdvance(text) <= box.width()
