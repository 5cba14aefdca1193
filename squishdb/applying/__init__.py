"""`apply`: covering a database's data with another's patterns, as a new run."""

import logging
import time
from dataclasses import replace

import polars as pl

from squishdb.applying.serial import cover_with_variants
from squishdb.engine import fetch
from squishdb.errors import DatabaseError
from squishdb.interrupts import interruptible
from squishdb.model.data import Data
from squishdb.model.run import Changes, CoverChanges, Run, Summary
from squishdb.model.score import baseline_bits
from squishdb.results.tables import read_run
from squishdb.store.checkpoints import load_data, load_shape, save_cover, save_iterations, save_run
from squishdb.store.data import ensure_index
from squishdb.store.file import Store
from squishdb.store.flows import save_summary
from squishdb.store.models import Model, load_model, save_model
from squishdb.store.runs import find_run
from squishdb.store.templates import read_rules

log = logging.getLogger("squishdb")


def apply(store: Store, source: Store, source_run: int | None) -> Run:
    if source.path and not source.exists():
        raise DatabaseError(f"There is no model at {source.name}. Name a mined squishdb database.")
    with read_run(source, source_run, untouched=True) as (connection, mined):
        model = load_model(connection, source.path.name if source.path else "memory", mined)
        templates = set(read_rules(connection).templates)
    store.check()
    with store.lock():
        started = time.monotonic()
        ensure_index(store)
        with store.read() as connection, interruptible(connection):
            data, newest = load_data(connection), find_run(connection)
            support, lengths = load_shape(connection)
            symbols = fetch(connection, "SELECT event, support FROM squish_symbols ORDER BY symbol")
            lacking = templates.difference(read_rules(connection).templates)
        _mention_unknown_events(symbols, model, other_templates=bool(lacking))
        baseline = baseline_bits(lengths, support)
        changes, cover = _cover(model, data, symbols["event"], baseline)
        run = replace(
            model.run,
            run_id=newest.run_id + 1 if newest else 1,
            status="applied",
            iterations=changes.iteration,
            seconds=time.monotonic() - started,
            patterns=len(changes.patterns),
            baseline_bits=baseline,
            total_bits=changes.total_bits,
            gain_bits=baseline - changes.total_bits,
        )
        with store.write() as connection, interruptible(connection):
            save_run(connection, run, None)
            save_iterations(connection, run.run_id, [(changes, run.seconds)])
            if isinstance(cover, Summary):
                save_summary(connection, run.run_id, changes.iteration, cover, is_applied=True)
            else:
                save_cover(connection, run.run_id, cover)
            save_model(connection, run.run_id, model)
    return run


def _cover(
    model: Model, data: Data, names: pl.Series, baseline: float
) -> tuple[Changes, CoverChanges | Summary]:
    if model.run.mode == "flow":
        from squishdb.applying.flows import cover_with_flows

        return cover_with_flows(model, data, names, baseline)
    return cover_with_variants(model, data, names, baseline)


def _mention_unknown_events(symbols: pl.DataFrame, model: Model, *, other_templates: bool) -> None:
    unknown = symbols.join(model.singletons, on="event", how="anti").sort("support", "event")
    advice = " Were both data sets ingested in the same way?" * (len(unknown) == len(symbols))
    if other_templates:
        advice = " Ingest a log with --like MODEL, so that known lines get the model's events."
    if len(unknown):
        log.info(
            'The model has never seen %s of the %s events, such as "%s".%s',
            f"{unknown['support'].sum():,}",
            f"{symbols['support'].sum():,}",
            unknown["event"][-1][:80],
            advice,
        )
