"""Saving what a search has found, and loading it to go on."""

import io
import json
from collections.abc import Sequence

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.checks import check_data, check_run, within
from squishdb.model.data import Array, Data, Part, breaks_before
from squishdb.model.lists import flatten, nest
from squishdb.model.run import (
    Changes,
    Checkpoint,
    CoverChanges,
    JsonCheckpoint,
    Position,
    Run,
    Settings,
    Start,
)


def load_data(connection: Connection) -> Data:
    """From the stored index, so `ensure_index` comes first."""

    def column(sql: str) -> pl.Series:
        return fetch(connection, sql).to_series()

    lengths = column("SELECT length FROM squish_sequences ORDER BY sequence").to_numpy()
    index = column(f"SELECT symbol * {1 << 32} + place FROM squish_index").to_numpy(writable=True)
    if (index[1:] < index[:-1]).any():
        index.sort()
    data = Data(
        lengths=lengths,
        numbers=np.arange(len(lengths), dtype=np.int32),
        support=column("SELECT support FROM squish_symbols ORDER BY symbol").to_numpy(),
        index=index,
    )
    return check_data(data)


def split_data(connection: Connection, parts: int, run_id: int) -> list[tuple[int, int]]:
    """The first and last sequence of at most `parts` parts that have about as many events,
    apart from the run's copies."""
    ranges = """
        WITH mined AS (
            SELECT
                sequence,
                (sum(length) OVER (ORDER BY sequence) - (length + 1) // 2) * $parts
                    // sum(length) OVER () AS part
            FROM squish_sequences
            ANTI JOIN (FROM squish_copies WHERE run_id = $run) USING (sequence)
        )
        SELECT min(sequence), max(sequence) FROM mined GROUP BY part ORDER BY 1
    """
    return connection.execute(ranges, {"parts": parts, "run": run_id}).fetchall()


def load_copies(connection: Connection, run_id: int) -> pl.DataFrame:
    found = "SELECT sequence, original FROM squish_copies WHERE run_id = $run"
    return fetch(connection, found, run=run_id)


def save_copies(connection: Connection, run_id: int, copies: pl.DataFrame) -> None:
    register(connection, new_copies=copies.with_columns(run_id=run_id))
    connection.execute("INSERT INTO squish_copies BY NAME FROM new_copies")


def load_part(connection: Connection, first: int, last: int) -> Part:
    def column(sql: str) -> Array:
        return fetch(connection, sql, first=first, last=last).to_series().to_numpy()

    within = "WHERE sequence BETWEEN $first AND $last"
    lengths = column(f"SELECT length FROM squish_sequences {within} ORDER BY sequence")
    symbols = column(f"SELECT symbol FROM squish_events {within} ORDER BY sequence, pos")
    return Part(lengths, symbols, np.arange(first, first + len(lengths), dtype=np.int32))


def load_names(connection: Connection) -> list[str]:
    """The event of each symbol."""
    return fetch(connection, "SELECT event FROM squish_symbols ORDER BY symbol")["event"].to_list()


def load_shape(connection: Connection) -> tuple[Array, dict[int, int]]:
    """The support of each symbol, and the number of sequences of each length."""
    support = fetch(connection, "SELECT support FROM squish_symbols ORDER BY symbol")["support"]
    lengths = connection.execute("SELECT length, count(*) FROM squish_sequences GROUP BY length")
    return support.to_numpy(), dict(lengths.fetchall())


def load_start(
    connection: Connection, settings: Settings, source: Run | None, resume: bool
) -> Start:
    """The start of a search from the last iteration of `source`, or from no patterns."""
    variants = """
        SELECT variant_id, symbols, support, pattern_id, usage, gaps
        FROM squish_code_table JOIN squish_variants USING (run_id, variant_id)
        WHERE run_id = $run AND iteration = $iteration ORDER BY variant_id
    """
    if _has_moved(connection, source):
        variants = f"""
            SELECT variant_id, symbols, support, pattern_id, left_over.usage, left_over.gaps
            FROM ({variants}) JOIN (
                SELECT variant_id, count(*)::INTEGER AS usage, sum(gaps)::BIGINT AS gaps
                FROM ({query("unbroken_windows")}) GROUP BY variant_id
            ) AS left_over USING (variant_id)
            ORDER BY variant_id
        """
    maxima = """
        SELECT
            (SELECT max(positions[-1] - start_pos + 1 - len(positions))
             FROM squish_windows WHERE run_id = $run),
            (SELECT max(variant_id) + 1 FROM squish_variants WHERE run_id = $run)
    """
    moment = last_iteration(source)
    [(most_gaps, next_id)] = connection.execute(maxima, {"run": moment["run"]}).fetchall()
    support, lengths = load_shape(connection)
    return Start(
        settings=settings,
        support=support,
        sequences_by_length=lengths,
        variants=fetch(connection, variants, **moment),
        most_gaps=most_gaps or 0,
        next_variant_id=next_id or 0,
        checkpoint=_load_checkpoint(connection, source) if source and resume else None,
    )


