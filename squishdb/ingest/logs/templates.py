"""From shapes to templates: finding the plain words that are values, such as users' names.

To merge two kinds of line hides a step from every pattern, and to keep one kind apart only adds an
event. So a word gives way only on evidence: the less its place suggests a value, the more
different words must have been seen there.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from squishdb.ingest.logs.shapes import VALUE

ANY = "\x02"
"""Stands for a value or for one word."""
WILDCARD = "<*>"

_MANY = 12
"""Different words that make a value of any place."""
_SENTENCE = 5
"""With so many words around it, a place that has held one value holds only values."""
_LEARNT_FROM = 20_000
"""Shapes in one round."""
_ROUNDS = 3

_WORD = re.compile(rf"""((?<==)"[^"]*"|(?<==)'[^']*'|[{VALUE}{ANY}]|/?\w+(?:[-./@$']\w+)*)""")
_SEVERAL = re.compile(rf"[{VALUE}{ANY}](?:[ ,:]*[{VALUE}{ANY}])*")
_OUTCOME = re.compile(
    r"""(?i)["']?(ok|success(ful)?|succeeded|fail(ed|ure|s)?|error|fatal|denied|refused"""
    r"""|rejected|declined|timeout|aborted|crashed|not)["']?"""
)
_TRUTH = re.compile(r"(?i)true|false")
_BEFORE_OUTCOME = re.compile(
    r"(?i).*(ok|succe|fail|err|valid|result|status|allow|health|found|pass|hit|paid|done).*"
)
_STATE = re.compile(
    r"""["']?(\w{2,}(ed|ing)|[A-Z_]{2,}|(?i:start|stop|begin|end|done|sent|paid|up|down|on|off"""
    r"""|open|close|complete|ready|new))["']?"""
)
_VALUE_LIKE = re.compile(r"[a-f]{1,5}|[A-F]{1,5}|\(?null\)?|.*[a-z][./@][a-z].*|/.+")
_BEFORE_STATE = re.compile(r"(?i).*(state|status|step|stage|phase|event|action|op|result|type)")
_BEFORE_NAME = re.compile(r"(?i)user(name)?|account|login|customer|host(name)?|file|id|name|for|by")
_PREPOSITIONS = {"from", "to", "on", "in", "at", "of", "as", "with"}

Words = tuple[str, ...]
"""A shape, split. Its words are at the odd places, and what stands between them at the even."""


