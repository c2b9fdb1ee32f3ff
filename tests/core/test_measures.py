import re
from pathlib import Path

from ansmon.core import measures
from ansmon.core.measures import MEASURES


def test_no_two_measures_share_a_name_or_a_label():
    assert len({measure.label for measure in MEASURES.values()}) == len(measures._TABLE)


def test_a_name_ends_in_its_unit():
    endings = {"ms": "_ms", "ms²": "_ms2", "bpm": "_bpm", "%": "_percent", "/min": "_per_min"}
    for name, measure in MEASURES.items():
        assert [unit for unit, ending in endings.items() if name.endswith(ending)] == [measure.unit] * bool(
            measure.unit
        )


def test_the_manual_names_every_live_measure():
    page = (Path(__file__).parents[2] / "docs/results.md").read_text("utf-8")
    assert set(measures.FRAME_COLUMNS) <= set(re.findall(r"`(\w+)`", page))
