import pytest

from ansmon import InputError
from ansmon.core.folders import preferences_file
from ansmon.studies.calibration.weights_file import read_weights
from ansmon.ui.preferences import Preferences


@pytest.mark.parametrize("value", ["9" * 400, "[" * 2000], ids=["beyond a float", "nested without end"])
def test_an_absurd_limit_in_the_windows_file_keeps_its_default(value):
    preferences_file().parent.mkdir(parents=True)
    preferences_file().write_text(f'{{"limits": {{"low_bpm": {value}}}}}')
    assert Preferences.load() == Preferences()


def test_weights_with_a_number_of_thousands_of_digits_are_refused(tmp_path):
    (tmp_path / "w").write_text(f'{{"sai": [{"9" * 5000}]}}')
    with pytest.raises(InputError, match="damaged"):
        read_weights(tmp_path / "w")
