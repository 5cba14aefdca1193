"""The file of `--labels`, whose line n names item n."""

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import files
from squishdb.ingest.decoding import Text
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.options import Options


def read_labels(options: Options) -> pl.DataFrame | None:
    """The `text` on each `line`."""
    if options.labels is None:
        return None
    with files.opened(str(options.labels)) as file:
        empty = pl.DataFrame(schema={"line": pl.UInt32, "text": pl.String})
        labels = pl.concat([empty, *Text(file, options.encoding).lines()])
    if len(repeated := labels.filter(pl.col("text").is_duplicated())):
        notice(
            f"{file.name} repeats labels, such as {quoted(repeated['text'][0])}. Items with the "
            "same label become one event."
        )
    return labels


def labelled(
    events: pl.DataFrame, labels: pl.DataFrame, name: str, options: Options
) -> pl.DataFrame:
    items = events["event"].cast(pl.UInt32, strict=False)
    names = items.replace_strict(
        labels["line"], labels["text"], default=None, return_dtype=pl.String
    )
    if len(missing := events.filter(names.is_null())):
        raise InputError(
            f"{name}, line {missing['line'][0]}: {options.labels} has no label for item "
            f"{quoted(missing['event'][0])}. Line n of it must name item n, counting from 1."
        )
    return events.with_columns(event=names)
