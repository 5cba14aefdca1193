"""What `show` is asked about."""

from squishdb.errors import OptionError, check_at_least
from squishdb.results.figures.pattern import PatternFigures, read_pattern
from squishdb.results.figures.sequence import SequenceFigures, read_sequence
from squishdb.results.tables import read_run
from squishdb.store.file import Store


def read_subject(
    store: Store,
    pattern: int | None,
    sequence: str | None,
    start: int,
    limit: int,
    run_id: int | None,
) -> PatternFigures | SequenceFigures:
    if (pattern is None) == (sequence is None):
        raise OptionError(
            "Name either a pattern, as in `show 1`, or a sequence with --sequence ID."
        )
    if sequence is None and start != 1:
        raise OptionError("--start is a position in a sequence, so it goes with --sequence.")
    check_at_least("A pattern's id", pattern, 0)
    check_at_least("--start", start, 1)
    check_at_least("--limit", limit, 1)
    with read_run(store, run_id) as (connection, run):
        if sequence is not None:
            return read_sequence(connection, sequence, start, limit)
        return read_pattern(connection, run, int(pattern or 0))
