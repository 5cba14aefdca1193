"""A last look at what was read: can it be what the user meant?"""

import re
import shlex
from collections.abc import Iterator

import polars as pl

from squishdb.ingest.columns.reading import ROW_SHAPES, Reading
from squishdb.ingest.messages import listed, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.packed import hint_for
from squishdb.ingest.sequences.arrange import Arranged
from squishdb.ingest.sequences.swamping import swamping
from squishdb.text import counted

_NEARLY_ALL = 0.9
_ENOUGH = 10
"""Sequences or events. Fewer say nothing of the input."""
_NO_KEY = r"(?i)^(-1(\.0)?|null|none|nan|nil|undefined|\(not set\)|<na>|\\N|-|0{8}(-0+)+)(#\d+)?$"
_MAYBE_NO_KEY = r"(?i)^(0|n/?a|unknown|anonymous|guest|-?9{2,}|\?)$"
"""These are real keys too, so only their length gives them away."""
_TIME = (
    r"^(\d{4}[-/]\d\d?[-/]\d\d?([T ].*)?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})([ ,].*)?"
    r"|\d\d?:\d\d(:\d\d([.,]\d+)?)?|1\d{9}(\d{3}){0,3})$"
)
_MEASURE = re.compile(
    r"(?i)(^|[\W_])((count|total|sum|amount|qty|quantity|price|cost|revenue|duration|size|freq)s?"
    r"|frequency|cnt|n|num|conversions|clicks|hits|(page)?views|visits|users|bytes|seconds)"
    r"([\W_](?!id$|code$)|$)"
)


def preview(new: Arranged) -> dict[str, list[str]]:
    """The first new events of two sequences."""
    found, events = {}, new.events
    for _ in range(2):
        if len(events):
            number = events["sequence"][0]
            symbols = events.head(9).filter(sequence=number)["symbol"]
            key = new.catalog.sequences["sequence_id"][number]
            found[key] = new.catalog.symbols["event"].gather(symbols).to_list()
            events = events.slice((events["sequence"] == number).sum())
    return found


def last_look(new: Arranged, readings: list[Reading], options: Options) -> list[str]:
    """An append is judged with what it was added to."""
    reading, sequences, symbols = readings[0], new.catalog.sequences, new.catalog.symbols
    found = list(dict.fromkeys(warning for each in readings for warning in each.warnings))
    if new.shared:
        others = "another source or the database has" if options.append else "another source has"
        found.append(
            f"{counted(new.shared, 'row')} that {others} too, with the same key, time and event, "
            f"{'is' if new.shared == 1 else 'are'} stored twice. If the sources overlap, load them "
            "into a new database with --merge, which stores such rows once."
        )
    if new.events.is_empty():
        return found
    if reading.format == "text":
        return found + list(_one_symbol(symbols, reading, options))
    added = sequences[new.events["sequence"].rle().struct.field("value")]
    found += _placeholders(added, sequences, reading)
    # The first cause explains the others.
    causes = (
        *_not_events(new, reading),
        *_leading_keys(new, reading),
        *_lone_events(sequences, symbols, reading, options),
        *_unsplit(symbols, reading, options),
        *_distinct_events(symbols, reading, options),
        *_one_symbol(symbols, reading, options),
    )
    is_sound = causes[:1] in ((), tuple(_distinct_events(symbols, reading, options)))
    crowds = swamping(symbols, len(sequences)) if is_sound and not options.append else ()
    return [*found, *causes[:1], *crowds, *_spellings(new, reading)]


def _event_option(reading: Reading) -> str:
    return "states" if reading.format in ROW_SHAPES else "event"


def _support(symbols: pl.DataFrame) -> int:
    return int(symbols["support"].sum())


