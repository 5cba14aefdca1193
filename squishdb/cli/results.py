"""The commands `show`, `report`, `export` and `apply`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import squishdb
from squishdb.cli.options import (
    DEFAULT_DB,
    AsJson,
    Db,
    Overwrite,
    Raw,
    RunId,
)
from squishdb.cli.output import Style, print_object, say
from squishdb.cli.query import print_query
from squishdb.cli.questions import Against, Attributes, By, Cuts, Groups, Ignored, Outcome, Selected
from squishdb.results import tables
from squishdb.store.file import Store
from squishdb.store.views import PUBLIC_VIEWS
from squishdb.text import counted


def show(
    pattern: Annotated[
        int | None, typer.Argument(metavar="PATTERN", help="A pattern_id from `patterns`.")
    ] = None,
    sequence: Annotated[
        str | None, typer.Option(metavar="ID", help="Draw this sequence instead.")
    ] = None,
    start: Annotated[int, typer.Option(metavar="POS", help="Draw from this position.")] = 1,
    limit: Annotated[
        int, typer.Option(metavar="N", help="The most events, variants or steps to list.")
    ] = 100,
    run: RunId = None,
    as_json: AsJson = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Explain a pattern, or draw a sequence with its cover.

    Example: squishdb show 2

    Example: squishdb show --sequence v002
    """
    from rich.console import Console

    if as_json:
        from squishdb.results.figures.subject import as_data, read_subject

        print_object(as_data(read_subject(Store(db), pattern, sequence, start, limit, run)))
        return
    database, width = squishdb.open(db), Console().width
    print(database.show(pattern, sequence=sequence, start=start, limit=limit, width=width, run=run))


def report(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    by: By = None,
    outcome: Outcome = None,
    against: Against = None,
    groups: Groups = None,
    selected: Selected = False,
    attribute: Attributes = None,
    cut: Cuts = None,
    ignore: Ignored = None,
    *,
    filters: dict[str, Any],
    overwrite: Overwrite = False,
    run: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write a report as one HTML page that needs no network.

    With --by, --outcome, --groups or --selected, it opens with the findings of `compare`. The
    filters select the sequences for those.

    Example: squishdb report shop.html
    """
    squishdb.open(db).report(
        path,
        by=by,
        outcome=outcome,
        groups=groups,
        cut=cut,
        ignore=ignore or (),
        attribute=attribute,
        against=against,
        selected=selected,
        **filters,
        overwrite=overwrite,
        run=run,
    )
    say(f"Wrote {path}. Open it in a browser.")


def export(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A .csv, .parquet or .json file, or .spmf or .txt for SPMF's format.",
        ),
    ],
    what: Annotated[
        str,
        typer.Option(
            metavar="VIEW",
            help=f"One of {', '.join(PUBLIC_VIEWS)}; or features, a matrix of pattern counts.",
        ),
    ] = "patterns",
    top: Annotated[
        int | None, typer.Option(metavar="N", help="Of patterns or features, only the first N.")
    ] = None,
    contains: Annotated[
        bool,
        typer.Option(
            "--contains", help="Features are 1 if a sequence contains the pattern, else 0."
        ),
    ] = False,
    patterns: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Such features for these patterns, as from compare --csv."
        ),
    ] = None,
    before: Annotated[
        str | None,
        typer.Option(metavar="EVENT", help="Such features of only what precedes this outcome."),
    ] = None,
    *,
    filters: dict[str, Any],
    raw: Raw = False,
    overwrite: Overwrite = False,
    run: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write a view or a feature matrix to a file.

    The filters keep the rows of the selected sequences, in features and in any view that has
    sequence_id.

    Example: squishdb export features.parquet --what features --top 200
    """
    rows = squishdb.open(db).export(
        path,
        what=what,
        top=top,
        contains=contains,
        patterns=patterns,
        before=before,
        **filters,
        raw=raw,
        overwrite=overwrite,
        run=run,
    )
    say(f"Wrote {counted(rows, 'row')} to {path}.")


def apply(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A mined database.")],
    run: Annotated[
        int | None, typer.Option(metavar="N", help="Take this run of MODEL, not its newest.")
    ] = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Score this database's sequences with another's patterns.

    This adds a run that fills the usual views, and prints its ten strangest sequences. MODEL is
    only read.

    Example: squishdb apply january.duckdb --db february.duckdb
    """
    applied = squishdb.open(db).apply(model, run=run)
    say(
        f"Run {applied.run_id} applied {model}: {counted(applied.patterns, 'pattern')} in use, "
        f"with a gain of {applied.gain_bits:,.1f} bits out of {applied.baseline_bits:,.1f}.\n"
        "These are the strangest sequences. `squishdb show --sequence ID` says why."
    )
    strangest = "FROM sequence_scores ORDER BY anomaly DESC, sequence_id LIMIT 10"
    print_query(Store(db), tables.Query(strangest, run=applied.run_id), style)
