"""The monitor window: ECG, beats, figures and trends."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel, QVBoxLayout, QWidget

from ansmon.live.figures import FIGURES
from ansmon.live.history import History
from ansmon.live.monitor import Monitor
from ansmon.output import ROWS

ECG_SPAN_S = 8.0
TREND_SPAN_S = 300.0


class MonitorWindow(QWidget):
    def __init__(self, monitor: Monitor, history: History) -> None:
        super().__init__()
        self._monitor, self._history = monitor, history
        self.setWindowTitle(f"ansmon: {monitor.status.title}")
        self.resize(1100, 760)
        self.figures, self._state = QLabel(), QLabel()
        self._state.setTextFormat(Qt.TextFormat.PlainText)
        self._state.setWordWrap(True)
        self.figures.setStyleSheet("font-size: 24px")
        plots = pg.GraphicsLayoutWidget()
        layout = QVBoxLayout(self)
        for widget in (self.figures, plots, self._state):
            layout.addWidget(widget)

        self._ecg_plot = plots.addPlot(row=0, col=0, labels={"left": "ECG"})
        self._ecg = self._ecg_plot.plot(pen="#00c28e", connect="finite")
        self._beats = self._ecg_plot.plot(pen=None, symbol="t", symbolSize=8)
        self._trends = {}
        for row, fields in enumerate([("mu_rr_ms",), ("sai", "pai"), ("csi", "cpi")], 1):
            plot = plots.addPlot(row=row, col=0)
            plot.addLegend()
            for field, colour in zip(fields, ("#e69f00", "#56b4e9"), strict=False):
                self._trends[field] = plot.plot(pen=colour, name=field, connect="finite")
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(50)

    def _refresh(self) -> None:
        status, history = self._monitor.status, self._history
        self.figures.setText("     ".join(f"{f.name} {f.show(status.values[f.field])}" for f in FIGURES))
        note = str(status.error or "") or "".join(list(history.notices)[-1:])
        self._state.setText(f"{status.title}   {status.describe()}\n{note}")
        if math.isnan(status.time_s):
            return
        time_s, values = history.ecg.between(status.time_s - ECG_SPAN_S, math.inf)
        self._ecg.setData(time_s, values)
        if np.isfinite(values).any():
            beats = history.beats.between(time_s[0], math.inf)[0]
            self._beats.setData(beats, np.full(len(beats), np.nanmax(values) + 0.1))
        frames = history.frames.between(status.time_s - TREND_SPAN_S, math.inf)
        for field, curve in self._trends.items():
            curve.setData(frames[0], frames[1 + ROWS.index(field)])


def show(monitor: Monitor, history: History, close_at_end: bool) -> None:
    """Show a started monitor until the window is closed."""
    app = pg.mkQApp("ansmon")
    window = MonitorWindow(monitor, history)
    window.show()
    watch = QTimer()
    watch.timeout.connect(
        lambda: (monitor.stop_requested or (close_at_end and monitor.wait(0))) and window.close()
    )
    watch.start(100)
    app.exec()
