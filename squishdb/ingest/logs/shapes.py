"""A message's shape: what is left once all that is a value by its look alone is masked."""

import polars as pl

from squishdb.ingest.times.dates import MONTHS

VALUE = "\x01"
"""Stands for a masked value. Shapes have no other control characters."""
EMPTY = "(no message)"

_CHARACTERS_READ, _LONGEST = 4000, 400
_CACHE_SIZE = 50_000
_V = VALUE
_PART = r"[0-9A-Za-z_]"
_JOIN = r"(?:[-~@+/\\#$%&]+|\.)"
_WITH_DIGIT = rf"(?:{_PART}+{_JOIN})*[A-Za-z_]*[0-9]{_PART}*(?:{_JOIN}{_PART}+)*"
_END = r"(?-u:\b)"
_BEFORE = r"""(^|[\s=:,;|(\[<"'])"""
_REST = r"""(?:[:.]*[^\s,;()\[\]<>"':.])*"""
_DOT = "\x03"
"""In place of a dot that the rules must not take for a host's."""
_HEX = rf"(?:{_END}[a-fA-F]{{1,4}}{_END}|{_V})"
_NAMES = "|".join(map(str.title, MONTHS)) + "|Mon|Tue|Wed|Thu|Fri|Sat|Sun"
_DOMAINS = "com|net|org|edu|gov|io|local"
_UNITS = (
    "[kKMGTP]i?[bB](?:/s|ps)?|B|[bB]ytes?|[mnuµ]?s|m?secs?|(?:milli|micro|nano)?seconds?|millis"
    "|mins?|minutes?|hours?|days?|[kMG]Hz|[AP]M|UTC|GMT|[A-Z]{1,2}[SD]T"
)

# Each rule can build on what those before it have masked.
_RULES = {
    r"[\s\x00\x02-\x1f\x7f]+": " ",
    rf"{_END}[a-z]+://{_REST}": _V,  # a URL
    rf"{_END}[A-Za-z]:\\{_REST}": _V,  # paths
    rf"{_BEFORE}(?:(?:~|\.\.?)/\w|(?:~|\.\.?)?/(?:[\w.@-]+/|/?{_V})){_REST}": f"${{1}}{_V}",
    r"[\w.+-]+@[\w-]+(?:\.[\w-]+)+": _V,  # an address for mail
    # Hosts and packages. A class has a capital, and stays; so does the likes of order.item.added.
    r"^([a-z_]+\.[a-z_]+)\.([a-z_]+)$": f"${{1}}{_DOT}${{2}}",
    r"\.([a-z]{2,}ed|error|failure|success|timeout|start|end)( |$)": f"{_DOT}${{1}}${{2}}",
    rf"{_BEFORE}(?:[a-z][a-z-]*(?:\.[a-z][a-z-]*){{2,}}|(?:[A-Za-z-]+\.)+(?:{_DOMAINS}))"
    r"(\.?(?:$|[^\w.(=]))": f"${{1}}{_V}${{2}}",
    rf"(?:localhost|{_END}[a-z-]+(?:\.[a-z-]+)+):{_V}": _V,
    _DOT: ".",
    rf"[\w-]+-\[{_V}\]": _V,  # a range of hosts
    # Hexadecimal numbers that happen to have no digit.
    rf"{_END}(?:(?:[A-Za-z]+[-_])+[a-f]{{5,}}|[a-f]{{6,}}|[A-F]{{6,}}){_END}": _V,
    rf"(?:{_HEX}::?){{2,}}{_HEX}": _V,
    rf"{_END}(?:(?:{_NAMES}),? )+{_V}": _V,
    rf"{_V}(?: ?(?:{_UNITS}){_END}|%| \*{{2,}})+": _V,
    rf"(^|[^\w{_V}>)\]])(?:[-+~$#]|\*{{2,}} ){_V}": f"${{1}}{_V}",  # a sign
    rf"(^| )[<>]{_V}( |$)": f"${{1}}{_V}${{2}}",
    rf"= ?(?:\(null\)|(?:null|nil|None){_END})": f"={_V}",
    r"( for user )[\w.$-]+": f"${{1}}{_V}",
    # Objects, as programs print them.
    r"(.)\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}": "${1}\x02",
    r"[\w.$]*\x02": _V,
    rf"{_V}(?:[ ,:/|#~*=@+-]*{_V}| ?\({_V}?\)|[-:]\[{_V}\])+": _V,  # a run of values is one
}


class Shapes:
    """Numbers the shapes of messages, in order of appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._recent: dict[str, int] = {}
        """By a message with its digits masked. Those are few, so the many rules seldom run."""

    def of(self, messages: pl.Series) -> pl.Series:
        """Only a message's first line counts."""
        rough = messages.str.head(_CHARACTERS_READ).str.replace(r"(?s)\n.*", "")
        rough = rough.str.replace_all(_WITH_DIGIT, VALUE)
        distinct = rough.unique(maintain_order=True)
        if len(self._recent) > _CACHE_SIZE:
            self._recent.clear()
        if new := [each for each in distinct if each not in self._recent]:
            for each, shape in zip(new, _masked(pl.Series(new)), strict=True):
                self._recent[each] = self.numbers.setdefault(shape, len(self.numbers))
        numbers = pl.Series([self._recent[each] for each in distinct], dtype=pl.UInt32)
        return numbers.gather(rough.cast(pl.Enum(distinct)).to_physical())


def _masked(texts: pl.Series) -> pl.Series:
    for pattern, replacement in _RULES.items():
        texts = texts.str.replace_all(pattern, replacement)
    return texts.str.head(_LONGEST).str.strip_chars().replace("", EMPTY)
