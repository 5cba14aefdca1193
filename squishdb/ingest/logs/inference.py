"""Finding a header from what the lines share, a field at a time from the left."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from squishdb.ingest.logs.headers import LEVELS, SYSLOG_TAG, Header
from squishdb.ingest.logs.timestamps import (
    DATED,
    EPOCH,
    TIME_OF_DAY,
    unnamed,
    with_all_zones,
    zones_in,
)

_NEARLY_ALL = 0.9
_MOST_FIELDS = 14
_BEFORE_TIME = 6
"""Fields."""

_GAP = r"(?:[ \t]*\|[ \t]*|[,:;]?[ \t]+(?:(?:-+|::?)[ \t]+){0,2}|[,:;]?$)"
_GAP_OR_COLON = rf"(?:{_GAP}|:)"
_IN_BRACKETS = r"(?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*"
_LEVEL = rf"(?P<level>(?i:{LEVELS}))"
_NAME = r"[0-9]*[A-Za-z_][^ \t|=]*?"
_ID = r"[^ \t\]|]*[0-9][^ \t\]|]*"


@dataclass(frozen=True)
class _Field:
    pattern: str
    """With the gap that follows it."""
    last: bool = False
    """Whether it ends a header."""


_LEVEL_FIELDS = (
    _Field(rf"[\[<(] *(?:[a-z_]+:)?{_LEVEL} *[\]>)]{_GAP_OR_COLON}?"),
    _Field(rf"{_LEVEL}{_GAP_OR_COLON}"),
    _Field(r"(?P<level>[VDIWEF])(?: +|/)"),
)
_TAG = _Field(rf"(?:{SYSLOG_TAG})(?: +|$)", last=True)
_WORD = _Field(rf"(?P<field>[^ \t|]+){_GAP}")
_FIELDS = (
    *_LEVEL_FIELDS,
    _Field(rf"\[(?:pid:? ?)?(?P<pid>[0-9]+)\]{_GAP_OR_COLON}?"),
    _Field(rf"\[ *(?P<thread>{_IN_BRACKETS})\]{_GAP_OR_COLON}?"),
    _Field(rf"\((?P<thread>[^()]*)\){_GAP}"),
    _Field(rf"(?P<pid>-?[0-9]+){_GAP}"),
    # With more words it is the message, and what follows are its values.
    _Field(r"(?P<field>[^ |\t]{0,60}(?: [^ |\t]+)?) *[|\t] *"),
    _Field(rf"(?:in )?(?P<logger>{_NAME})(?: *:(?: +|$)|(?: [^ ]+){{0,2}}? +- +)", last=True),
    _Field(r"(?P<logger>[A-Za-z_][A-Za-z0-9_.]*):", last=True),
    _Field(rf"(?P<logger>[A-Za-z_][A-Za-z0-9_$]*(?:\.[A-Za-z0-9_$]+)+(?::[0-9]+)?){_GAP}"),
    _Field(r"(?P<logger>[A-Za-z_][^ \t|=]*) {2,}"),
)


@lru_cache(1)  # a log is first recognised, and then read
def infer_header(lines: Sequence[str]) -> Header | None:
    """None if the lines share neither a time nor a level."""
    stamp, lines = _stamp(lines)
    needed: list[str] = []
    """What a line must have to count as one of the log's."""
    further: list[str] = []
    rests = list(lines)
    while len(needed) + len(further) < _MOST_FIELDS:
        so_far = "".join(needed + further)
        anchored = "<time>" in so_far or "<clock>" in so_far if stamp else "<level>" in so_far
        choices = _after_anchor(rests, so_far) if anchored else _up_to_anchor(stamp)
        field = next((each for each in choices if _is_shared(each, rests, so_far)), None)
        if not anchored and (field is None or len(needed) > _BEFORE_TIME):
            if not stamp:
                return None
            needed = [rf"(?:(?P<prefix>.{{0,200}}?)[ \t|])??{stamp.pattern}"]
            rests = _rests_after(needed[0], lines)
            continue
        if field is None:
            break
        (further if anchored else needed).append(field.pattern)
        rests = _rests_after(field.pattern, rests)
        if anchored and field.last and not any(_is_shared(e, rests, so_far) for e in _LEVEL_FIELDS):
            break
    optional = "".join(f"(?:{each}" for each in further) + ")?" * len(further)
    return Header(_with_distinct_names("^" + "".join(needed) + optional))