def _placeholders(added: pl.DataFrame, sequences: pl.DataFrame, reading: Reading) -> Iterator[str]:
    key, length = pl.col("sequence_id"), pl.col("length")
    if "sequence" not in reading.columns:
        return
    second = sequences["length"].top_k(2).min() if len(sequences) > 2 else None
    outsized = key.str.contains(_MAYBE_NO_KEY) & (length >= _ENOUGH) & (length > 2 * pl.lit(second))
    if len(found := added.filter(key.str.contains(_NO_KEY) | outsized, length > 1)):
        name = found["sequence_id"][0]
        stem = name.partition("#")[0]
        column = reading.columns["sequence"][0].replace('"', '""')
        other = shlex.quote(reading.other_keys[0]) if reading.other_keys else "COL"
        yield (
            f"the key {quoted(stem)} looks like a placeholder for no key, so its "
            f"{found['length'].sum():,} events may have nothing to do with each other. Name "
            f"another key, as with --sequence {other} --split-after 30m, or leave them out with "
            f"--query: SELECT * FROM input WHERE \"{column}\" <> '{stem}'"
        )


def _not_events(new: Arranged, reading: Reading) -> Iterator[str]:
    symbols = new.catalog.symbols

    def share(pattern: str) -> tuple[float, str]:
        found = symbols.filter(pl.col("event").str.contains(pattern))
        return _support(found) / _support(symbols), "".join(found["event"][:1])

    way = "If the input is a table, give it a header and pass --format csv."
    if reading.columns:
        way = f"Name the right columns with --{_event_option(reading)}."
    times, example = share(_TIME)
    if times >= (0.5 if reading.columns else 0.15):
        stages = " If each column is a stage, pass --format milestones." * bool(reading.columns)
        yield f"events such as {quoted(example)} look like times. {way}{stages}"
    measured = any(map(_MEASURE.search, reading.columns.get("event", ())))
    numbers, example = share(r"^-?\d+(\.\d+)?$")
    fractions, fraction = share(r"^-?\d+\.\d+$")
    if (measured and numbers >= _NEARLY_ALL) or (fractions >= 0.5 and len(symbols) > 2 * _ENOUGH):
        yield f"events such as {quoted(fraction or example)} look like counts or amounts. {way}"
    elif (
        numbers >= _NEARLY_ALL
        and reading.format == "wide"
        and share("^0$")[0] > 0.5
        and not _states_last(new)
    ):
        yield (
            'most events are "0", so the cells look like counts of events, which have no order. '
            "Export a row for each event, or name other columns with --states."
        )


def _states_last(new: Arranged) -> bool:
    """Whether a value other than 0 tends to go on into the next column, as a coded state does."""
    states = new.catalog.symbols["event"].gather(new.events["symbol"].head(100_000))
    others = states != "0"
    return 3 * (others & (states == states.shift())).sum() > others.sum()


def _leading_keys(new: Arranged, reading: Reading) -> Iterator[str]:
    if reading.format != "lines" or new.sequences < _ENOUGH:
        return
    symbols = new.catalog.symbols
    firsts = symbols[new.events.filter(pos=1)["symbol"]]
    lone = len(firsts.filter(support=1))
    elsewhere = len(symbols.filter(support=1)) - lone
    if lone >= _NEARLY_ALL * new.sequences and 2 * elsewhere < len(new.events) - new.sequences:
        yield (
            f"nearly every line starts with an event that occurs nowhere else, such as "
            f"{quoted(firsts['event'][0])}. If that is its key, pass --format keyed."
        )


def _lone_events(
    sequences: pl.DataFrame, symbols: pl.DataFrame, reading: Reading, options: Options
) -> Iterator[str]:
    lone = (sequences["length"] == 1).sum()
    if len(sequences) < _ENOUGH or lone < _NEARLY_ALL * len(sequences):
        return
    if options.count is not None and lone < len(sequences):  # most visits do end after one page
        return
    if reading.has_milestones:
        way = "If each row has a date for each of its stages, pass --format milestones."
    elif not reading.columns:
        way = "Say what separates the events of a line with --separator, or name another --format."
    elif hint := hint_for(symbols["event"].head(200).to_list()):
        way = f"If a cell holds several events, pass --split-events {hint}."
    elif options.split_after:
        way = "Pass a longer --split-after, or another --sequence."
    elif reading.format in ROW_SHAPES:
        way = "Name more columns with --states."
    elif "sequence" not in reading.columns:
        way = "Name a column that rows share with --sequence, or pass another --split-events."
    else:
        key = listed(reading.columns["sequence"])
        others = f", such as {listed(reading.other_keys, 3)}," if reading.other_keys else ""
        way = (
            f"Hardly two rows share a value of {key}: name a column that they do share{others} "
            "with --sequence, or take the key out of a text with --sequence-pattern."
        )
    yield f"{lone:,} of {len(sequences):,} sequences have one event, so they hold no pattern. {way}"


