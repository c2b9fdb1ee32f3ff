"""Physiological recordings in BIDS: a table without a header, which JSON sidecars describe."""

import re
from pathlib import Path

from ansmon.core.input import Input
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions

_NAME = re.compile(r"(.+)_physio\.tsv(?:\.gz)?")
LEVELS = 4
"""A sidecar may lie with the data, the session, the subject or the data set."""


def is_bids(path: Path) -> bool:
    """By names alone. Without a sidecar, only a name that is BIDS in full counts."""
    if not _NAME.fullmatch(path.name):
        return False
    return bool(_inherited(path, "physio.json")) or (path.name.startswith("sub-") and path.suffix == ".gz")


def bids_companions(path: Path) -> list[Path]:
    """The sidecars and events of a recording."""
    if not is_bids(path):
        return []
    return [each for end in ("physio.json", "events.tsv", "events.json") for each in _inherited(path, end)]


def _inherited(path: Path, ending: str) -> list[Path]:
    """The files with this ending that apply to the recording, the most specific last."""
    entities, found = set(path.name.split("_")[:-1]), list[Path]()
    for folder in [path.parent, *path.absolute().parents[1:LEVELS]]:
        fitting = [
            each
            for each in folder.glob(f"*{ending}")
            if set(each.name.split("_")) - entities == {ending} and each.is_file()
        ]
        found = sorted(fitting, key=lambda each: (each.name.count("_"), each.name)) + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def open_bids(path: Path, options: ReadOptions) -> Input:
    raise InputError(f"{path} is in BIDS. Save its ECG as CSV.")
