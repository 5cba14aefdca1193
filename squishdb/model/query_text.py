"""The text of a pattern with conditions, and its parser."""

import re
from collections.abc import Callable

from squishdb.durations import to_seconds
from squishdb.errors import OptionError
from squishdb.model.flow import Slot, Step
from squishdb.model.flow_text import SERIAL_TOKEN, TOKEN, Parser, choice_text, label, written
from squishdb.model.query import Condition, Query, Selector, Term

BARE_GLOB = re.compile(r'[^\s\[\]|"\\{}(),+]+')
_SQL_PART = re.compile(r"""'[^']*'|"[^"]*"|[()]""")
_CONDITION = re.compile(r"[$^>]\Z|!|[<>][=\d.]")
_LIMIT = re.compile(r"(<=|>)(.+)")
_ZERO = re.compile(r"0+(\.0+)?(ms|[dhms])?")


def text_of_query(query: Query[Term]) -> str:
    words = [query.conditions[0].text]
    for step, condition in zip(query.flow, query.conditions[1:], strict=True):
        words += [text_of_step(step), condition.text]
    return " ".join(filter(None, words))


def text_of_step(step: Step[Term]) -> str:
    def slot_text(slot: Slot[Term]) -> str:
        text = text_of_choice(slot.events)
        is_open = isinstance(slot.events[0], Selector) and BARE_GLOB.fullmatch(text)
        return (f"[{text}]" if is_open and slot.mark in ("?", "*") else text) + slot.mark

    return written((step,), slot_text)


def text_of_choice(terms: tuple[Term, ...]) -> str:
    return choice_text([label(term) if isinstance(term, str) else term.text for term in terms])


def parse_query(
    text: str,
    is_event: Callable[[str], bool],
    unknown: Callable[[str], str],
    *,
    serial: bool = False,
) -> Query[Term]:
    """A word that `is_event` is never anything else. `unknown` explains one that is nothing.

    With `serial`, marks and the like are part of a name, as in `parse_serial`, and there are no
    selectors.
    """
    return _QueryParser(text, SERIAL_TOKEN if serial else TOKEN, is_event, unknown).query()


def to_microseconds(seconds: float) -> int:
    """No two times are further apart than the most that this gives."""
    return round(min(seconds * 1e6, 1e18))


