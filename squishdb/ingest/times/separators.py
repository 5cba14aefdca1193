"""Times whose parts have no separators between them, or odd ones, rewritten in a usual form."""

import re

import polars as pl

from squishdb.ingest.messages import notice

_BARE = {
    r"^([0-9]{4}) ([0-9]{1,2}) ([0-9]{1,2})\b": "${1}-${2}-${3}",
    r"^([0-9]{1,2}) ([0-9]{1,2}) ([0-9]{4})\b": "${1}/${2}/${3}",
    r"^([0-9]{1,2}) ([0-9]{1,2}) ([0-9]{1,2}:)": "${1}/${2} ${3}",
}
"""Dates that were joined from columns of numbers."""
_SIX_DIGITS = r"^([0-9]{2})([0-9]{2})([0-9]{2}) ([0-9]{6})$"
_MILLISECONDS = r"^([0-9]{8}-[0-9]{1,2}):([0-9]{1,2}):([0-9]{1,2}):([0-9]{1,3})$"
"""No part of the time is padded, so the last is a count and no fraction."""


def first_values(texts: pl.Series) -> list[str]:
    return list(filter(None, texts.drop_nulls().head(200).str.strip_chars()))


def with_separators(texts: pl.Series, order: str | None) -> pl.Series:
    first = first_values(texts)

    def most_are(form: str) -> bool:
        return 2 * sum(bool(re.match(form, text)) for text in first) > len(first)

    if most_are(_MILLISECONDS):
        padded = texts.str.strip_chars().str.replace(_MILLISECONDS, "${1}:0${2}:0${3}.00${4}")
        return padded.str.replace(r":0?(\d\d):0?(\d\d)\.0{0,2}(\d{3})$", ":${1}:${2}.${3}")
    if most_are(_SIX_DIGITS):
        if order:
            return texts.str.strip_chars().str.replace(_SIX_DIGITS, "${1}/${2}/${3} ${4}")
        notice("Dates of six digits are read as YYMMDD; --time-format names another order.")
        texts = texts.str.replace(r"^\s*(69|[7-9][0-9])([0-9]{4} )", "19${1}${2}")
        return texts.str.replace(r"^\s*([0-9]{6} )", "20${1}")
    for bare, marked in _BARE.items():
        if most_are(bare):
            return texts.str.strip_chars().str.replace(bare, marked)
    return texts
