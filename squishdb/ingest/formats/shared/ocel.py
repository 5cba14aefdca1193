"""Object-centric event logs in JSON, OCEL 1.0 and 2.0, as rows with the columns of OCEL's CSV."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from squishdb.errors import InputError
from squishdb.ingest.formats.shared.nesting import flattened
from squishdb.ingest.messages import notice
from squishdb.ingest.table import OBJECT_TYPE, Table, table_of_records

_SIGN = re.compile(r'"(ocel:(events|objects|global-\w+)|objectTypes|eventTypes|relationships)"\s*:')
_START = re.compile(r'\s*\{\s*"(ocel:[\w-]+|objectTypes|eventTypes|objects|events|\$schema)"')


def may_be_ocel(sample: str) -> bool:
    return bool(_START.match(sample) and _SIGN.search(sample))


def is_ocel(document: Any) -> bool:
    return any({f"{p}events", f"{p}objects"} <= document.keys() for p in ("", "ocel:"))


def read_ocel(name: str, document: dict[str, Any]) -> Table:
    try:
        records = list(_records(name, document))
    except (AttributeError, KeyError, TypeError) as error:
        lacking = f"an entry lacks {error}" if isinstance(error, KeyError) else "its layout differs"
        raise InputError(
            f"{name} is neither OCEL 1.0 nor 2.0: {lacking}. Export it again."
        ) from None
    columns = {key: key for record in records for key in record}
    return table_of_records(name, "json", "event", enumerate(records, 1), columns)


def _records(name: str, document: dict[str, Any]) -> Iterator[dict[str, object]]:
    if "ocel:events" in document:
        types = {key: each["ocel:type"] for key, each in document["ocel:objects"].items()}
        events = (
            (key, e["ocel:activity"], e["ocel:timestamp"], _related(e), e.get("ocel:vmap") or {})
            for key, e in document["ocel:events"].items()
        )
    else:
        types = {each["id"]: each["type"] for each in document["objects"]}
        events = ((e["id"], e["type"], e["time"], _related(e), _own(e)) for e in document["events"])
    unknown = 0
    for key, activity, time, related, attributes in events:
        objects = defaultdict(list)
        for each in related:
            if each in types:
                objects[f"{OBJECT_TYPE}{types[each]}"].append(each)
            else:
                unknown += 1
        fixed = {"ocel:eid": key, "ocel:timestamp": time, "ocel:activity": activity}
        yield fixed | flattened(attributes) | fixed | objects
    if unknown:
        notice(f"{name}: links to objects that it does not list are left out ({unknown:,}).")


def _related(event: dict[str, Any]) -> list[str]:
    return event.get("ocel:omap") or [each["objectId"] for each in event.get("relationships") or ()]


def _own(event: dict[str, Any]) -> dict[str, object]:
    return {each["name"]: each.get("value") for each in event.get("attributes") or ()}
