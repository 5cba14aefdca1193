"""Taking a model out of one database, and keeping it with an applied run in another."""

from dataclasses import dataclass

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.run import Run


@dataclass(frozen=True)
class Model:
    """All that is needed to cover and score other data. Events are text, not symbols."""

    name: str
    run: Run
    patterns: list[str]
    codes: pl.DataFrame
    """The view `squish_codes`."""
    prices: pl.DataFrame
    """The view `squish_prices`."""
    lengths: pl.DataFrame
    """The view `squish_lengths`."""
    letters: pl.DataFrame
    """Of its flows, in order, as the table `squish_model_letters`."""
    usual_bits: float | None
    """The view `squish_usual`."""

    @property
    def singletons(self) -> pl.DataFrame:
        """Each `event` that it knows, and its bits `alone`."""
        return self.prices.filter(pl.col("events").list.len() == 1).select(
            event=pl.col("events").list.first(), alone="code_bits"
        )


def model_patterns(connection: Connection) -> list[str]:
    """The patterns that score the run in focus, in the order of their ids in `squish_codes`."""
    applied = connection.execute(
        "SELECT patterns FROM squish_models JOIN squish_focus USING (run_id)"
    ).fetchall()
    if applied:
        return list(applied[0][0])
    own = connection.execute("SELECT pattern FROM patterns ORDER BY pattern_id").fetchall()
    return [pattern for (pattern,) in own]


def load_model(connection: Connection, name: str, run: Run) -> Model:
    """The model of `run`, which is the run in focus."""
    return Model(
        name=name,
        run=run,
        patterns=model_patterns(connection),
        codes=fetch(connection, "FROM squish_codes"),
        prices=fetch(connection, "FROM squish_prices ORDER BY events"),
        lengths=fetch(connection, "FROM squish_lengths"),
        letters=fetch(connection, query("model_letters")),
        usual_bits=connection.execute("FROM squish_usual").fetchall()[0][0],
    )


def save_model(connection: Connection, run_id: int, model: Model) -> None:
    connection.execute(
        "INSERT INTO squish_models VALUES (?, ?, ?, ?)",
        [run_id, model.name, model.patterns, model.usual_bits],
    )
    for table, rows in {
        "squish_model_codes": model.codes,
        "squish_model_lengths": model.lengths,
        "squish_model_letters": model.letters,
    }.items():
        register(connection, model_rows=rows.with_columns(run_id=run_id))
        connection.execute(f"INSERT INTO {table} BY NAME FROM model_rows")
