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
from squishdb.ingest.formats.shared.format import FileFormat, Hints, Input, Sign
from squishdb.ingest.formats.shared.formula_guards import FormulaGuards, unguarded
from squishdb.ingest.formats.shared.header import find_header
from squishdb.ingest.messages import notice, quoted, warn
from squishdb.ingest.sources.decoding import ends_as_usual, split_lines
from squishdb.ingest.table import Table, no_events

_SEPARATORS = ",;\t|"
_OPEN_QUOTE = "a cell opens with a quote and does not end with one"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(\n|$)', re.IGNORECASE)


def _sample_rows(sample: str, given: str | None, hints: Hints) -> tuple[str, list[list[str]]]:
    """The separator that suits a file's first lines best, and the rows that it gives."""
    declared = _SEP_LINE.match(sample)

    def parsed(separator: str) -> tuple[str, list[list[str]]]:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        rows = ([cell.strip() for cell in row] for row in islice(reader, bool(declared), 200))
        return separator, list(filter(any, rows))

    def merit(candidate: tuple[str, list[list[str]]]) -> tuple[int, int, int]:
        rows = candidate[1] or [[]]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = max(hints.header_score(row) for row in rows[:50])
        return named if named > 1 else 0, count if width > 1 else 0, width

    marked = declared[1] if declared and declared[1].isascii() and declared[1] != '"' else None
    best = max(map(parsed, given or marked or _SEPARATORS), key=merit)
    if not (given or marked or merit(best)[1]):
        _, rows = spaced = parsed(" ")
        even = len(rows) > 1 and len(set(map(len, rows))) == 1
        if (even and hints.header_score(rows[0]) > 1) or _has_row_names(rows, sample, hints):
            return spaced
    return best


def _has_row_names(rows: Sequence[Sequence[str]], sample: str, hints: Hints) -> bool:
    """R's `write.table` starts each row with its name, and leaves that out of the header."""
    header, *body = rows or [[]]
    if len(body) < 2 or any(len(row) != len(header) + 1 for row in body):
        return False
    names = [row[0] for row in body]
    counting = names == [str(number + 1) for number in range(len(names))]
    quoted = re.match(r'".*"\n"', sample) and len(set(names)) == len(names)
    return any(row[-1] for row in body) and bool(
        quoted or (counting and hints.header_score(header))
    )


def looks_like_csv(source: Input, *, separator: str | None) -> bool:
    """Rows of one width under a header, or with a column of dates: not a sequence a line."""
    hints = source.hints
    _, rows = _sample_rows(source.text.sample, separator, hints)
    if not rows:
        return False
    if _has_row_names(rows, source.text.sample, hints):
        return True
    width, count = Counter(map(len, rows)).most_common(1)[0]
    even = [row for row in rows if len(row) == width]
    if width < 2 or 2 * count < len(rows):
        return False
    seen = Counter(cell for row in even for cell in row)
    unique = [row for row in even[:50] if all(seen[cell] == 1 for cell in row if cell)]
    if any(hints.header_score(row) >= 2 for row in unique):
        return True
    if any(hints.look_like_dates(column) for column in zip(*even[1:], strict=True)):
        return True
    headed = even[0] in unique and not any(cell.isdigit() for cell in even[0])
    return count == len(rows) > 3 and headed and len(seen) < width * count


def read_csv(source: Input, *, separator: str | None) -> Table:
    text = source.text
    csv.field_size_limit(max(csv.field_size_limit(), limits.ROW))
    mark, _ = _sample_rows(text.sample, separator, source.hints)
    blocks = text.blocks(limits.ROW)
    head = chain.from_iterable(_rows(text.name, block, blocks, mark) for block in blocks)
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
    if _has_row_names(cells, text.sample, source.hints):
        notice(
            f"{text.name}: the header is one cell short, so rows start with their names, as in R."
        )
        cells[0].insert(0, "")
    at = find_header(cells, source.hints)
    header_line, header = rows[at][0], cells[at]
    if at:
        notice(f"{text.name}: the header is on line {header_line}; what is above it is left out.")
    while not header[-1]:
        header.pop()
    guards = FormulaGuards()

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        blocks, short = text.blocks(limits.ROW), list[int]()
        for block in blocks:
            batch = _regular(block, mark, len(header), wanted)
            if batch is None:
                rows = list(_rows(text.name, block, blocks, mark))
                short += [n for n, row in rows if n > header_line and 0 < len(row) < len(header)]
                batch = _irregular(rows, len(header), wanted)
            # Files that were joined repeat their header.
            again = pl.all_horizontal(pl.col(str(i)).eq_missing(header[i]) for i in wanted)
            batch = batch.filter(pl.col("line") > header_line, ~again | (len(wanted) == 1))
            if text.ends_in_line and not block[1].endswith(('"', mark)):
                _warn_if_cut(text.name, batch, block[1].rpartition("\n")[2], mark)
            yield guards.taken_from(batch, wanted)
        if guards.count:
            notice(
                f"{text.name}: the ' that keeps a spreadsheet from running a cell such as '-1 is "
                f"taken off ({guards.count:,})."
            )
        if short:
            notice(
                f"{text.name}, line {short[0]}: the row has fewer cells than the header, and the "
                f"last ones are taken to be empty (rows like that: {len(short):,})."
            )

    body = cells[at + 1 :]
    sample = [[row[i] for row in body if i < len(row) and row[i]] for i in range(len(header))]
    sample = [guards.taken_from_sample(i, values) for i, values in enumerate(sample)]
    return Table(text.name, "csv", "line", list(map(unguarded, header)), sample, read)


