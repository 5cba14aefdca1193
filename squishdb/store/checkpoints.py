"""Saving what a search has found, and loading it to go on."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.data import Data
from squishdb.model.lists import flatten, nest
from squishdb.model.run import Agenda, Changes, Cover, Position, Run


def load_data(connection: Connection) -> Data:
    def column(sql: str) -> pl.Series:
        return fetch(connection, sql).to_series()

    return Data(
        lengths=column("SELECT length FROM squish_sequences ORDER BY sequence").to_numpy(),
        support=column("SELECT support FROM squish_symbols ORDER BY symbol").to_numpy(),
        index=column("SELECT place FROM squish_index").to_numpy(writable=True),
    )


def load_cover(connection: Connection, run: Run, data: Data) -> Cover:
    """The cover at a run's last iteration."""
    moment = {"run": run.run_id, "iteration": run.iterations}
    variants = """
        SELECT variant_id, symbols, support, pattern_id
        FROM squish_code_table JOIN squish_variants USING (run_id, variant_id)
        WHERE run_id = $run AND iteration = $iteration ORDER BY variant_id
    """
    windows = "SELECT variant_id, sequence, positions FROM squish_windows_at($run, $iteration)"
    found = fetch(connection, windows, **moment)
    positions, lengths = flatten(found["positions"])
    places = positions + np.repeat(data.breaks[found["sequence"].to_numpy()], lengths)
    [(next_id,)] = connection.execute(
        "SELECT coalesce(max(variant_id) + 1, 0) FROM squish_variants WHERE run_id = ?",
        [run.run_id],
    ).fetchall()
    occurrences = pl.DataFrame({"variant_id": found["variant_id"], "places": nest(places, lengths)})
    return Cover(fetch(connection, variants, **moment), occurrences, next_id)


def load_agenda(connection: Connection, run: Run) -> Agenda:
    [(position, queue, rejected)] = connection.execute(
        "SELECT position, queue, rejected FROM squish_agendas WHERE run_id = ?", [run.run_id]
    ).fetchall()
    return Agenda(
        Position(**json.loads(position)),
        pl.read_parquet(io.BytesIO(queue)),
        pl.read_parquet(io.BytesIO(rejected)).to_series(),
    )


def save_run(connection: Connection, run: Run, agenda: Agenda | None) -> None:
    """Write a run's own row, and what it needs to resume if it is not finished."""
    for table in ("squish_runs", "squish_agendas"):
        connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run.run_id])
    connection.execute(
        "INSERT INTO squish_runs SELECT ?, max(batch), ?, ?, ?, ?, ?, ? FROM squish_sources",
        [
            run.run_id,
            run.mode,
            run.search,
            run.max_gap,
            run.gap_limit,
            run.status,
            run.baseline_bits,
        ],
    )
    if agenda:
        frames = [_parquet(agenda.queue), _parquet(agenda.rejected.to_frame())]
        connection.execute(
            "INSERT INTO squish_agendas VALUES (?, ?, ?, ?)",
            [run.run_id, json.dumps(asdict(agenda.position)), *frames],
        )


def _parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4", statistics=False)
    return buffer.getvalue()


def save_iterations(
    connection: Connection, run_id: int, iterations: Sequence[tuple[Changes, float]]
) -> None:
    """Write consecutive iterations, each with the run's seconds at its end.

    The first may have been saved before, unfinished.
    """

    def stacked(name: str) -> pl.DataFrame:
        return pl.concat(
            getattr(changes, name).with_columns(iteration=changes.iteration)
            for changes, _ in iterations
        )

    figures = pl.DataFrame(
        [
            (
                c.iteration,
                seconds,
                c.candidates,
                c.accepted,
                c.pruned,
                len(c.patterns),
                c.total_bits,
            )
            for c, seconds in iterations
        ],
        ["iteration", "seconds", "candidates", "accepted", "pruned", "patterns", "total_bits"],
        orient="row",
    )
    rows = {
        "squish_iterations": figures,
        "squish_code_table": stacked("code_table"),
        "squish_patterns": stacked("patterns"),
        "squish_variants": stacked("new_variants").drop("iteration"),
    }
    for table, frame in rows.items():
        if "iteration" in frame.columns:
            connection.execute(
                f"DELETE FROM {table} WHERE run_id = ? AND iteration >= ?",
                [run_id, figures["iteration"][0]],
            )
        register(connection, new_rows=frame.with_columns(run_id=run_id))
        connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
    register(connection, placed=stacked("placed"), broken=stacked("broken"))
    connection.execute("SET VARIABLE saved_run = ?", [run_id])
    connection.execute(query("save_cover"))
