"""Tables with a row for each event, or with several events in one cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from squishdb.errors import OptionError
from squishdb.ingest.columns import lasting, names, paths, roles
from squishdb.ingest.columns.cells import joined, text_of
from squishdb.ingest.columns.counts import with_counts
from squishdb.ingest.columns.keys import Keys
from squishdb.ingest.columns.others import UnusedColumns
from squishdb.ingest.columns.reading import CARRIED, KEPT, THEN, Reading
from squishdb.ingest.masks import masked
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.packed import packing_of
from squishdb.ingest.table import Table
from squishdb.ingest.values import plain_values

TIME_OPTIONS = ("time_format", "split_after", "year")
OPTIONS = (
    *("sequence", "event", "time", "end", "pair", "lifecycle", "keep", "then_by", "count"),
    *("split_events", "sequence_pattern", *TIME_OPTIONS),
)

ONE_SEQUENCE = "1"
"""The key of all rows of a table that has none."""


def read_long(table: Table, options: Options) -> Reading:
    choice = roles.choose(table, options)
    chosen = choice.columns
    if options.sequence_pattern and not chosen["sequence"]:
        raise OptionError("Name the column that --sequence-pattern is to search with --sequence.")
    used = {i for found in chosen.values() for i in found}
    unused = UnusedColumns(table, used, options)
    watched = [] if options.pair or options.lifecycle else lasting.unused_stages(table, used)
    batches = table.read(sorted({*used, *unused.kept, *watched}))
    warnings: list[str] = []
    if not (options.end or chosen["end"] or options.pair):
        warnings += lasting.unused_ends(table, chosen["time"], used)
    if options.pair:
        batches = lasting.starts_and_ends(table, batches, chosen["lifecycle"][0])
    elif watched:
        batches = lasting.watching_stages(table, batches, watched[0], warnings)
    event, packing = chosen["event"][0], choice.packing
    if packing and not options.split_events and not choice.lists and chosen["sequence"]:
        batches = list(batches)  # only the last row can show that no two share a key
        if not paths.keys_differ(table, batches, chosen["sequence"]):
            packing = None
    column = quoted(table.columns[event])
    if packing and not options.split_events and not choice.lists:
        notice(f"{table.name}: each cell of {column} is a sequence, and is split {packing}.")
    seen = None if packing or choice.lists else packing_of(table.sample[event])
    if seen and choice.by_shape:
        raise names.UnclearColumns(
            f"The cells of {column} in {table.name} seem to hold several events each. Pass "
            f"--split-events {seen.option} to split them, or name the events' column with --event."
        )
    if packing is None:
        choice = replace(choice, packing=None)
    likely = seen and (seen.kind != "path" or paths.named_as_sequences(table, event))
    keyless = not chosen["sequence"] and table.defaults.get("sequence") != ()
    reading = Reading(
        table.name,
        table.format,
        _events(table, batches, choice, unused, options),
        table.unit,
        names.of_roles(table, chosen),
        keyless and not choice.row_is_sequence,
        split_advice=seen.option if seen and likely else None,
    )
    reading = unused.described_in(reading, event if packing or choice.lists else None)
    warnings[:0] = reading.warnings
    return replace(reading, warnings=warnings)


def _events(
    table: Table,
    batches: Iterable[pl.DataFrame],
    choice: roles.Choice,
    unused: UnusedColumns,
    options: Options,
) -> Iterator[pl.DataFrame]:
    chosen, count, empty = choice.columns, 0, 0
    event, beside = chosen["event"], [*chosen["time"], *chosen["end"], *chosen["then by"]]
    keys = Keys(table, chosen["sequence"], options.sequence_pattern)
    for batch in batches:
        if choice.row_is_sequence:
            batch, count = batch.with_row_index("number", count + 1), count + len(batch)
        batch = unused.added_to(batch)
        if chosen["count"]:
            batch = with_counts(table, batch, chosen["count"][0])
        # With a list of events, a list of keys has one for each.
        in_step = choice.lists and any(paths.is_list(batch[str(i)]) for i in chosen["sequence"])
        if chosen["sequence"] and not in_step:
            batch = keys.added_to(batch)
        if choice.packing:
            batch = paths.split(table, batch, event, beside, choice.packing)
        if lists := [batch[str(i)] for i in event if paths.is_list(batch[str(i)])]:
            empty += int((lists[0].list.len() == 0).sum()) if lists[0].dtype == pl.List else 0
            batch = paths.exploded(table, batch, event, beside + chosen["sequence"] * in_step)
        if in_step:
            batch = keys.added_to(batch)
        events = batch.select(pl.col("^(line|number|fault|count|starts)$"))
        each = masked if options.mask_ids else None
        events = events.with_columns(event=joined(table, batch, event, partial=True, each=each))
        if chosen["sequence"]:
            events = events.with_columns(batch["key"])
        elif "number" not in batch.columns:
            events = events.with_columns(key=pl.lit(ONE_SEQUENCE))
        if chosen["time"]:
            events = events.with_columns(time=_time(table, batch, chosen["time"]))
        if chosen["end"]:
            events = events.with_columns(
                lasting.without_placeholders(events["time"], is_end=False),
                end=lasting.without_placeholders(_time(table, batch, chosen["end"]), is_end=True),
            )
        if chosen.get("instance"):
            events = events.with_columns(instance=text_of(table, batch, chosen["instance"][0]))
        yield events.with_columns(
            *(column for column in batch if column.name.startswith((KEPT, *CARRIED))),
            *(
                plain_values(batch[str(i)]).alias(f"{THEN}{place}")
                for place, i in enumerate(chosen["then by"])
            ),
        )
    keys.report()
    if empty:
        notice(f"{table.name}: rows with an empty list of events are left out ({empty:,}).")


def _time(table: Table, batch: pl.DataFrame, found: Sequence[int]) -> pl.Series:
    first = batch[str(found[0])]
    if len(found) == 1 and first.dtype == pl.Datetime:
        return first
    if len(found) == 1 and isinstance(first.dtype, pl.Duration):
        return first.dt.total_seconds(fractional=True).cast(pl.String)
    parts = [
        batch[str(i)].dt.to_string("%H:%M:%S%.f")
        if batch[str(i)].dtype == pl.Time
        else text_of(table, batch, i)
        for i in found
    ]
    if len(parts) == 1:
        return parts[0]
    # A spreadsheet gives a date a midnight, and a time of day a day zero.
    day = parts[0].str.replace(r"[ T]00:00:00(\.0+)?$", "")
    rest = [part.str.replace(f"^{names.DAY_ZERO}", "") for part in parts[1:]]
    return pl.select(pl.concat_str(day, *rest, separator=" ")).to_series()