class _QueryParser(Parser[Term]):
    def __init__(
        self,
        text: str,
        token: re.Pattern[str],
        is_event: Callable[[str], bool],
        unknown: Callable[[str], str],
    ) -> None:
        super().__init__(text, token, self._objection_to)
        self._is_event, self._unknown = is_event, unknown

    def _objection_to(self, event: str) -> str | None:
        if self._is_event(event):
            return None
        if self._sees_condition():
            return f"{event} can only stand between steps, outside groups and choices"
        if event != (bare := event.removeprefix("^").removesuffix("$")) and self._is_event(bare):
            return "^ and $ need a space between them and the event"
        return self._unknown(event)

    def _sees_condition(self) -> bool:
        word = self._next[1]
        is_event = self._is_event(word) or self._is_event(self._before_sql(word, self._next.end()))
        return bool(_CONDITION.match(word)) and not is_event

    def _before_sql(self, word: str, end: int) -> str:
        """A bare word that ends there, without the @ of a condition."""
        return word[:-1] if self._text.startswith("@(", end - 1) else word

    def _event(self) -> Term:
        (begin, end), name, is_glob = self._next.span(1), self._word(), False
        if self._token is SERIAL_TOKEN or (self._is_event(name) and self._is_event("@")):
            return self._name()
        if not self._is_event(name):
            name, is_glob, end = self._selected(name)
        sql = None
        if self._text.startswith("@(", end):
            opening, end = end + 2, self._end_of_sql(end + 1)
            sql = self._text[opening : end - 1]
        self._go_to(end)
        return Selector(self._text[begin:end], name, is_glob, sql) if is_glob or sql else name

    def _selected(self, word: str) -> tuple[str, bool, int]:
        """For a word that is no event: the name or glob, whether it is a glob, and its end."""
        begin, end = self._next.span(1)
        if self._next[1] == "~" and self._text.startswith('"', end):
            self._take()
            return self._word(), True, self._next.end()
        if bare := BARE_GLOB.match(self._text, begin):
            name = self._before_sql(bare[0], bare.end())
            if self._is_event(name) and (name[:1] == "~" or name == word[:-1]):
                return name, False, begin + len(name)
            if name[:1] == "~" and name[1:]:
                return name[1:], True, begin + len(name)
            word = self._before_sql(word, end) or word
        raise self._fail(self._objection_to(word) or self._unknown(word))

    def _end_of_sql(self, opening: int) -> int:
        depth = 0
        for part in _SQL_PART.finditer(self._text, opening):
            depth += (part[0] == "(") - (part[0] == ")")
            if depth == 0 and self._text[opening + 1 : part.start()].strip():
                return part.end()
            if depth == 0:
                raise self._fail("a condition belongs in the brackets, as in pay@(amount > 100)")
        raise self._fail("the condition after @ needs its )")

    def query(self) -> Query[Term]:
        steps = list[Step[Term]]()
        places, conditions = [self._next], [self._condition()]
        while not self._sees("") or not (steps or conditions[0].text):
            steps.append(self._step())
            places.append(self._next)
            conditions.append(self._condition())
        if any(c.text for c in conditions) and not any(step.is_needed for step in steps):
            self._next = places[0]
            raise self._fail("a pattern needs an event that must occur, as a does in `a !b`")
        for number, (place, condition) in enumerate(zip(places, conditions, strict=True)):
            if problem := _misplacement(condition, steps[:number], steps[number:]):
                self._next = place
                raise self._fail(problem)
        return Query(tuple(steps), tuple(conditions))

    def _condition(self) -> Condition[Term]:
        begin, read = self._next.start(1), Condition[Term]()
        while self._sees_condition():
            is_anchor = self._sees("^", "$")
            if read.adjacent or (is_anchor and read.text):
                raise self._fail(
                    "^ and $ allow no event at all, and so stand alone. For none of x before a, "
                    "write `!x a`, and for none after it, `a !x`"
                )
            if is_anchor:
                self._take()
                read = read._replace(adjacent=True)
            elif not self._next[1].startswith("!"):
                read = self._with_limit(read)
            elif read.is_timed:
                raise self._fail("absent events come before the time limit, as in `a !x <=2d`")
            else:
                read = read._replace(absent=read.absent + self._absent())
            if self._sees("?", "+", "*"):
                raise self._fail(f"only a step can be marked with {self._next[1]}")
            read = read._replace(text=self._text[begin : self._next.start(1)].strip())
        return read

    def _absent(self) -> tuple[Term, ...]:
        self._go_to(self._next.start(1) + 1)
        if self._sees("(", "{"):
            raise self._fail("only an event or a choice can be absent, as in !x or ![x|y]")
        return self._events()

    def _with_limit(self, read: Condition[Term]) -> Condition[Term]:
        limit = _LIMIT.fullmatch(self._next[1])
        if not limit or (time := _microseconds(limit[2])) is None:
            raise self._fail("write a time limit as <=90s or >1h30m, in ms, s, m, h or d")
        if (read.at_most if limit[1] == "<=" else read.more_than) is not None:
            raise self._fail(f"there is a {limit[1]} here already")
        read = read._replace(at_most=time) if limit[1] == "<=" else read._replace(more_than=time)
        if (
            read.more_than is not None
            and read.at_most is not None
            and read.more_than >= read.at_most
        ):
            raise self._fail("no time can meet both limits")
        self._take()
        return read


def _microseconds(text: str) -> int | None:
    try:
        return 0 if _ZERO.fullmatch(text) else to_microseconds(to_seconds(text, ""))
    except OptionError:
        return None


def _misplacement(
    condition: Condition[Term], before: list[Step[Term]], after: list[Step[Term]]
) -> str | None:
    if condition.text == "^" and before:
        return "^ can only begin a pattern"
    if condition.text == "$" and after:
        return "$ can only end a pattern"
    if not condition.is_timed:
        return None
    if not any(step.is_needed for step in before):
        return "a time limit must come after a step that is not optional"
    if not after and (condition.more_than is not None or not condition.absent):
        return (
            "the only time limit that can end a pattern is as in `a !x <=30d`. "
            "For the time of a whole match, pass --within"
        )
    if after and not any(step.is_needed for step in after):
        return "a time limit must come before a step that is not optional"
    return None
