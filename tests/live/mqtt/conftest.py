import re
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def documented():
    """The code blocks of docs/mqtt.md in one language."""
    page = (Path(__file__).parents[3] / "docs/mqtt.md").read_text("utf-8")
    return lambda language: re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