def _stamp(lines: Sequence[str]) -> tuple[_Field | None, Sequence[str]]:
    """The time that most lines have near their start, and those lines."""
    best: tuple[_Field | None, Sequence[str]] = None, lines
    least = len(lines) / 2
    for field in _stamp_fields(lines):
        within = re.compile(rf"(?:^|[ \t|\]]){field.pattern}")
        if not any(within.search(line, 0, 250) for line in lines[:: len(lines) // 20 + 1]):
            continue
        # It is a message's own time if it comes after many words.
        found = [
            line
            for line in lines
            if (at := within.search(line, 0, 250))
            and len(re.sub(r"\[.*\]", "-", line[: at.start()]).split()) <= _BEFORE_TIME
        ]
        if len(found) >= least:
            best, least = (field, found), len(found) / _NEARLY_ALL
    return best


def _stamp_fields(lines: Sequence[str]) -> Iterator[_Field]:
    """Each kind of time: bare, in brackets, or sharing its brackets with a process or thread."""
    stamps = [*(f"(?P<time>{unnamed(each)})" for each in DATED), f"(?P<time>{EPOCH})"]
    if zones_in(lines):
        stamps = list(map(with_all_zones, stamps))
    bracketed = _share(r".{0,20}\[", lines) >= 0.5
    for stamp in [*stamps, f"(?P<clock>{TIME_OF_DAY})"]:
        gap = (
            _GAP if unnamed(DATED[-1]) in stamp else _GAP_OR_COLON
        )  # a colon would be its seconds'
        yield _Field(rf"(?:\[ *{stamp} *\]{_GAP_OR_COLON}?|[*]?{stamp.replace('>', '_>', 1)}{gap})")
        if bracketed:
            yield _Field(rf"\[{stamp}:? #?(?P<thread>[^\]]+)\]{_GAP_OR_COLON}")


def _up_to_anchor(stamp: _Field | None) -> list[_Field]:
    if stamp:
        return [stamp, *_FIELDS[:6], _WORD]
    return [*_LEVEL_FIELDS[:2], *_FIELDS[4:6], _Field(rf"(?P<elapsed>[0-9]+){_GAP}")]


def _after_anchor(rests: Sequence[str], so_far: str) -> Iterator[_Field]:
    if _share(r"[^ :]+\[[0-9]+\]:", rests) > 0.2:
        yield _TAG
    key = Counter(found[1] for rest in rests if (found := re.match(r"\[?([A-Za-z]\w*)=", rest)))
    for name, _ in key.most_common(1):
        if name.isascii() and name[-1] != "_" and name not in ("message", "template", "time"):
            yield _Field(rf"{name}=(?P<{name}>{_ID}){_GAP}")
            yield _Field(rf"\[{name}=(?P<{name}>[^ \]]*)\]{_GAP}")
    yield from _FIELDS
    # A plain word is a field only if something that surely is one comes after it.
    level = rf"(?:[^ \t|]+{_GAP}){{1,4}}[\[<(]?(?:{LEVELS})\b"
    if "<level>" not in so_far and _share(level, rests) >= _NEARLY_ALL:
        next_to = _share(rf"[A-Za-z_][^ \t|]*{_GAP}[\[<(]?(?:{LEVELS})\b", rests) >= _NEARLY_ALL
        yield _Field(_WORD.pattern.replace("<field>", "<logger>")) if next_to else _WORD
    elif _share(r"[^ ]+ +[^ :]+\[[0-9]+\]:", rests) > 0.2:
        yield _Field(_WORD.pattern.replace("<field>", "<host>"))


def _is_shared(field: _Field, rests: Sequence[str], so_far: str) -> bool:
    """Whether nearly all lines go on with this field, and most have something left after it."""
    if "<level>" in field.pattern and "<level>" in so_far:
        return False
    left = _rests_after(field.pattern, rests)
    share = 0.6 if field is _TAG else _NEARLY_ALL
    return len(left) >= share * len(rests) and 2 * sum(map(bool, left)) > len(left)


def _rests_after(pattern: str, texts: Sequence[str]) -> list[str]:
    start = re.compile(pattern)
    return [text[found.end() :] for text in texts if (found := start.match(text))]


def _share(pattern: str, texts: Sequence[str]) -> float:
    return len(_rests_after(pattern, texts)) / max(1, len(texts))


def _with_distinct_names(pattern: str) -> str:
    """A second `pid` is a thread, a second `thread` a context, and other repeats are numbered."""
    seen = Counter[str]()

    def name(found: re.Match[str]) -> str:
        name = found[1]
        for first, second in (("pid", "thread"), ("thread", "context")):
            name = second if name == first and seen[first] else name
        seen[name] += 1
        return f"(?P<{name}{seen[name] if name == 'field' or seen[name] > 1 else ''}>"

    return re.sub(r"\(\?P<(\w+)>", name, pattern)
