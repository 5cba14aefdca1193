"""Saving a map with its walks, and loading it. The outcomes that it shows."""

import polars as pl

from squishdb.engine import Connection, register
from squishdb.errors import OptionError
from squishdb.model.checks import check_run
from squishdb.model.data import Array
from squishdb.model.flow import events_of
from squishdb.model.flow_text import parse, text_of
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.outcomes import Outcomes, guess_outcomes
from squishdb.store.checkpoints import load_names
from squishdb.store.flows import load_sequences
from squishdb.store.settings import read_outcomes


def save_map(
    connection: Connection, run_id: int, found: Map[str], walks: pl.DataFrame, walk_of: Array
) -> None:
    """In place of the run's earlier map. `walks` is as the table `squish_map_walks`, and `walk_of`
    has each sequence's."""
    stages = [
        (number, text_of(stage), len(events_of(stage)))
        for number, stage in enumerate(found.stages, 1)
    ]
    links = pl.DataFrame(found.links, ["source", "target"], orient="row")
    tables = {
        "stages": pl.DataFrame(stages, ["stage_id", "stage", "events_written"], orient="row"),
        "links": links.select(pl.all().replace(OUTSIDE, None)),
        "sequences": pl.DataFrame({"walk": walk_of}).with_row_index("sequence"),
        "walks": walks,
    }
    for table, rows in tables.items():
        register(connection, new_rows=rows.with_columns(run_id=run_id))
        connection.execute(f"DELETE FROM squish_map_{table} WHERE run_id = ?", [run_id])
        connection.execute(f"INSERT INTO squish_map_{table} BY NAME FROM new_rows")
    connection.unregister("new_rows")


def load_map(connection: Connection, run_id: int) -> Map[str]:
    stages = "SELECT stage FROM squish_map_stages WHERE run_id = ? ORDER BY stage_id"
    links = """
        SELECT coalesce(source, 0), coalesce(target, 0) FROM squish_map_links WHERE run_id = ?
        ORDER BY ALL
    """
    try:
        flows = [parse(text) for (text,) in connection.execute(stages, [run_id]).fetchall()]
    except OptionError:
        flows = []
    pairs = connection.execute(links, [run_id]).fetchall()
    check_run(flows and all(0 <= stage <= len(flows) for pair in pairs for stage in pair))
    return Map(tuple(flows), tuple(pairs))


def load_outcomes(connection: Connection) -> Outcomes:
    """Of today's data: those that a user named, or else a guess, which reads all events."""
    names, named = load_names(connection), read_outcomes(connection)
    if named is not None:
        return Outcomes(tuple(event for event in named if event in names), is_named=True)
    part, _ = load_sequences(connection)
    guessed = guess_outcomes(part.lengths, part.symbols, names)
    return Outcomes(tuple(names[symbol] for symbol in guessed), is_named=False)