def _warn_if_cut(name: str, batch: pl.DataFrame, last_line: str, separator: str) -> None:
    """The row is kept, since many programs end a whole file without a line feed."""
    cells = next(csv.reader([last_line], delimiter=separator, skipinitialspace=True), [])
    last = str(len(cells) - 1)
    if last in batch and len(batch) and not ends_as_usual(batch[last]):
        warn(
            f"Warning: {name} may be cut short: line {batch['line'][-1]} has no line feed, and "
            f"ends in {quoted(cells[-1])}, unlike the rows before it. It is read as it is."
        )


def _regular(
    block: tuple[int, str], separator: str, width: int, wanted: Sequence[int]
) -> pl.DataFrame | None:
    if width > 500 or separator == " ":  # 500 keeps the expression small
        return None
    if '"' not in block[1] and (batch := _plain(block, separator, width, wanted)) is not None:
        return batch
    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")' if '"' in block[1] else f"[^{mark}]*"
    lines = split_lines(*block).filter(pl.col("text").str.contains(f'[^\\s"\\x1a{mark}]'))
    if lines.is_empty():
        return None
    if not lines["text"].str.contains(f"^{cell}(?:{mark}{cell}){{{width - 1}}}$").all():
        return None
    body = block[1] if len(lines) == block[1].count("\n") + 1 else "\n".join(lines["text"])
    batch = _cells(_content(body, separator, width), separator, wanted)
    return batch.with_columns(lines["line"])


def _plain(
    block: tuple[int, str], separator: str, width: int, wanted: Sequence[int]
) -> pl.DataFrame | None:
    """Of a block without quotes, whose separators alone show that it is regular, and faster."""
    content, row = _content(block[1], separator, width), f"{separator * (width - 1)}\n".encode()
    marks = content.translate(None, bytes(set(range(256)) - set(row)))
    if width == 1 or marks != row * (len(marks) // width):
        return None
    batch = _cells(content, separator, wanted)
    if batch.to_series().str.contains(r"[^\s\x1a]").sum() < len(batch):  # a row may be blank
        return None
    return batch.with_row_index("line", block[0])


def _content(body: str, separator: str, width: int) -> bytes:
    header = separator.join(f'"{i}"' for i in range(width))
    return f"{header}\n{body}\n".encode()


def _cells(content: bytes, separator: str, wanted: Sequence[int]) -> pl.DataFrame:
    return pl.read_csv(content, separator=separator, columns=list(wanted), infer_schema=False)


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
    # It takes in each quoted cell whole, so that nothing within one passes for padding.
    padded = re.compile(rf"""((?:^|{mark}) *"(?:[^"]|"")*+"?)(?: +(?={mark}|$))?""")
    line = first

    def lines() -> Iterator[str]:
        while waiting or (more := next(later, None)):
            if not waiting and more:
                waiting.extend(more[1].split("\n"))
            text = waiting.popleft()
            if '" ' in text:
                opened = '"' * (first + reader.line_num > line)  # by an earlier line of the row
                text = padded.sub(r"\1", opened + text)[len(opened) :]
            yield text + "\n"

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


FORMAT = FileFormat(
    "csv",
    ("separator",),
    read=read_csv,
    suffixes=(".csv", ".tsv"),
    recognise=looks_like_csv,
    sign=Sign.COLUMNS,
)
