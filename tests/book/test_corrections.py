"""A citer of a released version can see what has changed. The rows of today are in the tests of the built site."""

from corrections import changes, listed, released


def test_the_rows_of_each_earlier_version_are_the_difference_between_two_releases():
    assert listed("0.2.0") == changes(released("ec43105"), released("e51a8c4"), ["changes a conclusion"])
    assert listed("0.3.0") == changes(released("e51a8c4"), released("08d45a7"))
