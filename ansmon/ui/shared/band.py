"""The band of uncertainty around a curve."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF
from PySide6.QtWidgets import QGraphicsItem

from ansmon.core.codes import Floats

OPACITY = 0.2


class Band(QGraphicsItem):
    def __init__(self, colour: str) -> None:
        super().__init__()
        self._colour = QColor(colour)
        self._colour.setAlphaF(OPACITY)
        self.outlines: list[QPolygonF] = []
        """One for each unbroken stretch."""
        self._bounds = QRectF()

    def set_edges(self, x: Floats, low: Floats, high: Floats) -> None:
        self.prepareGeometryChange()
        self.outlines, self._bounds = [], QRectF()
        breaks = np.flatnonzero(np.diff(np.isfinite(low + high), prepend=False, append=False))
        for start, stop in breaks.reshape(-1, 2):
            outline = pg.functions.create_qpolygonf(2 * (stop - start))
            points = pg.functions.ndarray_from_qpolygonf(outline)
            points[:, 0] = np.concatenate([x[start:stop], x[start:stop][::-1]])
            points[:, 1] = np.concatenate([low[start:stop], high[start:stop][::-1]])
            self.outlines.append(outline)
            self._bounds |= outline.boundingRect()
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, option: object, widget: object = None) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._colour)
        for outline in self.outlines:
            painter.drawPolygon(outline)
