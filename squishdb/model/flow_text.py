"""A flow's text, and its parser."""

import json
import re
import unicodedata
from collections.abc import Callable

from squishdb.errors import OptionError
from squishdb.model.flow import Flow, Slot, Step, lone

_SYNTAX = set('[]|"\\{}(),?+*')
TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^\s\[\]|"\\{}(),?+*]+|\S|$)', re.DOTALL)
SERIAL_TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^\s\[\]|"\\]+|\S|$)', re.DOTALL)
_CLOSING = {"(": ")", "{": "}"}


def label(event: str) -> str:
    """Bare if that is unambiguous, else a JSON string."""
    is_bare = event and not any(c in _SYNTAX or unicodedata.category(c)[0] in "ZC" for c in event)
    return event if is_bare else json.dumps(event, ensure_ascii=False)


def text_of(flow: Flow[str]) -> str:
    def slot_text(slot: Slot[str]) -> str:
        labels = "|".join(map(label, slot.events))
        return (f"[{labels}]" if len(slot.events) > 1 else labels) + slot.mark

    def step_text(step: Step[str]) -> str:
        inner = ", ".join(" ".join(map(slot_text, branch)) for branch in step.branches)
        opening = "{" if len(step.branches) > 1 else "("
        return opening + inner + _CLOSING[opening] + step.mark if step.is_group else inner

    return " ".join(map(step_text, flow))


def parse(text: str, objection: Callable[[str], str | None] = lambda _: None) -> Flow[str]:
    """The steps of a pattern's text. Whether they make a legal flow is for `fault_of` to say.

    `objection` says what is wrong with an event, if anything is.
    """
    return Parser(text, TOKEN, objection).flow()


def parse_serial(text: str) -> Flow[str]:
    """The text of the other modes, in which marks, commas and the like are part of a name."""
    return Parser(text, SERIAL_TOKEN, lambda _: None).flow()


class Parser:
    def __init__(
        self, text: str, token: re.Pattern[str], objection: Callable[[str], str | None]
    ) -> None:
        self._text, self._tokens, self._objection = text, token.finditer(text), objection
        self._next = next(self._tokens)

    def _take(self) -> str:
        taken, self._next = self._next[1], next(self._tokens, self._next)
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

    def flow(self) -> Flow[str]:
        steps = [self._step()]
        while not self._sees(""):
            steps.append(self._step())
        return tuple(steps)

    def _step(self) -> Step[str]:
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

    def _slot(self) -> Slot[str]:
        if self._sees(*_CLOSING):
            raise self._fail("groups do not nest")
        return Slot(self._events(), self._mark())

    def _events(self) -> tuple[str, ...]:
        if not self._sees("["):
            return (self._event(),)
        events: list[str] = []
        while not events or self._sees("|"):
            self._take()
            events.append(self._event())
        if not self._sees("]"):
            raise self._fail("a choice goes on with | or ends with ]")
        self._take()
        return tuple(events)

    def _event(self) -> str:
        if self._sees('"'):
            raise self._fail("the quotation does not end")
        if self._sees("", *_SYNTAX):
            raise self._fail('an event belongs here; put one with such signs in "quotes"')
        token = self._next[1]
        try:
            event = json.loads(token, strict=False) if token[0] == '"' else token
        except ValueError:
            raise self._fail("a backslash in quotes must be doubled") from None
        if problem := self._objection(event):
            raise self._fail(problem)
        self._take()
        return str(event)

    def _mark(self) -> str:
        return self._take() if self._sees("?", "+", "*") else ""
