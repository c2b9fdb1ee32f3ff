"""Where the user's own files go. ANSMON_HOME moves them all."""

import os
from pathlib import Path

import platformdirs


def recordings_folder() -> Path:
    return Path(
        os.environ.get("ANSMON_HOME") or platformdirs.user_data_dir("ansmon", appauthor=False), "recordings"
    )


def settings_folder() -> Path:
    return Path(os.environ.get("ANSMON_HOME") or platformdirs.user_config_dir("ansmon", appauthor=False))


def preferences_file() -> Path:
    return settings_folder() / "window.json"
