"""A flow's text, and its parser."""

import json
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic

from squishdb.errors import OptionError
from squishdb.model.flow import E, Flow, Slot, Step, lone

_SYNTAX = set('[]|"\\{}(),?+*')
TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^\s\[\]|"\\{}(),?+*]+|\S|$)', re.DOTALL)
SERIAL_TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^\s\[\]|"\\]+|\S|$)', re.DOTALL)
_CLOSING = {"(": ")", "{": "}"}


def label(event: str) -> str:
    """Bare if that is unambiguous, else a JSON string."""
    is_bare = event and not any(c in _SYNTAX or unicodedata.category(c)[0] in "ZC" for c in event)
    return event if is_bare else json.dumps(event, ensure_ascii=False)


def text_of(flow: Flow[str]) -> str:
    return written(flow, lambda slot: choice_text(list(map(label, slot.events))) + slot.mark)


def choice_text(labels: list[str]) -> str:
    return f"[{'|'.join(labels)}]" if labels[1:] else labels[0]


def written(flow: Flow[E], slot_text: Callable[[Slot[E]], str]) -> str:
    def step_text(step: Step[E]) -> str:
        inner = ", ".join(" ".join(map(slot_text, branch)) for branch in step.branches)
        opening = "{" if len(step.branches) > 1 else "("
        return opening + inner + _CLOSING[opening] + step.mark if step.is_group else inner

    return " ".join(map(step_text, flow))


def parse(text: str, objection: Callable[[str], str | None] = lambda _: None) -> Flow[str]:
    """The steps of a pattern's text. Whether they make a legal flow is for `fault_of` to say.

    `objection` says what is wrong with an event, if anything is.
    """
    return _FlowParser(text, TOKEN, objection).flow()


def parse_serial(text: str) -> Flow[str]:
    """The text of the other modes, in which marks, commas and the like are part of a name."""
    return _FlowParser(text, SERIAL_TOKEN, lambda _: None).flow()


class Parser(ABC, Generic[E]):
    def __init__(
        self, text: str, token: re.Pattern[str], objection: Callable[[str], str | None]
    ) -> None:
        self._text, self._token, self._objection = text, token, objection
        self._go_to(0)

    def _go_to(self, at: int) -> None:
        token = self._token.match(self._text, at)
        assert token  # at the end, it is empty
        self._next = token

    def _take(self) -> str:
        taken = self._next[1]
        self._go_to(self._next.end())
        return taken

    def _sees(self, *tokens: str) -> bool:
        return self._next[1] in tokens

    def _fail(self, problem: str) -> OptionError:
        at = self._next.start(1)
        place = (
            f"at {json.dumps(self._text[at:][:20], ensure_ascii=False)}"
            if self._next[1]
            else "at its end"
        )
        stop = "" if problem.endswith((".", "?")) else "."
        return OptionError(
            f"The pattern has a slip at character {at + 1}, {place}: {problem}{stop}"
        )

    def flow(self) -> Flow[E]:
        steps = [self._step()]
        while not self._sees(""):
            steps.append(self._step())
        return tuple(steps)

    def _step(self) -> Step[E]:
        if not self._sees(*_CLOSING):
            return lone(self._slot())
        closing, branches = _CLOSING[self._take()], [[self._slot()]]
        while not self._sees(closing):
            if self._sees("", *_CLOSING.values()):
                raise self._fail(f"the group needs its {closing}")
            if closing == "}" and self._sees(","):
                self._take()
                branches.append([])
            branches[-1].append(self._slot())
        if len(branches[0]) == len(branches) == 1:
            raise self._fail("a group needs two or more slots")
        self._take()
        return Step(tuple(map(tuple, branches)), self._mark())

    def _slot(self) -> Slot[E]:
        if self._sees(*_CLOSING):
            raise self._fail("groups do not nest")
        return Slot(self._events(), self._mark())

    def _events(self) -> tuple[E, ...]:
        if not self._sees("["):
            return (self._event(),)
        events: list[E] = []
        while not events or self._sees("|"):
            self._take()
            events.append(self._event())
        if not self._sees("]"):
            raise self._fail("a choice goes on with | or ends with ]")
        self._take()
        return tuple(events)

    @abstractmethod
    def _event(self) -> E: ...

    def _word(self) -> str:
        """The next token, without its quotes."""
        if self._sees('"'):
            raise self._fail("the quotation does not end")
        if self._sees("", *_SYNTAX):
            raise self._fail('an event belongs here; put one with such signs in "quotes"')
        token = self._next[1]
        try:
            return str(json.loads(token, strict=False)) if token[0] == '"' else token
        except ValueError:
            raise self._fail("a backslash in quotes must be doubled") from None

    def _name(self) -> str:
        if problem := self._objection(event := self._word()):
            raise self._fail(problem)
        self._take()
        return event

    def _mark(self) -> str:
        return self._take() if self._sees("?", "+", "*") else ""


class _FlowParser(Parser[str]):
    def _event(self) -> str:
        return self._name()
