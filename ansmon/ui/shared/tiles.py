"""A large figure, with its change from baseline and its meaning."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ansmon.core.measures import Measure
from ansmon.live.change import Change
from ansmon.live.withholding import reason
from ansmon.ui.shared import theme
from ansmon.ui.shared.widgets import tool_tip

HEIGHT = 9.6
"""In units of the text's size."""
_ALIGN = Qt.AlignmentFlag


def change_words(measure: Measure, change: Change | None) -> str:
    """There is no change while the baseline is measured."""
    if change is None:
        return "measuring baseline"
    if not change.clear:
        return "no clear change"
    return f"{change.amount:+.{measure.decimals}f} from baseline".replace("-", "−")


class Tile(QWidget):
    def __init__(self, measure: Measure) -> None:
        super().__init__()
        self.measure = measure
        self.name, self.value, self.note, self.alarmed = measure.short, "--", "", False
        self.reason = ""
        """Why its value is withheld, if it is."""
        self.setToolTip(tool_tip(measure.meaning))

    def show_value(self, name: str, value: float, note: str, caution: str, alarmed: bool = False) -> None:
        """The note stands under the value. A measure that heeds the caution shows its reason instead."""
        name = f"{name}, {self.measure.unit}" if self.measure.unit else name
        why = reason(caution) if self.measure.heeds_caution else ""
        figure, note = ("--", "withheld") if why else (self.measure.show(value), note)
        shown = name, figure, note, why, alarmed
        if shown != (self.name, self.value, self.note, self.reason, self.alarmed):
            self.name, self.value, self.note, self.reason, self.alarmed = shown
            self.setAccessibleName(f"{name} {figure} {note} {why}".strip())
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        px, colour = self.height() / HEIGHT, theme.MEASURE_COLOURS[self.measure.name]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            ground = theme.CAUTION if self.reason else theme.PANEL
            painter.setBrush(QColor(theme.LIMIT_ALERT if self.alarmed else ground))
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
            # One size for a row of tiles, at which four figures fit.
            size = min(4.1, (self.width() / px - 1.2) / 2.75)
            blank = theme.MUTED if self.reason else theme.LINE
            write(self.value, 1.4, 4.0, size, blank if self.value == "--" else colour, bold=True)
            write(self.note, 5.2, 1.3, 0.95, theme.TEXT if self.note.startswith(("+", "−")) else theme.MUTED)
            if self.reason:
                write(self.reason, 6.5, 2.9, 1.0, theme.TEXT)
            else:
                write(self.measure.meaning, 6.6, 2.8, 0.85, theme.MUTED)


def _fits(text: str, font: QFont, box: QRectF, wraps: bool) -> bool:
    metrics = QFontMetrics(font)
    if wraps:
        return metrics.boundingRect(box.toRect(), Qt.TextFlag.TextWordWrap, text).height() <= box.height() + 2
    return metrics.horizontalAdvance(text) <= box.width()
