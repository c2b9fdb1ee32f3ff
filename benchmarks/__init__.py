"""Speed and accuracy, each beside a peer in the same run. Run one as `python -m benchmarks.NAME`."""

import os
from pathlib import Path

DATA = Path(os.environ.get("ANSMON_DATA", Path(__file__).parents[2] / "shared" / "data"))
"""The public recordings that docs/validation.md lists."""
