"""A filter in words, for a reader who has made it by clicking."""

import re
from collections.abc import Mapping

from squishdb.text import clipped, duration

_NEGATED = re.compile(r"\((.*)\) IS NOT TRUE", re.DOTALL)
_AT_SOME_EVENT = re.compile(
    r"sequence_id IN \(SELECT sequence_id FROM event_attributes WHERE (.*)\)"
)
_NAME, _VALUE = r'(\w+|"(?:[^"]|"")+")', r"(-?[\d.]++(?:e[-+]?\d+)?|true|false|'(?:[^']|'')*')"
_SIGNS = {"=": "is", "<>": "is not", ">=": "from", "<": "below", ">": "above", "<=": "up to"}
_OUR_COLUMNS = {"seconds": "duration", "start_time": "start", "end_time": "end", "length": "events"}
_VERBS = {"containing": "has", "lacking": "lacks", "hide": "hiding"}
_WAYS = {"open": "no outcome yet", "exact": "follows the map exactly"}


def opposite(name: str, text: str) -> tuple[str, str] | None:
    """The filter that selects all the others, if there is one."""
    if name == "where":
        inner = _NEGATED.fullmatch(text)
        is_whole = inner and _is_balanced(inner[1])
        return name, inner[1] if inner and is_whole else f"({text}) IS NOT TRUE"
    if name == "via":
        return name, text[1:].strip() if text.startswith("!") else f"!{text}"
    other = {"containing": "lacking", "lacking": "containing", "hide": "only", "only": "hide"}
    return (other[name], text) if name in other else None


def _is_balanced(text: str) -> bool:
    depth = 0
    for sign in re.sub(r"""'[^']*'|"[^"]*\"""", "", text):
        if (depth := depth + (sign == "(") - (sign == ")")) < 0:
            return False
    return True


def in_words(name: str, text: str, stages: Mapping[str, str] | None = None) -> str:
    """`stages` names those of the map, by their numbers."""
    if name == "where":
        return _condition(text)
    if name == "via":
        return _way(text.strip(), stages or {})
    if name == "rename":
        return "{2} called {0}".format(*text.partition("="))
    verb, text = _VERBS.get(name, name), text.removesuffix(" ;shown")
    if text.startswith(";then "):
        verb, text = "starts with" if name == "containing" else "does not start with", text[6:]
    if ";" in text or "start" in verb:
        text = re.sub(r" \$$", ", then ends", text).replace("~*", "any")
    return f"{verb} {text}".replace(" ;", ", ")


def _way(text: str, stages: Mapping[str, str]) -> str:
    if text.startswith("!"):
        return f"not: {_way(text[1:].strip(), stages)}"
    first, *words = text.split() or [""]
    if first == "outcome":
        return f"outcome is {' '.join(words)}"
    if first in _WAYS:
        return _WAYS[first]

    def stage(word: str) -> str:
        number, _, step = word.partition(".")
        named = (
            f"[{number}] {clipped(stages[number], 40)}"
            if number.isdecimal() and number in stages
            else number
        )
        return f"step {step} of {named}" if step else named

    if first == "extra" and words[2:]:
        return f"extra {' '.join(words[2:])} in {' → '.join(map(stage, words[:2]))}"
    if first in ("missing", "earlier", "later", "skipped", "jump"):
        return f"{first} {' → '.join(map(stage, words))}"
    return " → ".join(map(stage, [first, *words]) if len(words) < 3 else [first, *words])


def _condition(text: str) -> str:
    """One of the shapes that clicks and findings have is read out. Any other stays as it is."""
    if (inner := _NEGATED.fullmatch(text)) and _is_balanced(inner[1]):
        return f"not: {_condition(inner[1])}"
    if inner := _AT_SOME_EVENT.fullmatch(text):
        return f"at some event, {_condition(inner[1])}"
    if found := re.fullmatch(f"{_NAME} IS (NOT )?NULL", text):
        return f"{'any' if found[2] else 'no'} {_column(found[1])}"
    if found := re.fullmatch(rf"{_NAME} (NOT )?IN \(((?:{_VALUE}(?:, )?)+)\)", text):
        values = [_bare(each) for each in re.findall(_VALUE, found[3])]
        listed = f"none of {', '.join(values)}" if found[2] else " or ".join(values)
        return f"{_column(found[1])} is {listed}"
    found = re.fullmatch(rf"{_NAME} (=|<>|[<>]=?) {_VALUE}(?: AND \1 (<=?) {_VALUE})?", text)
    if not found:
        return text
    column, sign, value, upper, bound = found.groups()

    def shown(value: str) -> str:
        return duration(float(value)) if column == "seconds" and value[0] != "'" else _bare(value)

    words = f"{_column(column)} {_SIGNS[sign]} {shown(value)}"
    words += f", {_SIGNS[upper]} {shown(bound)}" if upper else ""
    return words.replace(" below ", " before ") if column.endswith("_time") else words


def _column(name: str) -> str:
    return _OUR_COLUMNS.get(name) or _bare(name).replace("@", " at ", 1)


def _bare(text: str) -> str:
    return text[1:-1].replace(text[0] * 2, text[0]) if text[0] in "'\"" else text
