"""Which shape a table has, and whether the options fit it."""

from collections.abc import Iterable
from dataclasses import replace

from squishdb.errors import OptionError
from squishdb.ingest.columns import long, milestones, wide
from squishdb.ingest.columns.history import read_if_history
from squishdb.ingest.columns.levels import at_level
from squishdb.ingest.columns.log_roles import for_log
from squishdb.ingest.columns.names import UnclearColumns
from squishdb.ingest.columns.reading import ROW_SHAPES, Reading
from squishdb.ingest.formats.shared.format import Format
from squishdb.ingest.masks import masked
from squishdb.ingest.options import Options, flag
from squishdb.ingest.table import Table
from squishdb.ingest.tables.known import ALL_FORMATS

_RESTRICTED = {*long.OPTIONS, *wide.OPTIONS}.union(*(each.options for each in ALL_FORMATS))
"""The options that belong to a shape or a format. The others apply to all."""


def events_of(table: Table, format: Format, options: Options) -> Reading:
    """The events, once it is clear that every option applies."""
    if options.format not in (None, format.name, *(() if table.settled else ROW_SHAPES)):
        raise OptionError(f"--format {options.format} does not apply to {table.name}.")
    if table.settled:
        timed = long.TIME_OPTIONS if "time" in table.columns else ()
        read_as = "lists" if format.has_columns else format.name  # such as arrays in JSON
        _check_fit(options, [*format.options, *timed], table, read_as)
        return _masked(_read_settled(table), options)
    if format.name == "log":
        _check_fit(options, [*format.options, *long.OPTIONS], table, format.name)
        return long.read_long(*for_log(table, options))
    table, options = at_level(table, options)
    if options.format == "milestones" or (
        options.format != "wide" and milestones.hold_dates(table, wide.named_states(table, options))
    ):
        return _read_milestones(table, format, options)
    asked = options.format == "wide" or options.states
    left_open = not (
        options.format or options.event or options.split_events or table.defaults.get("event")
    )
    if asked or (left_open and wide.looks_wide(table, counted=options.count is not None)):
        _check_fit(options, [*format.options, *wide.OPTIONS], table, "wide")
        return _masked(wide.read_wide(table, options), options)
    _check_fit(options, [*format.options, *long.OPTIONS], table, format.name)
    if reading := read_if_history(table, options):
        return reading
    named = options.event or options.time or options.end or options.split_events or table.defaults
    dated = not named and milestones.looks_like_milestones(table, options)
    try:
        return replace(long.read_long(table, options), has_milestones=dated)
    except UnclearColumns:
        if not dated:
            raise
    return _read_milestones(table, format, options)


def _read_milestones(table: Table, format: Format, options: Options) -> Reading:
    _check_fit(options, [*format.options, *milestones.OPTIONS], table, "milestones")
    return _masked(milestones.read_milestones(table, options), options)


def _check_fit(options: Options, fitting: Iterable[str], table: Table, read_as: str) -> None:
    """Refuse an option that would be ignored."""
    ignored = _RESTRICTED.difference(fitting)
    for option in options.given():
        if option in ignored:
            raise OptionError(
                f"{flag(option)} does not apply to {table.name}, which is read as {read_as}. "
                "Leave it out, or name another format with --format."
            )


def _masked(reading: Reading, options: Options) -> Reading:
    if not options.mask_ids:
        return reading
    batches = (batch.with_columns(masked(batch["event"])) for batch in reading.batches)
    return replace(reading, batches=batches)


def _read_settled(table: Table) -> Reading:
    names = {str(i): column for i, column in enumerate(table.columns)}
    batches = (batch.rename(names, strict=False) for batch in table.read(range(len(names))))
    return Reading(table.name, table.format, batches, table.unit, verbatim=table.verbatim)
