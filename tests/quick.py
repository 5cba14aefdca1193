"""`pytest --quick` runs one test of each file, so a new file joins in without being listed."""

from itertools import groupby


def chosen(tests):
    """Of each file, the first test marked `quick`, or else the first that is not marked `slow`."""
    for _, of_file in groupby(tests, lambda test: test.path):
        fast = [test for test in of_file if not test.get_closest_marker("slow")]
        yield from ([test for test in fast if test.get_closest_marker("quick")] or fast)[:1]
