"""`--via`: the sequences behind a thing on the map. docs/map-picture.md has the language."""

import re
from collections.abc import Callable

import numpy as np

from squishdb.errors import DatabaseError, OptionError
from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.model.map import OUTSIDE
from squishdb.model.outcomes import OPEN
from squishdb.selecting.maps.deviations import KINDS, deviations_of, visits_at
from squishdb.selecting.maps.walks import Walks, stored_walks
from squishdb.selecting.outcomes import Endings
from squishdb.selecting.snapshot import Snapshot

_FORMS = (
    "stages in a row ('2 3', 'start 1 5 end'), a step ('2.3'), 'missing 2.3', 'earlier 2.3', "
    "'later 2.3', 'skipped 2.3', "
    "'jump 2 5', 'extra 2 3 EVENT', 'exact', 'outcome EVENT' or 'open'"
)
_TERM = re.compile(r"([0-9]{1,9})(?:\.([0-9]{1,9}))?")


def way_text(*stages: int) -> str:
    words = ["start" if stage == OUTSIDE else str(stage) for stage in stages[:-1]]
    return " ".join([*words, "end" if stages[-1] == OUTSIDE else str(stages[-1])])


def going_via(
    snapshot: Snapshot, run: int | None, text: str, numbers: Array, endings: Callable[[], Endings]
) -> Array:
    """For each of these stored sequences, which `endings` is about, whether it goes that way."""
    own = text.strip()
    is_negated, own = own.startswith("!"), own.removeprefix("!").strip()
    word, rest = [*own.split(maxsplit=1), "", ""][:2]
    if (word, bool(rest)) in (("open", False), ("outcome", True)):
        outcomes, of_each = endings()
        return (of_each == (_outcome(outcomes.events, rest) if rest else OPEN)) != is_negated
    walks = _walks(snapshot, run)
    flags = np.zeros(len(snapshot.log), bool)
    flags[walks.mined(snapshot.log).numbers[_Reader(snapshot, walks, text).owners(word, rest)]] = 1
    return flags[numbers] != is_negated


def events_via(
    snapshot: Snapshot, run: int | None, text: str, outcomes: tuple[str, ...]
) -> list[str]:
    """The events of the stages, steps and outcomes that a valid way names."""
    word, rest = [*text.strip().removeprefix("!").split(maxsplit=1), "", ""][:2]
    if word in ("open", "outcome"):
        return [outcomes[_outcome(outcomes, rest)]] if rest else list(outcomes)
    words, log = [word, *rest.split(maxsplit=2 if word == "extra" else -1)], snapshot.log
    events = [log.names[log.symbol_for("--via", words.pop())]] if word == "extra" else []
    for found in filter(None, map(_TERM.fullmatch, words)):
        for slot in _walks(snapshot, run).slots:
            if slot.stage == int(found[1]) and int(found[2] or slot.number) == slot.number:
                events += slot.events
    return events


def arrow(snapshot: Snapshot, run: int | None, text: str) -> tuple[Walks, int, int]:
    """The map's walks, and the two stages that `--fork` names."""
    if not re.fullmatch(r"(start|[0-9]+) (end|[0-9]+)", " ".join(words := text.split())):
        raise OptionError(f"--fork takes an arrow of the map, as in '2 3', not \"{text}\".")
    reader = _Reader(snapshot, walks := _walks(snapshot, run), text)
    return walks, reader.term(words[0], "start")[0], reader.term(words[1], "end")[0]


def _outcome(events: tuple[str, ...], text: str) -> int:
    for names in (events, [*map(label, events)]):
        if text in names:
            return names.index(text)
    known = f"They are {', '.join(map(label, events))}." if events else "None is known."
    raise OptionError(f"For --via, {text} is no outcome. {known} `map --outcome EVENT` names them.")


def _walks(snapshot: Snapshot, run: int | None) -> Walks:
    maps = [each for each in snapshot.runs if each.mode == "map" and each.iterations]
    named = [each for each in maps if each.run_id == run]
    current = [e for e in maps if e.status != "stale" and e.run_id in snapshot.for_outcomes]
    if usable := named or current:
        return stored_walks(snapshot, usable[-1])
    older = f", or name an earlier one with --run {maps[-1].run_id}" if maps else ""
    raise DatabaseError(f"--via needs a map, and these data have none. Run `squishdb map`{older}.")


class _Reader:
    def __init__(self, snapshot: Snapshot, walks: Walks, text: str) -> None:
        self._log, self._walks = snapshot.log, walks
        self._fault = OptionError(
            f'--via "{text}" is not a way through the map. It takes {_FORMS}. '
            "A leading ! selects the other sequences."
        )

    def owners(self, word: str, rest: str) -> Array:
        walks = self._walks
        if word == "exact" and not rest:
            owners = deviations_of(walks).rows["owner"]
            return np.flatnonzero(np.bincount(owners, minlength=len(walks.data)) == 0)
        if word not in KINDS:
            return self._in_a_row([word, *rest.split()])
        words, wanted = rest.split(maxsplit=2), {"kind": KINDS.index(word)}
        if len(words) != {"extra": 3, "jump": 2}.get(word, 1):
            raise self._fault
        if len(words) == 1:
            if (slot := self.term(words[0])[1]) is None:
                raise self._fault
            wanted["slot"] = slot
        else:
            source, target = self.term(words[0], "start"), self.term(words[1], "end")
            if (source[1], target[1]) != (None, None):
                raise self._fault
            wanted |= {"source": source[0], "target": target[0]}
        if word == "extra":
            wanted["symbol"] = self._log.symbol_for("--via", words[2])
        rows = deviations_of(walks).rows
        return rows["owner"][np.all([rows[name] == value for name, value in wanted.items()], 0)]

    def _in_a_row(self, words: list[str]) -> Array:
        walks, path = self._walks, self._walks.path
        if words in (["start"], ["end"]):
            return np.arange(len(walks.data))
        outside = {0: "start", len(words) - 1: "end"}
        terms = [self.term(word, outside.get(index)) for index, word in enumerate(words)]
        starts = np.flatnonzero(path[: max(len(path) - len(terms) + 1, 0)] == terms[0][0])
        for offset, (stage, slot) in enumerate(terms):
            starts = starts[path[starts + offset] == stage]
            if slot is not None:
                starts = starts[self._having(slot)[starts + offset]]
        return np.searchsorted(np.cumsum(walks.visits + 1), starts, "right")

    def _having(self, slot: int) -> Array:
        """For each item of the path, whether it is a visit with that slot."""
        walks = self._walks
        has = np.zeros(walks.visits.sum(), bool)
        has[visits_at(walks)[deviations_of(walks).slot == slot]] = True
        return walks.leaving(np.zeros(len(walks.data), bool), has)

    def term(self, word: str, outside: str | None = None) -> tuple[int, int | None]:
        """Its stage, and the index of its slot if it names one."""
        if word == outside:
            return OUTSIDE, None
        if not (found := _TERM.fullmatch(word)):
            raise self._fault
        stage, stages = int(found[1]), len(self._walks.map.stages)
        if not 1 <= stage <= stages:
            raise OptionError(f"For --via, the map has the stages 1 to {stages}, and no {stage}.")
        if found[2] is None:
            return stage, None
        slots = np.flatnonzero(self._walks.stage_of == stage)
        if not 1 <= (number := int(found[2])) <= len(slots):
            raise OptionError(
                f"For --via, stage {stage} has no step {number}. It has {len(slots)}."
            )
        return stage, int(slots[number - 1])