def last_iteration(run: Run | None) -> dict[str, int]:
    return {"run": run.run_id if run else 0, "iteration": run.iterations if run else 0}


def _has_moved(connection: Connection, run: Run | None) -> bool:
    """Whether late events have been merged since the run."""
    late = "FROM squish_late AS l, squish_runs AS r WHERE run_id = ? AND l.batch > r.batch LIMIT 1"
    return bool(run and connection.execute(late, [run.run_id]).fetchall())


def load_cover(connection: Connection, run: Run | None, data: Data | Part) -> pl.DataFrame:
    """The `variant_id` and `places` of a run's last occurrences in `data`."""
    stored = "SELECT *, 0 AS shift FROM squish_windows_at($run, $iteration)"
    windows = f"""
        SELECT variant_id, row, positions, shift
        FROM ({query("unbroken_windows") if _has_moved(connection, run) else stored})
        JOIN wanted USING (sequence)
        WHERE sequence BETWEEN $first AND $last
    """
    first, last = data.numbers[[0, -1]].tolist()
    register(connection, wanted=pl.DataFrame({"sequence": data.numbers}).with_row_index("row"))
    found = fetch(connection, windows, first=first, last=last, **last_iteration(run))
    check_run(within(found["positions"].list.len().to_numpy(), 1, np.inf))
    positions, lengths = flatten(found["positions"])
    breaks = breaks_before(data.lengths).astype(np.int32)[found["row"].to_numpy()]
    places = positions + np.repeat(breaks + found["shift"].to_numpy(), lengths)
    return pl.DataFrame({"variant_id": found["variant_id"], "places": nest(places, lengths)})


def is_between_iterations(connection: Connection, run: Run) -> bool:
    found = connection.execute("SELECT position FROM squish_agendas WHERE run_id = ?", [run.run_id])
    return all(json.loads(text)["stage"] == "done" for (text,) in found.fetchall())


def _load_checkpoint(connection: Connection, run: Run) -> Checkpoint:
    [(position, *blobs)] = connection.execute(
        "SELECT position, queue, rejected, visits, sample FROM squish_agendas WHERE run_id = ?",
        [run.run_id],
    ).fetchall()
    frames = (blob and pl.read_parquet(io.BytesIO(blob)) for blob in blobs)
    return Checkpoint(Position.parse(json.loads(position)), *frames)


def load_json_checkpoint(connection: Connection, run_id: int) -> JsonCheckpoint | None:
    """None if the run's search has not begun, or has converged."""
    found = connection.execute(
        "SELECT position, notes, covers FROM squish_flow_agendas WHERE run_id = ?", [run_id]
    ).fetchall()
    if not found:
        return None
    [(position, state, arrays)] = found
    return JsonCheckpoint(Position.parse(json.loads(position)), state, arrays)


def save_run(
    connection: Connection, run: Run, checkpoint: Checkpoint | JsonCheckpoint | None
) -> None:
    """Write a run's own row, and what it needs to resume if it is not finished."""
    for table in ("squish_runs", "squish_agendas", "squish_flow_agendas"):
        connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run.run_id])
    connection.execute(
        "INSERT INTO squish_runs SELECT ?, max(batch), ?, ?, ?, ?, ?, ?, ? FROM squish_sources",
        [
            run.run_id,
            run.mode,
            run.search,
            run.max_gap,
            run.gap_limit,
            run.status,
            run.baseline_bits,
            run.size,
        ],
    )
    if checkpoint:
        _save_checkpoint(connection, run.run_id, checkpoint)


def _save_checkpoint(
    connection: Connection, run_id: int, saved: Checkpoint | JsonCheckpoint
) -> None:
    row = [run_id, json.dumps(saved.position.stored())]
    if isinstance(saved, JsonCheckpoint):
        connection.execute(
            "INSERT INTO squish_flow_agendas VALUES (?, ?, ?, ?)", [*row, saved.state, saved.arrays]
        )
    else:
        frames = map(_parquet, (saved.queue, saved.rejected, saved.visits, saved.sample))
        connection.execute("INSERT INTO squish_agendas VALUES (?, ?, ?, ?, ?, ?)", [*row, *frames])


def _parquet(frame: pl.DataFrame | None) -> bytes | None:
    if frame is None:
        return None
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
                c.stages or len(c.patterns),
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


def save_cover(connection: Connection, run_id: int, changes: CoverChanges) -> None:
    register(connection, placed=changes.placed, broken=changes.broken)
    connection.execute("SET VARIABLE saved_run = ?", [run_id])
    connection.execute(query("save_cover"))
