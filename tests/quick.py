"""`pytest --quick` runs one test of each file, so a new file joins in without being listed."""

from itertools import groupby


def chosen(tests):
    """Of each file, the first test marked `quick`, or else its first test."""
    for _, of_file in groupby(tests, lambda test: test.path):
        yield min(of_file, key=lambda test: test.get_closest_marker("quick") is None)
