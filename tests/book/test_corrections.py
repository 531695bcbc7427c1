"""A citer of a released version can see what has changed. The marks of today are in the tests of the built site."""

import tomllib

from corrections import changes, listed, released
from models import DATA


def test_the_second_table_is_the_difference_between_the_two_releases():
    assert listed("0.2.0") == changes(released("ec43105"), released("e51a8c4"), ["changes a conclusion"])


def test_the_first_table_lists_every_verdict_corrected_since_the_last_release():
    verdicts = tomllib.loads((DATA / "verdicts.toml").read_text(encoding="utf-8"))
    today = [{"id": name, "verdict": verdict} for name, verdict in verdicts.items()]
    pairs = {name: tuple(label.split(",")[0] for label in labels) for name, labels in listed("0.3.0").items()}
    corrected = {name: (was, now) for name, (was, now) in pairs.items() if was != now}
    assert corrected == changes(released("e51a8c4"), today, marks=[])
