"""Draw the README's screenshot from the simulator, and the icon: python -m assets.make"""

import os
import tempfile
import time
from pathlib import Path

from ansmon.live.assembly import Request
from ansmon.ui.app import application
from ansmon.ui.preferences import Preferences
from ansmon.ui.shared import theme
from ansmon.ui.window import Window

HERE = Path(__file__).parent
MOMENT_S = 760
"""Upright for the second time, with the settling after lying down still in view."""


def main():
    app = application()
    window = Window(Preferences(width=1440, height=860, span_s=600.0), [])
    window.show()
    window.start(Request(source="sim:tilt", skip_s=MOMENT_S))
    while not (window.dashboard and window.dashboard.monitor.status.time_s > MOMENT_S + 1):
        app.processEvents()
        time.sleep(0.01)
    window.grab().save(str(HERE / "screenshot.png"))
    theme.icon().save(str(HERE / "icon.png"))
    window.close()
    window.launch.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ.update(QT_QPA_PLATFORM="offscreen", ANSMON_HOME=home)
        main()