def _unsplit(symbols: pl.DataFrame, reading: Reading, options: Options) -> Iterator[str]:
    if reading.split_advice and not options.split_events:
        yield (
            f"events such as {quoted(max(symbols['event'].head(20), key=len))} look like several "
            f"events each. If they are, pass --split-events {reading.split_advice}."
        )


def _distinct_events(symbols: pl.DataFrame, reading: Reading, options: Options) -> Iterator[str]:
    lone, events = symbols.filter(support=1)["event"], _support(symbols)
    if events < 2 * _ENOUGH or len(lone) < 0.8 * events:
        return
    ways = ["name another column with --event" if reading.columns else "name another --format"]
    if not options.mask_ids:
        ways.insert(0, "pass --mask-ids to take ids and query strings out of them")
    yield (
        f"{len(lone):,} of {events:,} events occur only once, such as {quoted(lone[0])}, and a "
        f"pattern needs events that recur. You can {', or '.join(ways)}."
    )


def _one_symbol(symbols: pl.DataFrame, reading: Reading, options: Options) -> Iterator[str]:
    if len(symbols) > 1 or _support(symbols) < 2:
        return
    if reading.format == "log":
        way = "The lines may differ only in what was taken for values. Name a field with --event."
    elif not reading.columns:
        way = "The input may be of another kind. Name it with --format."
    elif options.mask_ids:
        way = "They may differ only in their ids. Leave out --mask-ids, or name another --event."
    else:
        others = f", such as {listed(reading.left_out, 5)}" if reading.left_out else ""
        way = f"Name a column that tells them apart with --{_event_option(reading)}{others}."
    yield (
        f"all {_support(symbols):,} events are {quoted(symbols['event'][0])}, so their order says "
        f"nothing. {way}"
    )


def _spellings(new: Arranged, reading: Reading) -> Iterator[str]:
    """Events that differ only in case or spacing, if this ingest brought one of them."""
    event = pl.col("event")
    folded = event.str.to_lowercase().str.replace_all(r"[\s\u200b\ufeff]", "")
    alike = (
        new.catalog.symbols.with_row_index("number")
        .with_columns(folded=folded)
        .filter(pl.col("folded").is_duplicated())
    )
    if len(letters := alike.filter(event.str.len_chars() == 1)) > 2:  # an alphabet of both cases
        alike = alike.join(letters, "number", "anti")
    if alike.is_empty():
        return
    is_new = pl.col("number").cast(pl.Int32).is_in(new.events["symbol"].unique().implode())
    groups = (
        alike.filter(is_new.any().over("folded"))
        .sort("support", "event", descending=True)
        .group_by("folded", maintain_order=True)
        .agg("event", "support")
    )
    if groups.is_empty():
        return
    shown = "; ".join(
        " and ".join(f"{quoted(e)} ({n:,})" for e, n in zip(events[:3], counts, strict=False))
        for _, events, counts in groups.head(3).iter_rows()
    )
    more = f"; and {len(groups) - 3:,} more" * (len(groups) > 3)
    way = "give them one spelling in the input."
    if len(reading.columns.get("event", ())) == 1:
        column = '"' + reading.columns["event"][0].replace('"', '""') + '"'
        usual, other = (each.replace("'", "''") for each in groups["event"][0][:2])
        mended = f"replace({column}, '{other}', '{usual}')"
        mended = f"lower({column})" if usual.lower() == other.lower() else mended
        way = f"join them with --query: SELECT * REPLACE ({mended} AS {column}) FROM input"
    elif reading.columns:
        way = "give them one spelling with --query."
    yield (
        f"some events differ only in case or spacing, and stay apart: {shown}{more}. If they mean "
        f"the same, {way}"
    )
