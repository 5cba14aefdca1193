"""The data from which flows.js and diagram.js draw."""

import json
from collections.abc import Iterator
from typing import Any

from squishdb.display import wording
from squishdb.display.sentence import sentence
from squishdb.results.figures.flow import Box, FlowFigures, Marks
from squishdb.results.figures.usage import Usage
from squishdb.text import duration, percent


def flow_data(
    flows: dict[int, FlowFigures], usage: dict[int, Usage], most_bytes: int
) -> Iterator[dict[str, Any]]:
    """For each of the best flows that fit. The first is always there."""
    for pattern_id, flow in flows.items():
        used = usage[pattern_id]
        reach, log_reach = percent(used.share), percent(used.log_share or used.share)
        data = {
            "id": pattern_id,
            "text": flow.text,
            "usage": used.uses,
            "sequences": used.sequences,
            "containing": used.containing,
            "gaps": used.gaps,
            "gain": round(used.gain_bits, 1),
            "reach": reach,
            "logReach": log_reach if log_reach != reach else "",
            "sentence": sentence(flow.stages),
            "steps": [
                {"branches": [list(map(_box, branch)) for branch in branches], **_marks(marks)}
                for branches, marks in flow.stages
            ],
            "shares": list(wording.share_rows(flow.stages)),
            "formsHeading": wording.forms_heading(flow),
            "forms": [[*form[:-1], percent(form.share)] for form in flow.forms],
        }
        most_bytes -= len(json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode())
        if most_bytes < 0 and pattern_id > 1:
            return
        yield data


def _marks(marks: Marks) -> dict[str, Any]:
    share = marks.share
    return {
        "share": percent(share.in_flow) if share else "",
        "log": percent(share.in_log) if share and wording.differs(share) else "",
        "loops": marks.repeats is not None,
        "repeats": wording.repeats_text(marks),
    }


def _box(box: Box) -> dict[str, Any]:
    events = [(event, wording.choice_text(share)) for event, share in box.events]
    return {"events": events, "delay": duration(box.seconds), **_marks(box.marks)}
