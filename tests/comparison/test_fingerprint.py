from dataclasses import field, make_dataclass

from netdesign.comparison.fingerprint import fingerprint


def test_a_field_marked_as_added_later_counts_only_away_from_its_default():
    old = make_dataclass("Settings", ["moves"])
    new = make_dataclass(
        "Settings", ["moves", ("rule", str, field(default="a", metadata={"added_later": True}))]
    )
    old.__module__ = new.__module__ = "netdesign.settings"
    assert fingerprint(old(3)) == fingerprint(new(3)) != fingerprint(new(3, "b"))
