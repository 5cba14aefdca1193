"""What `show` is asked about."""

from typing import Any

from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible
from squishdb.results.figures.pattern import PatternFigures, read_pattern
from squishdb.results.figures.sequence import SequenceFigures, read_sequence
from squishdb.results.tables import focused_run, read_run
from squishdb.store.file import Store
from squishdb.store.views import materialise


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
    if sequence is not None:
        with store.read(run_id) as connection, interruptible(connection):
            materialise(connection, "squish_focus")
            if run_id is not None:
                focused_run(connection, store.name, run_id)
            return read_sequence(connection, sequence, start, limit)
    with read_run(store, run_id) as (connection, run):
        return read_pattern(connection, run, int(pattern or 0))


def as_data(subject: PatternFigures | SequenceFigures) -> dict[str, Any]:
    """What `show --json` prints. docs/results.md names the keys, and programs rely on them."""
    if isinstance(subject, PatternFigures):
        return {
            "pattern_id": subject.pattern_id,
            "pattern": subject.text,
            "slots": subject.slots,
            "usage": subject.usage.uses,
            **{key: getattr(subject.usage, key) for key in ("sequences", "gaps", "gain_bits")},
            "variants": [each._asdict() for each in subject.variants],
            "examples": [
                {key: getattr(each, key) for key in ("sequence_id", "start_pos", "end_pos")}
                for each in subject.examples
            ],
        }
    scores = ("bits", "bits_per_event", "covered", "anomaly")
    return {
        "sequence_id": subject.key,
        "length": subject.length,
        **{key: getattr(subject.scores, key, None) for key in scores},
        "events": [
            {key: getattr(each, key) for key in ("pos", "event", "bits", "costly", "pattern_id")}
            | {"event_time": each.time and each.time.isoformat() + "Z" * bool(subject.zone)}
            for each in subject.events
        ],
    }
