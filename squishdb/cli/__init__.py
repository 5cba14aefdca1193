"""The command line. Each command parses its options, calls the API and prints."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import squishdb
from squishdb.cli import forecast, ingest, mine, query, questions, results, serve, watching
from squishdb.cli.options import with_groups
from squishdb.cli.output import say


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> None:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:  # no fault, under `| head`; Python would flush again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Command(TyperCommand):
    def make_parser(self, ctx: Any) -> Any:
        """Left to itself, the parser would keep the last of two values and say nothing."""
        parser = super().make_parser(ctx)
        for flag, option in parser._long_opt.items():
            if option.action == "store":
                option.process = partial(_once, flag, str(option.dest), option.process)  # type: ignore[method-assign]
        return parser

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Options go under their headings, which Typer itself shows only with rich's boxes."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _once(flag: str, name: str, store: Callable[..., None], value: object, state: Any) -> None:
    if state.opts.get(name, value) != value:
        raise squishdb.OptionError(
            f'{flag} takes one value, and was given both "{state.opts[name]}" and "{value}".'
        )
    store(value, state)


app = typer.Typer(
    cls=_Commands,
    help="Find the few patterns that summarise event sequences, and query them in SQL.\n\n"
    "To look at a log in the browser, run `squishdb serve FILE`. To mine it, run "
    "`squishdb ingest FILE`, then `squishdb mine --budget 10m`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    serve.serve,
    ingest.ingest,
    questions.summary,
    questions.map,
    mine.mine,
    query.patterns,
    results.show,
    questions.sequences,
    questions.find,
    questions.funnel,
    questions.paths,
    questions.compare,
    watching.changes,
    watching.anomalies,
    watching.watch,
    forecast.forecast,
    query.sql,
    results.report,
    results.export,
    results.apply,
    query.runs,
    query.verify,
):
    # Left to itself, the list of commands would cut each one's first sentence short.
    summary = " ".join((command.__doc__ or "").partition("\n\n")[0].split())
    app.command(cls=_Command, short_help=summary)(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"squishdb {squishdb.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write files and pipes in cp1252. A terminal may lack some characters.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    gc.set_threshold(100_000)  # the default spends a tenth of a second on the imports alone
    logger = logging.getLogger("squishdb")
    logger.addHandler(_Notices())
    logger.setLevel(logging.INFO)
    # A shell starts a background job with SIGINT ignored, and `kill -INT` should still stop it.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="squishdb")
    except squishdb.SquishError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, squishdb.OptionError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the collector's last passes over all that numba has loaded
