"""All that these tests import from inside ansmon. When a module moves, only this file follows."""

from ansmon.battery.protocols import load_protocols
from ansmon.battery.templates import load_templates
from ansmon.cli.app import app
from ansmon.ui.preferences import Preferences

__all__ = ["Preferences", "app", "load_protocols", "load_templates"]