class Templates:
    """In a fixed order. A shape gets the first that fits, so later ones never change its event."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.all: list[str] = []
        self._numbers: dict[str, int] = {}
        self._wildcard_places: dict[Words, set[tuple[int, ...]]] = defaultdict(set)
        """By what stands between the words, the places where some template has `ANY`."""
        for template in known:
            self._add(template)

    def events(self, shapes: Sequence[str]) -> list[str]:
        """The event of each of these distinct shapes. Those that fit no template get new ones."""
        found = {shape: self._first_fitting(shape) for shape in shapes}
        for _ in range(_ROUNDS):
            left = sorted(shape for shape, template in found.items() if template is None)
            sample = left[:: len(left) // _LEARNT_FROM + 1]
            learnt = _learn([_split(shape) for shape in sample])
            for words in sorted(learnt, key=lambda words: (-words.count(ANY), words)):
                if self._first_fitting(template := "".join(words)) is None:
                    self._add(template)
            if learnt:
                found.update((shape, self._first_fitting(shape)) for shape in left)
            if not learnt or len(sample) == len(left):
                break
        templates = [found[shape] or self._add(shape) for shape in shapes]
        events = {template: event_of(template) for template in set(templates)}
        return [events[template] for template in templates]

    def _add(self, template: str) -> str:
        if template not in self._numbers:
            self._numbers[template] = len(self.all)
            self.all.append(template)
            if ANY in template:
                words = _split(template)
                self._wildcard_places[words[::2]].add(
                    tuple(i for i, w in enumerate(words) if w == ANY)
                )
        return template

    def _first_fitting(self, shape: str) -> str | None:
        fitting = [shape]
        if self._wildcard_places:
            words = _split(shape)
            for places in self._wildcard_places.get(words[::2], ()):
                if not any(_is_outcome(words, i) for i in places):
                    fitting.append("".join(_with_wildcards(words, places)))
        known = [each for each in fitting if each in self._numbers]
        return min(known, key=self._numbers.__getitem__) if known else None


def event_of(template: str) -> str:
    return _SEVERAL.sub(WILDCARD, template)


def _is_outcome(words: Words, place: int) -> bool:
    """Whether the word must never give way, so that a failure cannot pass for a known line."""
    if _TRUTH.fullmatch(words[place]):
        if place == 1 or _BEFORE_OUTCOME.fullmatch(words[place - 2]):
            return True
        # Alone, `locked=true` is the news. Among other flags it is part of a state.
        flags = sum(bool(_TRUTH.fullmatch(word)) for word in words[1::2])
        return flags == 1 and words[place - 2].endswith("ed")
    return bool(_OUTCOME.fullmatch(words[place]))


def _split(shape: str) -> Words:
    return tuple(_WORD.split(shape))


def _with_wildcards(words: Words, places: Iterable[int]) -> Words:
    opened = list(words)
    for i in places:
        opened[i] = ANY
    return tuple(opened)


def _learn(shapes: list[Words]) -> set[Words]:
    """The templates with `ANY` that these shapes speak for."""
    frames = defaultdict[Words, set[Words]](set)
    for words in shapes:
        frames[words[::2]].add(words)
    learnt: set[Words] = set()
    for alike in frames.values():
        if len(alike) > 1:
            alike = set(_merged_at_once(alike))
            for _ in range(2):
                for place in range(1, len(next(iter(alike))), 2):
                    alike = set(_merged(alike, [(place,)] * len(alike)))
            learnt.update(words for words in alike if ANY in words)
    return learnt


def _merged_at_once(alike: set[Words]) -> Iterator[Words]:
    """Shapes can differ in several values, and then no two need differ in only one."""
    if len(alike) > _MANY:
        seen = Counter(each for words in alike for each in enumerate(words))
        rare = [
            tuple(i for i in range(1, len(words), 2) if seen[i, words[i]] * _MANY <= len(alike))
            for words in alike
        ]
        alike = set(_merged(alike, rare))
    likely = [
        tuple(i for i in range(1, len(words), 2) if _words_needed(words, i) < _MANY)
        for words in alike
    ]
    return _merged(alike, likely)


def _merged(alike: Iterable[Words], places: Iterable[tuple[int, ...]]) -> Iterator[Words]:
    """Of shapes that agree outside their `places`, open those places that hold values."""
    groups = defaultdict[tuple[Words, tuple[int, ...]], list[Words]](list)
    for words, own in zip(alike, places, strict=True):
        groups[_with_wildcards(words, own), own].append(words)
    for (rest, own), group in groups.items():
        fixed = sum(word not in (VALUE, ANY) for word in rest[1::2])
        # A word or two in common do not make one kind of line out of sentences that differ.
        keyed = sum("=" in rest[i - 1] for i in own)
        if len(group) > 1 and fixed:
            values = [i for i in own if _are_values(group, i, fixed)]
            if len(values) - keyed <= fixed:
                for words in group:
                    yield _with_wildcards(words, (i for i in values if not _is_outcome(words, i)))
                continue
        yield from group


def _are_values(group: list[Words], place: int, fixed: int) -> bool:
    """Whether the words at a place are values, in shapes that have `fixed` words in common."""
    words, seen = group[0], {each[place] for each in group}
    plain = {each[place] for each in group if not _is_outcome(each, place)} - {VALUE, ANY}
    masked = VALUE in seen or ANY in seen
    if not plain or len(seen) < 2:
        return False
    if len(plain) > 1 and all(map(_TRUTH.fullmatch, plain)):
        return True
    enough = _words_needed(words, place)
    if masked and (ANY in seen or all(map(_VALUE_LIKE.fullmatch, plain))):
        return True
    if masked and words[place - 1].rstrip().endswith("="):
        return True
    states = sum(bool(_STATE.fullmatch(word)) for word in plain)
    if (2 if enough <= 3 else 3) * states > len(plain) and len(plain) < 4 * _MANY:
        return False
    return (masked and fixed >= _SENTENCE) or len(plain) + masked * (enough // 2) >= enough


def _words_needed(words: Words, place: int) -> int:
    """How many different words make a value of this place."""
    gap, before = words[place - 1], words[place - 2] if place > 1 else ""
    if _BEFORE_STATE.fullmatch(before):
        return 4 * _MANY
    if gap.rstrip().endswith("=") or _TRUTH.fullmatch(words[place]) or gap.endswith(("'", '"')):
        return 4
    if gap in (" ", ": ", ":") and _BEFORE_NAME.fullmatch(before):
        return 3
    return 6 if gap == " " and before in _PREPOSITIONS else _MANY
