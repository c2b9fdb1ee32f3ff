"""One monitor in the ward view. Its texts are painted, so no markup in them has any effect."""

import math
from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton

from ansmon.core.measures import HEADLINES
from ansmon.core.words import QUALITY_WORDS
from ansmon.live.mqtt.ward import Bed
from ansmon.live.status import NO_VALUES
from ansmon.live.trend import by_field
from ansmon.ui.shared import theme

TREND_S = 180
SHOWN = [measure for measure in HEADLINES if measure.name != "sai_pai"]
UNITS = 20
"""A tile is this many times as wide as its text is high."""
_ALIGN = Qt.AlignmentFlag


def describe(bed: Bed) -> str:
    reading = bed.reading
    state = QUALITY_WORDS[reading.quality] if reading else "OFFLINE" if bed.offline else "STALE"
    return f"SIMULATED · {state}" if bed.last and bed.last.simulated else state


class BedTile(QAbstractButton):
    def __init__(self, bed: Bed, open_trends: Callable[[Bed], None]) -> None:
        super().__init__()
        self.bed = bed
        self.setAccessibleName(bed.name)
        self.setToolTip(f"{bed.name}: click for its trends")  # an id cannot hold markup
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda: open_trends(bed))

    def paintEvent(self, event: QPaintEvent) -> None:
        reading, unit = self.bed.reading, self.width() / UNITS
        alerts = sorted(reading.alerts) if reading else []  # limits first
        alarm = (theme.TECHNICAL_ALERT if alerts[0][0] else theme.LIMIT_ALERT) if alerts else None
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(alarm or (theme.MUTED if self.hasFocus() else theme.GRID)), 2))
            painter.setBrush(QColor(theme.PANEL if reading else theme.BACKGROUND))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), unit / 2, unit / 2)

            def write(
                text: str, box: tuple[float, ...], size: float, ink: str, align: _ALIGN = _ALIGN.AlignHCenter
            ) -> None:
                area = QRectF(*(side * unit for side in box))
                painter.setFont(theme.font(size * unit, bold=size > 1))
                painter.setPen(QColor(ink))
                text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()))
                painter.drawText(area, align | _ALIGN.AlignVCenter, text)

            write(self.bed.name, (0.6, 0.3, 18.8, 1.7), 1.25, theme.TEXT, _ALIGN.AlignLeft)
            for number, measure in enumerate(SHOWN):
                value = (reading.values if reading else NO_VALUES)[measure.name]
                ink = theme.MEASURE_COLOURS[measure.name] if math.isfinite(value) else theme.LINE
                write(measure.short, (0.2 + 3.92 * number, 2.0, 3.9, 1.1), 0.8, theme.MUTED)
                write(measure.show(value), (0.2 + 3.92 * number, 3.0, 3.9, 2.0), 1.25 if number else 1.6, ink)
            if reading:
                self._draw_trends(painter, QRectF(0.6 * unit, 5.3 * unit, 18.8 * unit, 4.1 * unit))
            else:
                write("OFFLINE" if self.bed.offline else "STALE", (0, 5.3, UNITS, 4.1), 2.2, theme.MUTED)
            foot = (0.6, self.height() / unit - 1.9, 18.8, 1.5)
            if alarm:
                painter.fillRect(QRectF(*(side * unit for side in foot)), QColor(alarm))
                label = "SIMULATED · " * bool(reading and reading.simulated)
                write(
                    label + " ".join(text for _, text in alerts),
                    foot,
                    0.85,
                    "black" if alerts[0][0] else "white",
                )
            else:
                write(
                    describe(self.bed) if reading else "No readings are coming in.", foot, 0.85, theme.MUTED
                )

    def _draw_trends(self, painter: QPainter, area: QRectF) -> None:
        trend = by_field(self.bed.trend.frames.last(TREND_S))
        for fields, top, share in [(("hr_bpm",), 0.0, 0.35), (("pai", "sai"), 0.42, 0.58)]:
            values = np.array([trend[field] for field in fields])
            if not np.isfinite(values).any():
                continue
            low, high = np.nanmin(values), np.nanmax(values)
            heights = top + share * (0.5 - (values - (low + high) / 2) / max(high - low, 10))
            x = area.right() - (trend["time_s"][-1] - trend["time_s"]) / TREND_S * area.width()
            for field, y in zip(fields, area.top() + heights * area.height(), strict=True):
                painter.strokePath(
                    pg.arrayToQPath(x, y, connect="finite"), QPen(QColor(theme.MEASURE_COLOURS[field]), 0)
                )
