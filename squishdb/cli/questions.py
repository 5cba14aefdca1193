"""The commands `summary`, `map`, `find`, `funnel`, `paths` and `compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from squishdb.cli.options import Asker
from squishdb.cli.output import say
from squishdb.selection import group_columns
from squishdb.target import MAP_ENDINGS, free_target

if TYPE_CHECKING:
    import polars as pl

_SCREENFUL = 20

Pattern = Annotated[
    str,
    typer.Argument(
        metavar="PATTERN",
        help="Events in order, as in 'cart [card|paypal] retry* receipt', or '#7' for pattern 7. "
        "'^ a' starts a sequence and 'a $' ends it; 'a !x b' has no x between; 'a <=2d b' "
        "limits the time. '~/blog/*' is any event that matches, and 'pay@(amount > 100)' one "
        "whose kept columns do.",
    ),
]
Within = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The most time from a match's start to its end: 7d."),
]
MaxGap = Annotated[
    int | None, typer.Option(metavar="N", help="The most other events inside a match.")
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="COL",
        help="Group by this kept column or one of --groups, or by `seconds` (slow against quick) "
        "or `start_time` (late against early).",
    ),
]
Outcome = Annotated[
    str | None,
    typer.Option(
        metavar="PATTERN",
        help="Group by whether this event or pattern occurs. Only what precedes it counts.",
    ),
]
Against = Annotated[
    str | None,
    typer.Option(metavar="PATTERN", help="Compare the outcome with this rival, and no others."),
]
Attributes = Annotated[
    list[str] | None,
    typer.Option(
        "--attribute",
        metavar="COL",
        help="Also look for conditions on this kept column, on COL@EVENT, or on all. Repeatable.",
    ),
]
Selected = Annotated[
    bool,
    typer.Option(
        "--selected",
        help="Compare the sequences that the filters select with the others, also by all columns.",
    ),
]
Groups = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of sequence keys and their groups.")
]
Cuts = Annotated[
    list[str] | None,
    typer.Option(
        "--cut",
        metavar="VALUE",
        help="Cut numbers, dates or durations here and not at their median. Repeatable. "
        "With none, each value is a group.",
    ),
]
Ignored = Annotated[
    list[str] | None,
    typer.Option(
        "--ignore",
        metavar="EVENT",
        help="Leave out an event that gives the group away. Repeatable.",
    ),
]


def summary(
    by: Annotated[
        str | None,
        typer.Option(metavar="COL", help="A row for each value of this kept column instead."),
    ] = None,
    *,
    ask: Asker,
) -> None:
    """List each kind of event: how often it occurs and repeats, and the waits and work.

    `repeating` counts the sequences that have it more than once. A wait is the time since the
    latest end before an event, and work is an event's own duration.

    Example: squishdb summary --by resource
    """
    from squishdb.questions.summary import summary

    table = ask(summary, by).table
    if ask.style == "table":
        table = table.drop(each.name for each in table[:, 1:] if len(each) == each.null_count() > 0)
    ask.print(table)


def map(
    path: Annotated[
        Path | None,
        typer.Argument(help="A file that ends in .html, .svg, .dot, .bpmn or .pnml."),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most events and links on the map. By default 50, or up to 90 if the common "
            "events need that.",
        ),
    ] = None,
    outcome: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT",
            help="An event that says how a sequence ended, in place of those that are guessed. "
            "Repeatable. The database keeps them. 'none' names none, and 'auto' guesses again.",
        ),
    ] = None,
    *,
    ask: Asker,
) -> None:
    """Draw the whole log from start to end, with how many go each way and where they wait.

    It first mines a map if these data have none. Without a path it draws in the terminal, and
    --csv or --json print the links. With filters, the stages stay and the figures change.

    Example: squishdb map claims.html
    """
    from rich.console import Console

    from squishdb.display.answers import write_map
    from squishdb.display.maps import terminal_text

    target = free_target(path, ask.overwrite, ask.scope.store.path, *MAP_ENDINGS)
    figures = ask.written(ask.scope.map(size, outcome or None, progress=True))
    if target:
        write_map(figures, target)
        say("\n".join([*(str(note) for note in figures.caveats), f"Wrote {path}."]))
    if ask.style != "table":
        ask.print(figures.table)
    elif not target:
        print(terminal_text(figures, Console().width))


def sequences(
    sort: Annotated[
        str | None, typer.Option(metavar="COL", help="Sort by this column, such as seconds.")
    ] = None,
    descending: Annotated[
        bool, typer.Option("--descending", help="Put the largest first.")
    ] = False,
    search: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Only those with this in their key or a kept column."),
    ] = None,
    top: Annotated[int | None, typer.Option(metavar="N", help="List only the first N.")] = None,
    *,
    ask: Asker,
) -> None:
    """List the sequences, each with its length, times, last event and kept columns.

    A terminal gets the first 20 rows.

    Example: squishdb sequences --sort seconds --descending --top 10
    """
    from squishdb.questions.sequences import sequences

    _print_screenful(ask, ask(sequences, sort, descending, search, top).table)


def _print_screenful(ask: Asker, table: "pl.DataFrame") -> None:
    if ask.style == "table" and sys.stdout.isatty() and len(table) > _SCREENFUL:
        ask.print(table.head(_SCREENFUL))
        say(f"These are the first {_SCREENFUL}. For all, pass --csv or --json.")
    else:
        ask.print(table)


def find(
    pattern: Pattern,
    within: Within = None,
    max_gap: MaxGap = None,
    each: Annotated[
        bool, typer.Option("--each", help="Go on after each match, and list them all.")
    ] = False,
    *,
    ask: Asker,
) -> None:
    """List the sequences that contain a pattern, each with its earliest-ending match.

    It needs no run. A terminal gets the first 20 rows.

    Example: squishdb find 'cart [card|paypal] receipt' --within 10m
    """
    from squishdb.questions.find import find

    found = ask(find, pattern, within, max_gap, each).table
    if ask.style == "table" and sys.stdout.isatty() and len(found) > _SCREENFUL:
        ask.print(found.head(_SCREENFUL))
        say(f"These are the first {_SCREENFUL}. For all, pass --csv or --json.")
    else:
        ask.print(found)


def funnel(
    pattern: Pattern,
    within: Within = None,
    max_gap: MaxGap = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="COL",
            help="Set the values of this kept column side by side. One that varies is taken at "
            "step 1.",
        ),
    ] = None,
    cut: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE", help="Cut the numbers or dates of --by into ranges here. Repeatable."
        ),
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="day|week|month", help="A funnel for each period in which step 1 came."
        ),
    ] = None,
    *,
    ask: Asker,
) -> None:
    """Count the sequences that reach each step of a pattern.

    Example: squishdb funnel 'product cart address receipt' --within 1h --by device
    """
    from squishdb.display.funnel import shown
    from squishdb.display.terminal.funnel import draw_funnel, draw_groups, draw_periods
    from squishdb.questions.funnel import funnel

    found = ask(funnel, pattern, within, max_gap, by, cut, every)
    if ask.style != "table":
        ask.print(found.table)
    elif by is None and every is None and sys.stdout.isatty():
        draw_funnel(shown(found))
    elif by is None and every is None:
        ask.print(found.table)
        say("`share` is of the sequences that reach step 1, and total times run from there.")
    elif found.table.is_empty():
        say("No sequence reaches step 1.")
    elif every:
        draw_periods(shown(found), every)
        say(f"Shares are of the sequences that reach step 1 in that {every}.")
    else:
        draw_groups(figures := shown(found))
        advice = " --csv gives all, and --cut joins numbers or dates into ranges."
        rest = f" {figures.left_out}{advice}" if figures.left_out else ""
        say(f"Shares are of the group's sequences that reach step 1.{rest}")


def paths(
    after: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Follow what comes after this.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Follow what leads up to this.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(metavar="N", help="Follow N events. By default 3, or with no pattern all."),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(metavar="N", help="Show N branches of the tree and not 20, or only N rows."),
    ] = None,
    *,
    ask: Asker,
) -> None:
    """Show where sequences go after a pattern, where they come from, or their whole paths.

    It draws a tree of the commonest paths. --csv and --json give a row for every path.

    Example: squishdb paths --after 'cart !receipt' --html dropped.html
    """
    from squishdb.display.terminal.paths import draw_paths
    from squishdb.questions.paths import paths

    found = ask(paths, after, before, steps, top)
    if ask.style != "table":
        ask.print(found.table)
    elif len(found):
        draw_paths(found)
        say("Shares are of the first line's sequences. --top shows more, and --csv every path.")


def compare(
    by: By = None,
    outcome: Outcome = None,
    against: Against = None,
    groups: Groups = None,
    selected: Selected = False,
    fork: Annotated[
        str | None,
        typer.Option(
            metavar="STAGES",
            help="Group by whether they take this arrow of the map, '2 3', or another out of the "
            "same stage. Only what comes before counts.",
        ),
    ] = None,
    attribute: Attributes = None,
    cut: Cuts = None,
    ignore: Ignored = None,
    top: Annotated[int, typer.Option(metavar="N", help="Stop at N findings.")] = 20,
    *,
    ask: Asker,
) -> None:
    """List the few patterns and conditions that tell groups of sequences apart, strongest first.

    Of the sequences that contain a pattern, `rate` are in the group, and of the rest
    `rate_without`. `adds` is that difference among sequences that are alike in the findings above.
    All this is association, and need not be cause.

    Example: squishdb compare --outcome receipt --attribute all
    """
    from squishdb.questions.compare import Question, compare
    from squishdb.questions.contrast.groups import readable

    question = Question(
        by,
        outcome,
        group_columns(groups),
        cut,
        ignore or (),
        top,
        attribute,
        against,
        selected,
        fork,
    )
    findings = ask(compare, question).table
    if ask.style != "table":
        ask.print(findings)
    elif len(findings):
        names = findings["group"].replace({name: readable(name) for name in findings["group"]})
        if "condition" in findings:  # in one column, since a row has only one of them
            either = findings["pattern"].fill_null(findings["condition"])
            findings = (
                findings.with_columns(either).drop("condition").rename({"pattern": "finding"})
            )
        ask.print(findings.with_columns(names))
