"""The data from which flows.js and diagram.js draw."""

import json
from collections.abc import Iterator
from typing import Any

from squishdb.display.sentence import sentence
from squishdb.engine import Connection
from squishdb.results.flow_figures import Box, Marks, read_flows
from squishdb.text import percent


def flows_as_json(connection: Connection, most_bytes: int) -> Iterator[str]:
    """An object for each of the best flows that fit. The first is always there."""
    flows = read_flows(connection)
    for pattern_id, text, usage, sequences, reach, gaps, gain in connection.execute(
        """
        SELECT pattern_id, pattern, usage, sequences, sequences / (
            SELECT count(DISTINCT sequence) FROM squish_events
            WHERE batch <= (SELECT batch FROM squish_focus)
        ), gaps, gain_bits
        FROM patterns ORDER BY pattern_id
        """
    ).fetchall():
        figures = flows[pattern_id]
        flow = {
            "id": pattern_id,
            "text": text,
            "usage": usage,
            "sequences": sequences,
            "reach": percent(reach),
            "gaps": gaps,
            "gain": round(gain, 1),
            "sentence": sentence(figures.stages),
            "steps": [
                {"branches": [list(map(_box, branch)) for branch in branches], **_marks(marks)}
                for branches, marks in figures.stages
            ],
            "formsHeading": figures.forms_heading,
            "forms": [[*form, percent(form.usage / usage)] for form in figures.forms],
        }
        written = json.dumps(flow, ensure_ascii=False, separators=(",", ":"))
        most_bytes -= len(written.encode())
        if most_bytes < 0 and pattern_id > 1:
            return
        yield written


def _marks(marks: Marks) -> dict[str, Any]:
    return {
        "share": marks.share_text,
        "loops": marks.repeats is not None,
        "repeats": marks.repeats_text,
    }


def _box(box: Box) -> dict[str, Any]:
    return {"events": box.events, "delay": box.delay, **_marks(box.marks)}
