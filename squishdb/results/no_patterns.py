"""Why a list of patterns is empty, and what to try."""

from squishdb.results import tables
from squishdb.store.file import Store

_FACTS = """
    SELECT
        (SELECT count(*) FROM patterns),
        (SELECT status FROM runs SEMI JOIN squish_focus USING (run_id)),
        (SELECT count(*) FROM squish_symbols WHERE event = $event),
        (SELECT count(*) FROM squish_symbols WHERE support = 1),
        count(*), count(*) FILTER (length = 1), sum(length)
    FROM sequences
"""


def why_none(store: Store, asked: tables.Query) -> str:
    """`asked` is from `tables.patterns`."""
    event = asked.parameters["event"]
    _, [facts], _ = tables.rows(store, tables.Query(_FACTS, {"event": event}, asked.run))
    patterns, status, known, rare, sequences, lone, events = facts
    if event is not None and not known:
        return f'The data have no event "{event}". Events are matched exactly, capitals included.'
    if patterns and asked.parameters["top"] == 0:
        return "--top 0 asks for none."
    if patterns:
        return (
            f'None of the run\'s {patterns:,} has "{event}". Leave out --containing to list them.'
        )
    if lone >= 0.9 * sequences:
        return (
            f"{lone:,} of {sequences:,} sequences have one event. Ingest again with another "
            "--sequence, or with --split-events if a cell holds several events."
        )
    if rare >= 0.8 * events:
        return (
            f"{rare:,} of {events:,} events occur only once. Ingest again with --mask-ids, or with "
            "another --event."
        )
    if status in ("paused", "running", "stale"):
        return f"The run is {status}, and has found none so far. `squishdb mine` goes on."
    if status == "applied":
        return "None of the model's patterns occurs here. Check that both name their events alike."
    if events < 200:
        return f"In {events:,} events, nothing recurs often enough to pay. Add data with --append."
    return (
        "No order of events recurs more often than their frequencies explain. Check the order "
        "(ingest --time, --then-by, --ties), or make the events coarser (--mask-ids, --query)."
    )
