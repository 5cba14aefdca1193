"""The command `mine`."""

import shlex
import time
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Db
from squishdb.cli.output import Style, say
from squishdb.cli.query import print_patterns, print_query
from squishdb.durations import to_seconds
from squishdb.model.run import Mode, Run, SearchName
from squishdb.results import tables
from squishdb.results.rearrangements import advice
from squishdb.store.file import Store
from squishdb.text import counted, duration


def mine(
    budget: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long: 90s, 10m, 1h30m.")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N more iterations.")
    ] = None,
    mode: Annotated[
        Mode | None,
        typer.Option(
            help="disjoint keeps occurrences apart, interleaved lets them overlap, and choice "
            "(the default) also lets a slot hold several events. flow summarises the data in a few "
            "patterns with unordered, optional and repeated steps. map finds one model of whole "
            "sequences, which `squishdb map` draws."
        ),
    ] = None,
    search: Annotated[
        SearchName | None,
        typer.Option(
            help="refined (the default); thorough, which goes on from there while that pays; "
            "or paper, the published algorithm."
        ),
    ] = None,
    max_gap: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The most gaps in one occurrence. By default, as many as pay."
        ),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="With --mode flow, the most events that the patterns may write (40 by default). "
            "With --mode map, the most events and links (50, or up to 90 as needed).",
        ),
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Start a new run in any case.")] = False,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Mine on N Dask workers: new local ones, or those of --scheduler."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Mine on the Dask cluster at this address."),
    ] = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Find patterns, or go on finding them, and print the best ten, or all flows.

    This continues the newest run unless an option contradicts its settings. Ctrl-C saves and stops.

    Example: squishdb mine --budget 10m
    """
    again = "squishdb mine" + ("" if db == DEFAULT_DB else f" --db {shlex.quote(str(db))}")
    started = time.monotonic()
    try:
        run = squishdb.open(db).mine(
            budget=budget,
            iterations=iterations,
            mode=mode,
            search=search,
            max_gap=max_gap,
            size=size,
            new=new,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    except KeyboardInterrupt:
        say(f"Interrupted. To resume, run `{again}`.")
        raise typer.Exit(130) from None
    say(_summary(run))
    if run.status == "paused":
        say(f"To resume, run `{again}`.")
    elif budget and _could_go_on(run, time.monotonic() - started, budget):
        say(
            f"Most of the budget is left. `{again} --search thorough --budget "
            f"{shlex.quote(budget)}` would use it, and typically adds 1 to 4% to the gain."
        )
    store = Store(db)
    if run.mode == "map":
        print_query(store, tables.Query("FROM map_stages", run=run.run_id), style)
        say(f"To see the map, run `{again.replace('mine', 'map', 1)}`.")
        return
    with tables.read_run(store, run.run_id) as (connection, saved):
        if words := advice(connection, saved, again):
            say(words)
    top = None if run.mode == "flow" else 10
    print_patterns(store, tables.patterns(top, None, run.run_id), style)


def _could_go_on(run: Run, spent: float, budget: str) -> bool:
    has_thorough = run.search == "refined" and run.mode not in ("flow", "map")
    return has_thorough and run.patterns > 0 and spent < to_seconds(budget, "--budget") / 2


def _summary(run: Run) -> str:
    chosen = "automatic" if run.max_gap is None else f"--max-gap {run.max_gap}"
    how = f"search {run.search}, gap limit {run.gap_limit} ({chosen})"
    if run.size is not None:
        how = f"size {run.size}" + ("" if run.max_gap is None else f", {chosen}")
    found = counted(run.patterns, "stage" if run.mode == "map" else "pattern")
    took = f"{run.seconds:.1f} s" if run.seconds < 60 else duration(run.seconds)
    return (
        f"Run {run.run_id} {run.status} after {counted(run.iterations, 'iteration')} and "
        f"{took}: mode {run.mode}, {how}.\n"
        f"{found}, with a gain of {run.gain_bits:,.1f} bits out of "
        f"{run.baseline_bits:,.1f} ({run.gain_bits / run.baseline_bits:.1%})."
    )
