"""Telling a file's format from its first bytes, its name and its first lines."""

import re

from squishdb.errors import InputError
from squishdb.ingest.formats.log import looks_like_log
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.options import Options
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.tables.known import FILE_FORMATS

_BY_MAGIC = {each.magic: each for each in FILE_FORMATS.values() if each.magic}
_BY_SUFFIX = {suffix: each for each in FILE_FORMATS.values() for suffix in each.suffixes}
_TEXT_FORMATS = sorted(
    (each for each in FILE_FORMATS.values() if not each.magic), key=lambda each: each.sign
)
_COLUMN_OPTIONS = {"states", "event", "sequence", "keep", "then_by", "split_events", "count"}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected workbook. Save it as plain xlsx or CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b|.{257}ustar[\0 ]": (
        "an archive, and only gzip and zip are unpacked. Unpack it first"
    ),
    rb"PK\x03\x04(?!.*(\.xml|\.rels|xl/|docProps/))": (
        "a zip archive that is damaged or holds a document. Unpack it first"
    ),
    rb"SQLite format 3": 'a SQLite database. Pass sqlite:///PATH with --query "SELECT ..."',
    rb".{8}DUCK.\0": 'a DuckDB database. Pass duckdb:///PATH with --query "SELECT ..."',
    rb"LPKSHHRH|\s*__(CURSOR|REALTIME_TIMESTAMP)=[^\n]*\n\w+=|"
    rb"(-- [^\n]*\n)*[^\n]{20,70} \[s=\w+;i=[^\n]*\n +\S+=": (
        "the journal in its binary, export or verbose form. Write it with journalctl -o json --all"
    ),
    rb"%PDF-": "a PDF document. Export its text first",
}


def format_of(source: Input, options: Options) -> FileFormat:
    """A wide table comes in one of the formats that have columns."""
    text = source.text
    head = text.file.head(1024)
    for magic, what in _UNREADABLE.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"{text.name} is {what}.")
    format = FILE_FORMATS.get(options.format or "")
    if not format and b"\0" in head:
        format = next((each for magic, each in _BY_MAGIC.items() if head.startswith(magic)), None)
    format = format or _BY_SUFFIX.get(text.file.suffix)
    if format and format.magic:
        return format
    if format in (None, FILE_FORMATS["json"]) and _is_log(source, options):
        format = FILE_FORMATS["log"]
    if _is_binary(text, format):
        raise InputError(
            f"{text.name} holds binary data, not text. Export the events as CSV or Parquet, or "
            "name the text's encoding with --encoding."
        )
    if format is FILE_FORMATS["csv"] and not (options.format or _names_columns(options)):
        return _without_header(source, options) or format
    return format or _by_option(options) or _by_content(source, options)


def _is_binary(text: Text, format: FileFormat | None) -> bool:
    sample = text.sample
    if format is FILE_FORMATS["log"]:  # crashes and rotation leave zeros in logs
        sample = sample.replace("\0", "")
    elif text.has_hole or (not format and "\0\0" in sample):
        return True
    return 20 * len(re.findall("[\0-\x08\x0e-\x19]", sample)) > len(sample)


def _names_columns(options: Options) -> bool:
    return options.format in ("wide", "milestones") or bool(
        _COLUMN_OPTIONS.intersection(options.given())
    )


def _without_header(source: Input, options: Options) -> FileFormat | None:
    """Baskets and keyed lines are often saved as `.csv`."""
    first = re.split(r"[,;|\t]", source.text.sample.partition("\n")[0][:10_000])
    if source.hints.header_score(first) > 1 or options.query or options.time:
        return None
    for format in (FILE_FORMATS["baskets"], FILE_FORMATS["keyed"]):
        if format.recognise and format.recognise(source, **options.part(format.options)):
            return format
    return None


def _is_log(source: Input, options: Options) -> bool:
    """This comes before all others, since a log can pass for JSON, CSV, prose or lines."""
    others = {"format", "states", "split_events", "count"}.union(
        *(each.options for each in _TEXT_FORMATS)
    )
    if others.intersection(options.given()) - {"like"}:
        return False
    return bool(options.like) or looks_like_log(source, options.event)


def _by_option(options: Options) -> FileFormat | None:
    """The format of text that is alone in having an option which is given."""
    for option in options.given():
        if len(owners := [each for each in _TEXT_FORMATS if option in each.options]) == 1:
            return owners[0]
    return None


def _by_content(source: Input, options: Options) -> FileFormat:
    candidates, fallback = _TEXT_FORMATS, FILE_FORMATS["lines"]
    if _names_columns(options):
        candidates, fallback = (
            [each for each in _TEXT_FORMATS if each.has_columns],
            FILE_FORMATS["csv"],
        )
    elif options.labels:  # what they name are items, however much they look like words
        candidates = [
            each for each in _TEXT_FORMATS if each.has_columns or "labels" in each.options
        ]
    for format in candidates:
        if format is fallback is candidates[-1]:
            break  # it is the answer either way
        if format.recognise and format.recognise(source, **options.part(format.options)):
            return format
    return fallback
