"""CSV and its relatives.

Polars reads the blocks in which every line is one well-formed row. The csv module reads the
others: it is slower, but allows padding and stray quotes, and knows which line it is on.
"""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.columns import find_header, roles_named
from squishdb.ingest.decoding import Text, split_lines
from squishdb.ingest.messages import notice
from squishdb.ingest.options import Options
from squishdb.ingest.reading import Table, no_events

_SEPARATORS = ",;\t|"
_OPEN_QUOTE = "a cell opens with a quote and does not end with one"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(\n|$)', re.IGNORECASE)


def sample_rows(sample: str, options: Options) -> tuple[str, list[list[str]]]:
    """The separator that suits a file's first lines best, and the rows that it gives."""
    declared = _SEP_LINE.match(sample)

    def parsed(separator: str) -> tuple[str, list[list[str]]]:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        rows = ([cell.strip() for cell in row] for row in islice(reader, bool(declared), 200))
        return separator, list(filter(any, rows))

    def merit(candidate: tuple[str, list[list[str]]]) -> tuple[int, int, int]:
        rows = candidate[1] or [[]]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = max(roles_named(row, options) for row in rows[:50])
        return named if named > 1 else 0, count if width > 1 else 0, width

    marked = declared[1] if declared and declared[1].isascii() and declared[1] != '"' else None
    best = max(map(parsed, options.separator or marked or _SEPARATORS), key=merit)
    if not (options.separator or marked or merit(best)[1]):
        _, rows = spaced = parsed(" ")
        if len(rows) > 1 and len(set(map(len, rows))) == 1 and roles_named(rows[0], options) > 1:
            return spaced
    return best


def read_csv(text: Text, options: Options) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), limits.ROW))
    separator, _ = sample_rows(text.sample, options)
    blocks = text.blocks(limits.ROW)
    head = chain.from_iterable(_rows(text.name, block, blocks, separator) for block in blocks)
    rows = [(line, row) for line, row in islice(head, 200) if row]
    if rows and _SEP_LINE.match(text.sample):
        del rows[0]
    if not rows:
        raise no_events(text.name)
    if too_wide := [line for line, row in rows if len(row) > limits.COLUMNS]:
        raise InputError(
            f"{text.name}, line {too_wide[0]}: the row is past the limit of {limits.COLUMNS:,} "
            "columns. If each line is a sequence, pass --format lines."
        )
    cells = [[cell.strip() for cell in row] for _, row in rows]
    at = find_header(cells, options)
    header_line, header = rows[at][0], cells[at]
    if at:
        notice(f"{text.name}: the header is on line {header_line}; what is above it is left out.")
    while not header[-1]:
        header.pop()

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        blocks, short = text.blocks(limits.ROW), list[int]()
        for block in blocks:
            batch = _regular(block, separator, len(header), wanted)
            if batch is None:
                rows = list(_rows(text.name, block, blocks, separator))
                short += [n for n, row in rows if n > header_line and 0 < len(row) < len(header)]
                batch = _irregular(rows, len(header), wanted)
            # Files that were joined repeat their header.
            again = pl.all_horizontal(pl.col(str(i)).eq_missing(header[i]) for i in wanted)
            yield batch.filter(pl.col("line") > header_line, ~again | (len(wanted) == 1))
        if short:
            notice(
                f"{text.name}, line {short[0]}: the row has fewer cells than the header, and the "
                f"last ones are taken to be empty (rows like that: {len(short):,})."
            )

    body = cells[at + 1 :]
    sample = [[row[i] for row in body if i < len(row) and row[i]] for i in range(len(header))]
    return Table(text.name, "csv", "line", header, sample, read)


def _regular(
    block: tuple[int, str], separator: str, width: int, wanted: Sequence[int]
) -> pl.DataFrame | None:
    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")' if '"' in block[1] else f"[^{mark}]*"
    lines = split_lines(*block).filter(pl.col("text").str.contains(f'[^\\s"\\x1a{mark}]'))
    if width > 500 or separator == " " or lines.is_empty():  # 500 keeps the expression small
        return None
    if not lines["text"].str.contains(f"^{cell}(?:{mark}{cell}){{{width - 1}}}$").all():
        return None
    body = block[1] if len(lines) == block[1].count("\n") + 1 else "\n".join(lines["text"])
    header = separator.join(f'"{i}"' for i in range(width))
    content = f"{header}\n{body}\n".encode()
    batch = pl.read_csv(content, separator=separator, columns=list(wanted), infer_schema=False)
    return batch.with_columns(lines["line"])


def _irregular(
    rows: Sequence[tuple[int, list[str]]], width: int, wanted: Sequence[int]
) -> pl.DataFrame:
    too_many = f"it has more cells than the header's {width}"
    cells = [
        (
            line,
            _OPEN_QUOTE if not row else too_many if "".join(row[width:]).strip() else None,
            *(row[i] if i < len(row) else None for i in wanted),
        )
        for line, row in rows
    ]
    schema = {"line": pl.UInt32, "fault": pl.String} | dict.fromkeys(map(str, wanted), pl.String)
    return pl.DataFrame(cells, schema, orient="row")


def _rows(
    name: str, block: tuple[int, str], later: Iterator[tuple[int, str]], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """A block's rows that are not blank. One that runs past its end takes in `later` blocks.

    A line with broken quotes gives a row without cells.
    """
    first, waiting = block[0], deque(block[1].split("\n"))
    mark = re.escape(separator)
    padded_quote = re.compile(rf'((?<!")"(?:"")*|(?:^|{mark}) *"") +(?={mark}|$)')

    def lines() -> Iterator[str]:
        while waiting or (more := next(later, None)):
            if not waiting and more:
                waiting.extend(more[1].split("\n"))
            line = waiting.popleft()
            yield (padded_quote.sub(r"\1", line) if '" ' in line else line) + "\n"

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    while waiting:
        line = first + reader.line_num
        try:
            row = next(reader)
        except csv.Error as error:
            if "field limit" in str(error):
                raise limits.too_long(f"{name}, line {line}", "a quoted cell", limits.ROW) from None
            if first + reader.line_num > line + 1:  # no telling where the next row starts
                raise InputError(
                    f"{name}, line {line}: {_OPEN_QUOTE}. Put the whole cell in quotes, and write "
                    'a quote inside it as "".'
                ) from None
            yield line, []
            continue
        if "".join(row).replace("\x1a", "").strip():
            yield line, row
