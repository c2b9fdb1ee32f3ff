"""The scratch folder, under Windows' rules as CPython documents and applies them."""

import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ansmon import InputError
from ansmon.writers.staging import staged


def test_results_are_not_made_in_a_folder_that_windows_keeps_private(tmp_path):
    modes = []
    with pytest.MonkeyPatch.context() as patch:
        mkdir = os.mkdir
        patch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
        with staged(tmp_path / "out") as scratch:
            (scratch / "a.csv").write_text("1")
    assert len(modes) == 2
    assert 0o700 not in modes  # the one mode that Windows turns into an access list
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["a.csv"]


def test_a_folder_that_windows_denies_is_refused_at_once(tmp_path):
    tries = []

    def denied(path, _mode=0o777):
        if Path(path) != tmp_path:
            tries.append(path)
            assert len(tries) == 1, "it tries one name after another"
        raise PermissionError(13, "Access is denied")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "mkdir", denied)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        with pytest.raises(InputError, match=r"Access is denied\. Choose another --out"), staged(tmp_path):
            pass
    assert tries
