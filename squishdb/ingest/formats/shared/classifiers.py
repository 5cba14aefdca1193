"""The classifiers of an XES log. Each names the attributes that together say what an event is."""

import re
import shlex
from collections.abc import Collection, Mapping

from squishdb.errors import InputError
from squishdb.ingest.messages import listed, quoted

_TOKEN = re.compile(r"""'((?:[^'\\]|\\.)*)'(?!\S)|"([^"]*)"(?!\S)|(\S+)""")
_MOST_WORDS = 20


def keys_in(written: str, known: Collection[str]) -> tuple[str, ...]:
    """The standard quotes a key that has spaces. Older logs do not, so `known` keys show them."""
    words = [
        re.sub(r"\\(.)", r"\1", single) or double or bare
        for single, double, bare in _TOKEN.findall(written)
    ]
    keys, start = [], 0
    while start < len(words):
        ends = range(min(len(words), start + _MOST_WORDS), start, -1)
        end = next((end for end in ends if " ".join(words[start:end]) in known), start + 1)
        keys.append(" ".join(words[start:end]))
        start = end
    return tuple(dict.fromkeys(filter(None, keys)))


def keys_of(
    wanted: str, classifiers: Mapping[str, str], columns: Collection[str], log: str
) -> tuple[str, ...]:
    """The columns of the classifier that a user names."""
    alike = [name for name in classifiers if name.strip().casefold() == wanted.strip().casefold()]
    if wanted not in classifiers and len(alike) != 1:
        way = "It declares none for events. Name the attributes with --event."
        if classifiers:
            way = f"Its classifiers are {listed(list(classifiers))}. Pass one with --classifier."
        raise InputError(f"{log} has no classifier {quoted(wanted)}. {way}")
    keys = keys_in(classifiers[wanted if wanted in classifiers else alike[0]], columns)
    missing = [key for key in keys if key not in columns]
    if missing or not keys:
        fault = f"needs {listed(missing)}, which no event has" if keys else "names no attribute"
        raise InputError(
            f"The classifier {quoted(wanted)} of {log} {fault}. Name attributes with --event: "
            f"{listed(list(columns))}."
        )
    return keys


def advice(
    classifiers: Mapping[str, str], values: Mapping[str, Collection[object]], default: str
) -> str | None:
    """Names the classifiers that give other activities than `default`, by some events' `values`.

    Nearly every log has one for who did the work, which is no activity.
    """
    found = []
    for name, written in classifiers.items():
        keys = keys_in(written, values)
        telling = [key for key in keys if key != default and len(values.get(key, ())) > 1]
        if telling and not all(key.startswith("org:") for key in keys):
            found.append(f"--classifier {shlex.quote(name)} reads {' + '.join(keys)}")
    if not found:
        return None
    return f"the event is {default}, but the log declares others: {'; '.join(found[:5])}."
