"""Saving what a search for flows has found, and loading what it starts from."""

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.checks import check_part, check_run, within
from squishdb.model.data import Array, Part
from squishdb.model.flow import Flow, Letter, from_letters
from squishdb.model.run import Changes, Position, Run, Summary
from squishdb.store.checkpoints import last_iteration, load_part, load_shape
from squishdb.store.rules import save_rules


def load_sequences(connection: Connection) -> tuple[Part, Array]:
    """All the data, and the support of each symbol."""
    support, _ = load_shape(connection)
    return check_part(load_part(connection, 0, 2**31 - 1), support), support


def load_seeds(connection: Connection, run: Run, symbols: int) -> list[list[list[int]]]:
    """The slots of a choice run's patterns."""
    found = connection.execute(query("seeds"), last_iteration(run))
    patterns = [slots for (slots,) in found.fetchall()]
    events = [event for slots in patterns for slot in slots for event in slot]
    check_run(within(np.array(events, float), 0, symbols - 1))
    return patterns


def load_flows(connection: Connection, run: Run, symbols: int) -> list[Flow[int]]:
    """Those of a flow run's last iteration, largest gain first."""
    written = """
        SELECT pattern_id, letter, symbol, slot, step, branch, step_mark, mark
        FROM squish_code_table JOIN squish_flow_letters USING (run_id, variant_id)
        WHERE run_id = $run AND iteration = $iteration ORDER BY pattern_id, letter
    """
    letters = fetch(connection, written, **last_iteration(run))
    check_run(within(letters["symbol"].to_numpy(), 0, symbols - 1))
    flows = letters.partition_by("pattern_id", include_key=False)
    return [from_letters(map(Letter._make, flow.rows())) for flow in flows]


def load_last_flows(connection: Connection, run: Run | None) -> pl.DataFrame:
    """`Summary.flows` of a run's last iteration."""
    shown = """
        SELECT variant_id, gain_bits, usage, gaps
        FROM squish_code_table JOIN squish_patterns USING (run_id, iteration, pattern_id)
        WHERE run_id = $run AND iteration = $iteration ORDER BY pattern_id
    """
    found = fetch(connection, shown, **last_iteration(run))
    return found.cast({"variant_id": pl.Int64, "usage": pl.Int64})


def flow_changes(at: Position, flows: pl.DataFrame, before: int, total_bits: float) -> Changes:
    """An iteration that shows `Summary.flows`, where there were so many `before`."""
    ranked = flows.with_row_index("pattern_id", 1)
    return Changes(
        iteration=at.iteration,
        candidates=at.candidates,
        accepted=at.accepted,
        pruned=max(0, before - len(flows)),
        total_bits=total_bits,
        new_variants=pl.DataFrame(schema={"variant_id": pl.Int32}),
        code_table=ranked.drop("gain_bits"),
        patterns=ranked.select("pattern_id", "gain_bits"),
    )


def save_summary(
    connection: Connection,
    run_id: int,
    iteration: int,
    summary: Summary,
    *,
    is_applied: bool = False,
) -> None:
    """From this iteration on, the run's cover is the summary's.

    An applied run's rules keep the marks of its model, whatever the new data make of them.
    """
    register(connection, new_letters=summary.letters, new_occurrences=summary.occurrences)
    connection.execute("SET VARIABLE saved_run = ?", [run_id])
    connection.execute("SET VARIABLE saved_iteration = ?", [iteration])
    connection.execute(query("save_summary"))
    save_rules(connection, run_id, as_written=is_applied)
