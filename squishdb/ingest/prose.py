"""Prose, prepared as in the SQUISH paper: lower case, without stop words, and stemmed."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

import polars as pl
import snowballstemmer

from squishdb.ingest.decoding import Text
from squishdb.ingest.lines import words
from squishdb.ingest.options import Options
from squishdb.ingest.reading import Reading
from squishdb.ingest.stop_words import STOP_WORDS

_stem: Callable[[str], str] = lru_cache(100_000)(snowballstemmer.stemmer("english").stemWord)


def looks_like_prose(sample: str) -> bool:
    """Whether many words are English function words, or end a sentence."""
    tokens = sample.lower().split()
    common = [token for token in tokens if len(token) > 1 and token in STOP_WORDS]
    if len(set(common)) >= 6 and len(common) >= 0.2 * len(tokens):
        return True
    sentences = len(re.findall(r"[^\W\d]{2}[.!?](?:\s+[^\W\da-z]|\s*$)", sample))
    return sentences >= max(2, len(tokens) / 60) and len(tokens) >= 4 * sentences


def read_prose(text: Text, options: Options, key: str | None) -> Reading:
    """One sequence named `key`, or a numbered one for each line that has words left."""
    text.prose = True
    return Reading(text.name, "text", _batches(text, options, key))


def _batches(text: Text, options: Options, key: str | None) -> Iterator[pl.DataFrame]:
    count = 0
    for lines in text.lines():
        lines = lines.with_row_index("number", count + 1)
        count += len(lines)
        joined = pl.col("text").str.normalize("NFKC").str.replace_all("\xad", "")
        events = words(lines.with_columns(joined), r"\p{L}[\p{L}\p{M}]*")
        lower = pl.col("event").str.to_lowercase()
        if not options.keep_stop_words:
            events = events.filter(~lower.is_in(STOP_WORDS))
        if not options.keep_case:
            events = events.with_columns(lower)
        if options.stem and len(events):
            stems = {word: _stem(word) for word in events["event"].unique() if len(word) < 100}
            events = events.with_columns(pl.col("event").replace(stems))
        if options.per_line:
            yield events
        elif key is None:
            yield events.with_columns(number=1)
        else:
            yield events.drop("number").with_columns(key=pl.lit(key))
