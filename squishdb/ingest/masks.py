"""Taking out of events what differs from one use to the next: ids, hashes and query strings."""

import re

import polars as pl

MASK = "<id>"

_QUERY = re.compile(r"(?<=\S)(?:\?[\w%&]|\?(?=\S*=)|;jsessionid=)\S*", re.IGNORECASE)
_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_WORD = re.compile(r"%[0-9A-Fa-f]{2}|[A-Za-z0-9]+")
_HASH = re.compile(r"\d+|0x[0-9a-f]+|(?=\D*\d)[0-9a-f]{6,}|[a-f]{12,}", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")
_SEVERAL = re.compile(rf"(?:(?<![^\W_])-)?{MASK}(?:[-.:,]{MASK})*")


def masked(events: pl.Series) -> pl.Series:
    """`/team/17/billing?ref=3` gives `/team/<id>/billing`. Names such as `v2` and `E17` stay."""
    distinct = events.drop_nulls().unique()
    changed = distinct.filter(distinct.str.contains("(?i)[0-9?;]|[a-f]{8}"))
    return events.replace(changed, pl.Series(list(map(_masked, changed)), dtype=pl.String))


def _masked(event: str) -> str:
    event = _UUID.sub(MASK, _QUERY.sub("", event))
    return _SEVERAL.sub(MASK, _WORD.sub(_word, event))


def _word(found: re.Match[str]) -> str:
    word = found[0]
    if word.isalpha() and len(word) < 12:
        return word
    numbers = len(_DIGITS.findall(word))
    if _HASH.fullmatch(word) or (len(word) >= 10 and numbers >= 3) or (len(word) >= 20 and numbers):
        return MASK
    return re.sub(r"\d{4,}", MASK, word)
