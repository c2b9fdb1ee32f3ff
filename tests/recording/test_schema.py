import dataclasses
from typing import get_args

import pytest

from ansmon import Settings
from ansmon.core.events import Event, Marker, Notice
from ansmon.recording import schema


@dataclasses.dataclass(frozen=True)
class LaterMarker(Marker):
    author: str = "user"


@dataclasses.dataclass(frozen=True, kw_only=True)
class LaterSettings(Settings):
    patience_s: float = 2.0


@pytest.mark.parametrize(
    ("released", "old", "later", "name", "value"),
    [
        (schema.EVENTS["marker"], Marker(1.5, "up"), LaterMarker, "author", "stimulus"),
        (schema.SETTINGS, Settings(model="levels"), LaterSettings, "patience_s", 9.0),
    ],
)
def test_a_new_field_takes_its_default_and_needs_no_migration(released, old, later, name, value):
    grown = dataclasses.replace(released, stores=later)
    loaded = grown.load(released.store(old))
    assert loaded == later(**vars(old))
    assert released.load(grown.store(loaded)) == old

    changed = dataclasses.replace(loaded, **{name: value})
    assert grown.load(grown.store(changed)) == changed
    with pytest.raises(ValueError, match="newer ansmon"):
        released.load(grown.store(changed))


def test_every_event_but_a_notice_has_a_schema():
    assert {one.stores for one in schema.EVENTS.values()} == set(get_args(Event)) - {Notice}


@pytest.mark.parametrize("one", [*schema.EVENTS.values(), schema.SETTINGS, schema.WEIGHTS])
def test_a_field_that_old_recordings_lack_has_a_default(one):
    for field in dataclasses.fields(one.stores):
        has_default = field.default is not field.default_factory  # else both are MISSING
        assert field.name in one.required or has_default
