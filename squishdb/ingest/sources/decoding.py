"""A file as text: its encoding found, and every line ending in a line feed."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, dropwhile, islice, pairwise

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources.files import File

_MARKS = {  # UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# What other code pages look like when read as cp1252, and western text does not.
_NOT_WESTERN = re.compile(
    "[\ufffdƒ¨¦¤¬¯\xb8\u02c6\u02dc]|[À-ÿ¡¢¥ª±¶¹º¼-¿]{4}|[¢¥±³¹¼-¾][À-ÿ]|[a-z][¡-£¥±³¹¼-¿][a-zÀ-ÿ]"
)
_STRAY = re.compile("[\udc80-\udcff]")
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Text:
    def __init__(self, file: File, encoding: str | None) -> None:
        self.file, self.name, self.given_encoding = file, file.name, encoding
        self.prose = False
        """Whether a guess at the code page will do: it has many words to go by, and few to harm."""
        self.mixed = False
        """Whether many programs may have written it, each in its own encoding, as with a log."""
        self.ends_in_line = False
        """Whether `blocks` has come to the end, and found no line feed there."""

    @cached_property
    def sample(self) -> str:
        """The first lines, decoded well enough to tell the format by."""
        head = self._after_hole(128 * 1024) if self.has_hole else self.file.head(128 * 1024)
        text = head.decode(self._declared or "utf-8", "replace").lstrip("\ufeff")
        text = re.sub("\r\n?", "\n", text)
        return (text.rpartition("\n")[0] or text) if len(head) == 128 * 1024 else text

    @property
    def has_hole(self) -> bool:
        """Whether it starts with zeros, as a log does that was truncated while it was written."""
        return self.file.head(8) == bytes(8)

    def _after_hole(self, size: int) -> bytes:
        pieces = dropwhile(lambda piece: piece.count(0) == len(piece), self.file.pieces(size))
        return b"".join(islice(pieces, 2)).lstrip(b"\0")[:size]

    def pieces(self) -> Iterator[str]:
        return self._mended(self._decoded("surrogateescape")) if self.mixed else self._decoded()

    def _mended(self, pieces: Iterator[str]) -> Iterator[str]:
        line, told = 1, False
        for piece in pieces:
            if not piece.isascii() and (stray := _STRAY.search(piece)):
                if not told:
                    first, told = line + piece.count("\n", 0, stray.start()), True
                    notice(
                        f"{self.name}: bytes that are not valid {self._encoding} are read as "
                        f"cp1252, first in line {first}; --encoding names another encoding."
                    )
                piece = piece.translate(_AS_CP1252)
            line += piece.count("\n")
            yield piece.replace("\0", "")

    def _decoded(self, errors: str = "strict") -> Iterator[str]:
        encoding, line = self._encoding, 1
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        try:
            for piece in self.file.pieces():
                # Files that were joined have byte-order marks in the middle too.
                text = newlines.decode(piece).replace("\ufeff", "")
                yield text
                line += text.count("\n")
            yield newlines.decode(b"", final=True)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            raise InputError(
                f"{self.name}, line {line}: the text is not valid {encoding}. Mend that line, or "
                "name the right encoding with --encoding."
            ) from None

    def blocks(self, longest: int) -> Iterator[tuple[int, str]]:
        """Runs of whole lines without the last line feed, each with its first line's number."""
        line, size, self.ends_in_line = 1, 0, False
        begun: list[str] = []
        for piece, following in pairwise(chain(filter(None, self.pieces()), [""])):
            if not following and not piece.endswith("\n"):
                piece, self.ends_in_line = piece + "\n", True
            whole, newline, rest = piece.rpartition("\n")
            if size + (piece.find("\n") if newline else len(piece)) > longest:
                raise limits.too_long(f"{self.name}, line {line}", "the line", longest)
            if newline:
                block, begun, size = "".join([*begun, whole]), [], 0
                yield line, block
                line += block.count("\n") + 1
            begun.append(rest)
            size += len(rest)

    def lines(self, separator: str | None = None) -> Iterator[pl.DataFrame]:
        """Batches of `line` and `text`, without the blank lines."""
        between = re.compile(rf"[\s,;{re.escape(separator or '')}]")
        for first, block in self.blocks(limits.LINE):
            # Splitting copies a block many times, so a vast event is refused before that.
            for end in range(limits.MIB, len(block), limits.MIB):
                if not between.search(block, end - limits.MIB, end):
                    line = first + block.count("\n", 0, end)
                    raise limits.event_too_long(f"{self.name}, line {line}")
            lines = split_lines(first, block).with_columns(pl.col("text").str.strip_chars())
            yield lines.filter(pl.col("text") != "")

    @cached_property
    def _declared(self) -> str | None:
        head = self.file.head(200)
        for mark, encoding in _MARKS.items():
            if head.startswith(mark):
                return encoding
        if self.given_encoding:
            return self.given_encoding
        for encoding, zeros, rest in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if head[zeros::2].count(0) > len(head) // 4 and not head[rest::2].count(0):
                return encoding
        if declared := _XML_DECLARATION.match(head):
            try:
                head.decode(declared[1].decode(), "replace")
            except (LookupError, UnicodeError):
                raise InputError(
                    f"{self.name} declares the unknown encoding {declared[1].decode()}. Name the "
                    "right one with --encoding."
                ) from None
            return declared[1].decode()
        return None

    @cached_property
    def _encoding(self) -> str:
        if self._declared or self.mixed:
            return self._declared or "utf-8"
        decoder, offset = codecs.getincrementaldecoder("utf-8")(), 0
        had_utf8 = False
        try:
            for piece in self.file.pieces():
                had_utf8 |= not decoder.decode(piece).isascii()
                offset += len(piece)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return "utf-8" if had_utf8 else self._code_page(offset, error.object, error.start)
        return "utf-8"

    def _code_page(self, offset: int, piece: bytes, start: int) -> str:
        """The encoding of a file whose first byte that is not UTF-8 is `piece[start]`."""
        near = piece[max(0, start - 20_000) : start + 200_000]
        foreign = len(re.findall(rb"[\x80-\xff]", near))
        if 2 * sum(map(len, _UTF8_CHARACTER.findall(near))) > foreign:
            return "utf-8"  # with stray bytes, which `pieces` reports
        guess: str | None = "cp1252"
        if _NOT_WESTERN.search(near.decode("cp1252", "replace")):
            from charset_normalizer import from_bytes

            best = from_bytes(near.rpartition(b"\n")[0] or near).best()
            guess = best.encoding if best else None
            if not (guess and self.prose):
                line = 1 + piece.count(b"\n", 0, start) + self._lines_before(offset)
                raise InputError(
                    f"{self.name}, line {line}: the text is neither UTF-8 nor cp1252. Name its "
                    f"encoding with --encoding{f'; it may be {guess}' if guess else ''}."
                )
        assert guess
        word = re.search(r"\w*[^\0-\x7f]+\w*", near.decode(guess, "replace"))
        example = f", which gives {quoted(word[0])}" if word else ""
        notice(f"{self.name} is not UTF-8. Read as {guess}{example}; --encoding names another.")
        return guess

    def _lines_before(self, offset: int) -> int:
        pieces = zip(range(0, offset, limits.MIB), self.file.pieces(limits.MIB), strict=False)
        return sum(piece.count(b"\n") for _, piece in pieces)


def split_lines(first: int, block: str) -> pl.DataFrame:
    lines = pl.Series("text", [block]).str.split("\n").explode()
    return lines.to_frame().with_row_index("line", first)


def ends_as_usual(texts: pl.Series) -> bool:
    """A last text without a line feed counts as whole if another differs only in numbers."""
    forms = texts.fill_null("").str.replace_all(r"\w*\d\w*", "0")
    return forms[-1] in forms[:-1] or not forms[-1].strip()
