"""The file of `--labels`, whose line n names item n."""

from pathlib import Path

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources import files
from squishdb.ingest.sources.decoding import Text


class Labels:
    def __init__(self, path: Path, items: Text) -> None:
        self._path, self._name = path, items.name
        with files.opened(str(path)) as file:
            empty = pl.DataFrame(schema={"line": pl.UInt32, "text": pl.String})
            self._lines = pl.concat([empty, *Text(file, items.given_encoding).lines()])
        if len(repeated := self._lines.filter(pl.col("text").is_duplicated())):
            notice(
                f"{file.name} repeats labels, such as {quoted(repeated['text'][0])}. Items with "
                "the same label become one event."
            )

    def applied_to(self, events: pl.DataFrame) -> pl.DataFrame:
        items = events["event"].cast(pl.UInt32, strict=False)
        names = items.replace_strict(
            self._lines["line"], self._lines["text"], default=None, return_dtype=pl.String
        )
        if len(missing := events.filter(names.is_null())):
            raise InputError(
                f"{self._name}, line {missing['line'][0]}: {self._path} has no label for item "
                f"{quoted(missing['event'][0])}. Line n of it must name item n, counting from 1."
            )
        return events.with_columns(event=names)
