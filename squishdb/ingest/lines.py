"""Formats with a sequence on each line: SPMF and plain lines."""

import gzip
import zlib
from pathlib import Path

import polars as pl

from squishdb.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        content = path.read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', None) or error}."
        ) from None


def read_lines(path: Path) -> list[str]:
    try:
        return read_bytes(path).decode("utf-8-sig").split("\n")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text (byte {error.start}).") from None


def words(path: Path) -> pl.DataFrame:
    lines = pl.DataFrame({"event": read_lines(path)}).with_row_index("line", 1)
    found = lines.with_columns(pl.col("event").str.extract_all(r"\S+"))
    return found.filter(pl.col("event").list.len() > 0).explode("event")


def looks_like_spmf(found: pl.DataFrame) -> bool:
    return bool((found["event"] == "-2").any() and (found["event"] == "-1").any())


def from_lines(found: pl.DataFrame) -> pl.DataFrame:
    return found.select("event", sequence_id=pl.col("line").rank("dense").cast(pl.String))


def from_spmf(path: Path, found: pl.DataFrame, labels: Path | None) -> pl.DataFrame:
    bad = found.filter(~pl.col("event").str.contains(r"^(\d{1,18}|-1|-2)$"))
    if len(bad):
        raise InputError(f'{path}, line {bad["line"][0]}: "{bad["event"][0]}" is not an SPMF item.')
    ends = (pl.col("event") == "-2").shift(fill_value=False) | (pl.col("line").diff() > 0)
    items = found.with_columns(sequence=ends.fill_null(False).cum_sum()).filter(
        ~pl.col("event").is_in(["-1", "-2"])
    )
    if labels:
        names = pl.Series([name.strip() for name in read_lines(labels)])
        named = (
            items["event"]
            .cast(pl.Int64)
            .replace_strict(range(1, len(names) + 1), names, default="")
        )
        if len(missing := items.filter(named == "")):
            raise InputError(f"{labels} has no label for item {missing['event'][0]} of {path}.")
        items = items.with_columns(event=named)
    return items.select("event", sequence_id=pl.col("sequence").rank("dense").cast(pl.String))
