"""Telling a file's format from its first bytes, its name and its first lines."""

import re
from collections import Counter

from squishdb.errors import InputError
from squishdb.ingest.columns import roles_named
from squishdb.ingest.decoding import Text
from squishdb.ingest.delimited import sample_rows
from squishdb.ingest.options import Options
from squishdb.ingest.prose import looks_like_prose
from squishdb.ingest.spmf import looks_like_spmf
from squishdb.ingest.times import look_like_dates

_BY_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}
_BY_SUFFIX = {
    **dict.fromkeys((".csv", ".tsv"), "csv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".xes": "xes",
    ".spmf": "spmf",
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected workbook. Save it as plain xlsx or CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b|.{257}ustar[\0 ]": (
        "an archive, and only gzip is unpacked. Unpack it first"
    ),
    rb"PK\x03\x04(?!.*(\.xml|\.rels|xl/|docProps/))": "a zip archive. Unpack it first",
    rb"SQLite format 3": 'a SQLite database. Pass sqlite:///PATH with --query "SELECT ..."',
    rb".{8}DUCK.\0": 'a DuckDB database. Pass duckdb:///PATH with --query "SELECT ..."',
    rb"%PDF-": "a PDF document. Export its text first",
}


def format_of(text: Text, options: Options) -> str:
    """Which reader a file needs. A wide table comes in one of the formats for tables."""
    head = text.file.head(1024)
    for magic, what in _UNREADABLE.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"{text.name} is {what}.")
    format = options.format if options.format != "wide" else None
    if not format and b"\0" in head:
        format = _BY_MAGIC.get(head[:4])
    format = format or _BY_SUFFIX.get(text.file.suffix)
    if format in ("parquet", "xlsx"):
        return format
    controls = len(re.findall("[\0-\x08\x0e-\x19]", text.sample))
    if 20 * controls > len(text.sample) or (not format and "\0\0" in text.sample):
        raise InputError(
            f"{text.name} holds binary data, not text. Export the events as CSV or Parquet, or "
            "name the text's encoding with --encoding."
        )
    return format or _by_content(text.sample, options)


def _by_content(sample: str, options: Options) -> str:
    if options.asks_for("text"):
        return "text"
    if re.match(r'\s*(\{\s*"|\[\s*(\{|\[|"[^"]*"\s*[,\]]|\d+\s*,))', sample):
        return "json"
    if re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?log[\s>]|html)", sample, re.IGNORECASE):
        return "xes"
    if options.format == "wide" or options.states or options.event or options.sequence:
        return "csv"
    if looks_like_spmf(sample):
        return "spmf"
    if _looks_like_table(sample, options):
        return "csv"
    return "text" if looks_like_prose(sample) and not options.labels else "lines"


def _looks_like_table(sample: str, options: Options) -> bool:
    """Rows of one width under a header, or with a column of dates: not a sequence a line."""
    _, rows = sample_rows(sample, options)
    if not rows:
        return False
    width, count = Counter(map(len, rows)).most_common(1)[0]
    even = [row for row in rows if len(row) == width]
    if width < 2 or 2 * count < len(rows):
        return False
    seen = Counter(cell for row in even for cell in row)
    unique = [row for row in even[:50] if all(seen[cell] == 1 for cell in row if cell)]
    if any(roles_named(row, options) >= 2 for row in unique):
        return True
    if any(look_like_dates(column) for column in zip(*even[1:], strict=True)):
        return True
    headed = even[0] in unique and not any(cell.isdigit() for cell in even[0])
    return count == len(rows) > 3 and headed and len(seen) < width * count
