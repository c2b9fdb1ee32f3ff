"""Whether a window can be shown. This module does not import Qt."""

import os
import subprocess
import sys

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
DEBIAN_PACKAGES = (
    "libegl1 libgl1 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxkbcommon-x11-0"
)


def why_no_window() -> str | None:
    """The reason, or None if a window will work."""
    on_linux = sys.platform.startswith("linux")
    if on_linux and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)"
    # Qt aborts the process when its platform plugin fails, so try it in another.
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, timeout=60, check=False
        )
    except subprocess.TimeoutExpired:
        return "Qt cannot load (it did not start within a minute)"
    if probe.returncode == 0:
        return None
    lines = probe.stderr.decode(errors="replace").strip().splitlines() or ["it gave no reason"]
    if any("could not connect to display" in line for line in lines):
        return f"there is no display (nothing answers at DISPLAY={os.environ.get('DISPLAY', '')})"
    cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt cannot load ({cause})" + (
        f"; on Debian or Ubuntu install {DEBIAN_PACKAGES}" if on_linux else ""
    )
