"""The start tags of an XES text, in batches.

A call into Python for each element would take most of an ingest's time. So expat only checks the
text. Once it is known to be well-formed, each `<` outside a comment starts a tag.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from xml.parsers import expat

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import ahead

_LATE_DECLARATION = re.compile(r"\A(\s+)(<\?xml[^>]*>)")  # XML wants it before all else
_INSIDE = r"""(?:[^>"']|"[^"]*"|'[^']*')*"""
"""A tag without its brackets. A `>` can stand between quotes."""
_WHOLE_TAG = re.compile(r"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")
_ASIDE = re.compile(
    r"<(?=[!?])(?:!--.*?-->|!\[CDATA\[.*?]]>|\?.*?\?>|!DOCTYPE[^>]*>|(!--|!\[CDATA\[|\?)(.*))",
    re.DOTALL,
)
"""What is no element. The groups match one that goes on in the next piece."""
_PLAIN = r"""^[^"' \t\n>]+ key="[^"&\t\n]*"[ \t\n]+value="[^"&\t\n]*\""""
_SLICE = 1 << 16
"""Characters. expat holds Python's lock while it reads, and the other thread needs that too."""
_SPACE = r"[ \t\n]*"
_QUOTED = r'"([^"<>&\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]|&(amp|lt|gt|quot|apos);)*"'
_ATTRIBUTE = f"<[a-z]+ key={_QUOTED} value={_QUOTED} ?/>{_SPACE}"
_EVENT = f"<event>{_SPACE}({_ATTRIBUTE})*</event>{_SPACE}"
_PLAIN_TRACES = f"^({_SPACE}<trace>{_SPACE}({_ATTRIBUTE}|{_EVENT})*</trace>)*$"

_TAG, _DEPTH = pl.col("tag"), pl.col("depth")


def start_tags(text: Text, check_root: Callable[[str, str], None]) -> Iterator[pl.DataFrame]:
    """Each `tag` as written after its `<`, with its `line` and its `depth`. The root's is 0.

    `check_root` gets the root's place and name.
    """
    line, depth = 1, 0
    for block in ahead(_blocks(_checked(text, check_root))):
        tags = block.str.split("<").explode().to_frame("tag")
        is_tag = pl.int_range(pl.len()) > 0
        closes = is_tag & _TAG.str.starts_with("/")
        tags = tags.with_columns(
            feeds=_TAG.str.count_matches("\n", literal=True),
            starts=is_tag & ~closes,
            step=pl.when(closes).then(-1).otherwise(is_tag & ~_TAG.str.contains(f"^{_INSIDE}/>")),
        )
        found = tags.select(
            "tag",
            line=pl.col("feeds").cast(pl.Int64).cum_sum() - pl.col("feeds") + line,
            depth=pl.col("step").cum_sum() - pl.col("step") + depth,
        ).filter(tags["starts"])
        line, depth = line + int(tags["feeds"].sum()), depth + int(tags["step"].sum())
        if len(deep := found.filter(_DEPTH >= limits.XML_DEPTH)):
            raise InputError(
                f"{text.name}, line {deep['line'][0]}: elements are nested past the limit of "
                f"{limits.XML_DEPTH} levels. Remove the nested attributes."
            )
        yield found


def is_named(*names: str) -> pl.Expr:
    """Whether a `tag` has one of these names, with any prefix."""
    return _TAG.str.contains(rf"^([^ \t\n/>]*:)?({'|'.join(names)})[ \t\n/>]")


def may_have_key(keys: Iterable[str]) -> pl.Expr:
    """True for each `tag` that has one of these for its `key`, and for few others."""
    listed = "|".join(map(pl.escape_regex, keys))
    return _TAG.str.contains(
        rf"""key[ \t\n]*=[ \t\n]*("({listed})"|'({listed})'|"[^"]*[&\t\n]|'[^']*[&\t\n])"""
    )


def keys_and_values(tags: pl.Series) -> pl.DataFrame:
    """The `element`, `key` and `value` of each. expat reads those with entities or another form."""
    parts = tags.str.splitn('"', 5)
    key, value = parts.struct[1].alias("key"), parts.struct[3].alias("value")
    if len(others := (~tags.str.contains(_PLAIN)).arg_true()):
        found = attributes_of(tags.gather(others))
        for column in (key, value):
            column.scatter(
                others, pl.Series([each.get(column.name) for each in found], dtype=pl.String)
            )
    element = parts.struct[0].str.strip_suffix(" key=").alias("element")
    if len(others):
        element.scatter(others, tags.gather(others).str.extract(r"^[^ \t\n/>]+", 0))
    return pl.DataFrame([element, key, value])


def attributes_of(tags: pl.Series) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda _, attributes: found.append(attributes)
    empty = "<" + tags.str.extract(f"^{_INSIDE}", 0).str.strip_suffix("/") + "/>"
    parser.Parse(f"<all>{''.join(empty)}</all>", True)
    return found[1:]


def _checked(text: Text, check_root: Callable[[str, str], None]) -> Iterator[str]:
    """The text in pieces, each after expat has read it."""
    parser, fed = expat.ParserCreate(), 0

    def place() -> str:
        return f"{text.name}, line {parser.CurrentLineNumber}"

    def root(name: str, _: object) -> None:
        parser.StartElementHandler = None
        check_root(place(), name.rpartition(":")[2])

    def doctype(name: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or subset:
            raise InputError(
                f"{place()}: a DOCTYPE can declare entities, which are never resolved. XES needs "
                "none: remove it."
            )

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = root, doctype
    try:
        for piece in text.pieces():
            piece = piece if fed else _LATE_DECLARATION.sub(r"\2\1", piece)
            doubtful = _without_plain_traces(piece)
            # Within a long tag, expat would start it anew with each slice.
            size = _SLICE if fed - parser.CurrentByteIndex < _SLICE else len(piece) + 1
            for start in range(0, len(doubtful), size):
                parser.Parse(doubtful[start : start + size], False)
            fed += len(doubtful.encode())
            if fed - parser.CurrentByteIndex > limits.ROW:
                raise limits.too_long(place(), "a tag", limits.ROW)
            yield piece
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{text.name}, line {error.lineno}: this is not well-formed XML "
            f"({expat.ErrorString(error.code)}). Check that the file is whole."
        ) from None


def _without_plain_traces(piece: str) -> str:
    """Traces in the form that nearly all programs write are well-formed wherever another has just
    ended. A pattern shows that much faster than expat, which then needs only their lines."""
    start, end = (find("</trace>") + len("</trace>") for find in (piece.find, piece.rfind))
    middle = pl.Series([piece[start:end]])
    if start == end or not middle.str.contains(_PLAIN_TRACES)[0]:
        return piece
    return piece[:start] + "\n" * piece.count("\n", start, end) + piece[end:]


def _blocks(pieces: Iterable[str]) -> Iterator[pl.Series]:
    """One text each, of whole tags. Only the line feeds are left of comments and the like."""
    rest = ""

    def blanked(aside: re.Match[str]) -> str:
        nonlocal rest
        if not aside[1]:
            return "\n" * aside[0].count("\n")
        rest = "<" + aside[1] + aside[2][-2:]  # which may be the start of its end
        return "\n" * aside[2][:-2].count("\n")

    for piece in pieces:
        block, rest = rest + piece, ""
        if any(
            mark in block and f"<{mark}" in block for mark in "!?"
        ):  # one character is found fast
            block = _ASIDE.sub(blanked, block)
        if (last := block.rfind("<")) >= 0 and not _WHOLE_TAG.match(block, last):
            block, rest = block[:last], block[last:]
        yield pl.Series([block])
