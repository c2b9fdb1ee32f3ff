import shutil

import pytest

from tests.release.common import restore_recording


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The inputs from which the samples were made. It is the home of the runs that a module shares."""
    folder = tmp_path_factory.mktemp("release")
    (folder / "people").mkdir()
    (folder / "segments.csv").write_text("segment,start_s,end_s\nsupine,280,400\nupright,400,520\n")
    restore_recording(folder / "people/a.ansmon")
    for name in "bc":
        shutil.copy(folder / "people/a.ansmon", folder / f"people/{name}.ansmon")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ANSMON_HOME", str(folder / "home"))
        yield folder


@pytest.fixture(scope="module")
def recording(folder):
    return folder / "people/a.ansmon"
