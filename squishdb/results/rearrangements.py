"""Noticing that a run writes one behaviour many times over, which flows would write once."""

from squishdb.engine import Connection
from squishdb.model.run import Run

_BEST = 20
_ALIKE = 2 / 3
"""Of the kinds of event in either of two patterns, the share that must be in both."""
_FEWEST, _LEAST_SHARE = 3, 1 / 3
"""How many of the best must be like a better one."""


def advice(connection: Connection, run: Run, command: str = "squishdb mine") -> str:
    """What to tell of the run in focus, or nothing."""
    if run.mode == "flow" or run.status == "applied" or run.patterns <= _FEWEST:
        return ""
    found = connection.execute(
        """
        SELECT list(DISTINCT symbol) FROM squish_letters_at(?, ?)
        WHERE pattern_id <= ? GROUP BY pattern_id ORDER BY pattern_id
        """,
        [run.run_id, run.iterations, _BEST],
    ).fetchall()
    best = [set(symbols) for (symbols,) in found]
    repeated = sum(
        any(len(kinds & better) >= _ALIKE * len(kinds | better) for better in best[:rank])
        for rank, kinds in enumerate(best)
    )
    if repeated < max(_FEWEST, _LEAST_SHARE * len(best)):
        return ""
    return (
        f"{repeated} of the best {len(best)} patterns largely rearrange or repeat the events of a "
        f"better one. For a shorter summary, run `{command} --mode flow`."
    )
