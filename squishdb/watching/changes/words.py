"""A finding as a pattern for `find`, and as a sentence."""

import json
import re
from collections.abc import Sequence

from squishdb.model.flow_text import label
from squishdb.text import duration, percent
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.findings import Finding
from squishdb.watching.changes.tuning import TUNED


def pattern(feature: Feature, names: Sequence[str]) -> str:
    events = [label(names[symbol]) for symbol in feature.events]
    absent = [label(names[symbol]) for symbol in feature.absent]
    if len(absent) == 1 and f"!{absent[0]}" not in names:
        events.insert(1, f"!{absent[0]}")
    elif absent:
        events.insert(1, f"![{'|'.join(absent)}]")
    text = {"first": "^ {}", "last": "{} $"}.get(feature.kind, "{}").format(" ".join(events))
    return json.dumps(text) if re.fullmatch("#[0-9]+", text) else text  # or it names a pattern


def subject(feature: Feature, names: Sequence[str]) -> str:
    a, b = (label(names[feature.events[i]]) for i in (0, -1))
    absent = " or ".join(label(names[symbol]) for symbol in feature.absent)
    return {
        "step": a,
        "first": f"starting with {a}",
        "last": f"ending with {a}",
        "order": (f"a repeat of {a}" if a == b else f"the order {a}, then {b}")
        + f" (with no {absent} between)" * bool(absent),
        "wait": f"the wait from {a} to {'the next ' * (a == b)}{b}"
        if len(feature.events) > 1
        else f"the duration of {a}",
    }[feature.kind]


def verb(finding: Finding) -> str:
    least, most = sorted([finding.before, finding.after])
    has_risen = finding.after > finding.before
    if finding.feature.kind == "wait":
        return "grew" if has_risen else "shrank"
    if least <= TUNED.next_to_none * most and least < 0.01:
        return "came" if has_risen else "went"
    return "rose" if has_risen else "fell"


def figures(finding: Finding) -> tuple[str, str]:
    """Before and after, with enough digits to differ."""
    before, after = finding.before, finding.after
    if finding.feature.kind == "wait":
        return duration(before), duration(after)
    if abs(after - before) >= 0.03:
        return percent(before), percent(after)
    digits = 1 if abs(after - before) >= 0.003 else 3
    return f"{before:.{digits}%}", f"{after:.{digits}%}"
