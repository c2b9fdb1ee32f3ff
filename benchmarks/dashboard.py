"""Frames a second and CPU of the whole window at 1920×1080, new and with a day of history.

The peer is a bare pyqtgraph window of the same size that scrolls one ECG curve at the same rate.
Run it under a display, or `xvfb-run -s "-screen 0 1920x1080x24"`.
"""

import os
import tempfile
import time

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

from ansmon.live.assembly import Request
from ansmon.ui.app import application
from ansmon.ui.monitor.dashboard import FRAME_MS
from ansmon.ui.preferences import Preferences
from ansmon.ui.window import Window

SECONDS = 20


def spin(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


class Paints(QObject):
    def __init__(self, widget):
        super().__init__()
        self.times = []
        widget.installEventFilter(self)

    def eventFilter(self, _widget, event):
        if event.type() == QEvent.Type.Paint:
            self.times.append(time.perf_counter())
        return False


def measure(name, widget):
    spin(3)
    paints, cpu, wall = Paints(widget), time.process_time(), time.perf_counter()
    spin(SECONDS)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    waits_ms = np.diff(paints.times) * 1000
    print(
        f"{name:34} {len(paints.times) / wall:5.1f} frames/s  {100 * cpu / wall:4.1f} % of a core  "
        f"99 % of frames within {np.percentile(waits_ms, 99):3.0f} ms"
    )
    widget.removeEventFilter(paints)


def peer(ecg):
    import pyqtgraph as pg

    plot = pg.PlotWidget()
    plot.resize(1920, 1080)
    plot.show()
    curve, start = plot.plot(), time.perf_counter()

    def scroll():
        first = int((time.perf_counter() - start) * 250)
        curve.setData(*ecg[:, first : first + 2500])

    timer = QTimer(interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(scroll)
    timer.start()
    measure("bare pyqtgraph, one curve", plot.viewport())


def main():
    application()
    window = Window(Preferences(width=1920, height=1080), [])
    window.show()
    window.start(Request(source="sim:tilt", skip_s=300))
    for hours, skip_s in [(0, 300), (24, 86_400)]:
        while not (window.dashboard and window.dashboard.monitor.status.time_s > skip_s):
            spin(0.2)
            if window.dashboard:
                window.dashboard.monitor.source.skip_s = skip_s
        for span_s in {300, skip_s}:
            window.dashboard.trends.zoom(span_s / window.dashboard.trends.span_s)
            measure(f"{hours} h of history, {span_s // 60} min shown", window.dashboard.ecg)
    ecg = window.launch.history.ecg.between(0, np.inf)
    window.close()
    window.launch.wait()
    peer(ecg)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["ANSMON_HOME"] = home
        main()
