"""The lines of a raw log that events came from, if `ingest --keep message` stored them."""

from collections.abc import Sequence
from typing import NamedTuple

from squishdb.engine import Connection
from squishdb.store import attributes

_LONGEST = 1000


class LogLine(NamedTuple):
    file: str
    number: str
    text: str


def log_lines(
    connection: Connection, places: Sequence[tuple[str, int]]
) -> dict[tuple[str, int], LogLine]:
    """By sequence_id and pos in the run in focus, for those of these events that have one."""
    stored = {each.source: each.stored for each in attributes.columns(connection)}
    if not places or not {"log_file", "log_line", "log_text"} <= stored.keys():
        return {}
    keys, positions = zip(*places, strict=True)
    found = connection.execute(
        f"""
        SELECT sequence_id, e.pos, {stored["log_file"]}::VARCHAR, {stored["log_line"]}::VARCHAR,
            left({stored["log_text"]}::VARCHAR, ?)
        FROM squish_run_events AS e
        JOIN squish_sequences USING (sequence)
        SEMI JOIN (SELECT unnest(?) AS sequence_id, unnest(?) AS pos) USING (sequence_id, pos)
        JOIN squish_attributes AS a ON a.sequence = e.sequence AND a.pos = e.pos_now
        """,
        [_LONGEST + 1, list(keys), list(positions)],
    ).fetchall()
    return {
        (key, pos): LogLine(file, number, text[:_LONGEST] + "…" * (len(text) > _LONGEST))
        for key, pos, file, number, text in found
        if None not in (file, number, text)
    }
