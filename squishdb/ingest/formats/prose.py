"""Prose, prepared as in the SQUISH paper: lower case, without stop words, and stemmed."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

import polars as pl
import snowballstemmer

from squishdb.ingest.formats.shared.format import FileFormat, Input, Sign
from squishdb.ingest.formats.shared.stop_words import STOP_WORDS
from squishdb.ingest.formats.shared.words import words
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table, table_of_sequences

_stem: Callable[[str], str] = lru_cache(100_000)(snowballstemmer.stemmer("english").stemWord)


def looks_like_prose(source: Input, **_: object) -> bool:
    """Whether many words are English function words, or end a sentence."""
    sample = source.text.sample
    tokens = sample.lower().split()
    common = [token for token in tokens if len(token) > 1 and token in STOP_WORDS]
    if len(set(common)) >= 6 and len(common) >= 0.2 * len(tokens):
        return True
    sentences = len(re.findall(r"[^\W\d]{2}[.!?](?:\s+[^\W\da-z]|\s*$)", sample))
    return sentences >= max(2, len(tokens) / 60) and len(tokens) >= 4 * sentences


def read_prose(source: Input, *, per_line: bool, **style: bool) -> Table:
    """One sequence named by its title, or a numbered one for each line that has words left."""
    source.text.prose = True
    batches = _words(source.text, **style)
    if per_line:
        return table_of_sequences(source.text.name, "text", batches)
    if source.title is None:
        batches = (batch.with_columns(number=1) for batch in batches)
        return table_of_sequences(source.text.name, "text", batches)
    batches = (batch.drop("number").with_columns(key=pl.lit(source.title)) for batch in batches)
    return table_of_sequences(source.text.name, "text", batches, ("key", "event"))


def _words(
    text: Text, *, keep_case: bool, keep_stop_words: bool, stem: bool
) -> Iterator[pl.DataFrame]:
    count = 0
    for lines in text.lines():
        lines = lines.with_row_index("number", count + 1)
        count += len(lines)
        joined = pl.col("text").str.normalize("NFKC").str.replace_all("\xad", "")
        events = words(lines.with_columns(joined), r"\p{L}[\p{L}\p{M}]*")
        lower = pl.col("event").str.to_lowercase()
        if not keep_stop_words:
            events = events.filter(~lower.is_in(STOP_WORDS))
        if not keep_case:
            events = events.with_columns(lower)
        if stem and len(events):
            stems = {word: _stem(word) for word in events["event"].unique() if len(word) < 100}
            events = events.with_columns(pl.col("event").replace(stems))
        yield events


FORMAT = FileFormat(
    "text",
    ("per_line", "keep_case", "keep_stop_words", "stem"),
    has_columns=False,
    read=read_prose,
    recognise=looks_like_prose,
    sign=Sign.WORDS,
)
