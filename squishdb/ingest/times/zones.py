"""Time zones as they are written after a time: an offset, or a name such as `JST`."""

import re
from collections.abc import Collection

from squishdb.ingest.messages import notice

_NAMES_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT COT",
    -4: "EDT CLT",
    -3.5: "NST",
    -3: "ADT BRT ART CLST",
    -2.5: "NDT",
    -2: "BRST",
    0: "UT UTC GMT WET",
    1: "CET MET WEST WAT",
    2: "CEST MEST EET CAT SAST",
    3: "EEST MSK EAT IDT TRT",
    3.5: "IRST",
    5: "PKT",
    5.75: "NPT",
    7: "WIB ICT",
    8: "AWST HKT SGT MYT PHT WITA",
    9: "JST KST WIT",
    9.5: "ACST",
    10: "AEST ChST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_AMBIGUOUS = {
    "AST": {"Atlantic": "-04:00", "Arabia": "+03:00"},
    "BST": {"Britain": "+01:00", "Bangladesh": "+06:00"},
    "CST": {"US Central": "-06:00", "China": "+08:00", "Cuba": "-05:00"},
    "GST": {"Gulf": "+04:00", "South Georgia": "-02:00"},
    "IST": {"India": "+05:30", "Ireland": "+01:00", "Israel": "+02:00"},
    "SST": {"Samoa": "-11:00", "Singapore": "+08:00"},
}
_OTHER_SEASON = {
    ("AST", "ADT"): "Atlantic",
    ("BST", "GMT"): "Britain",
    ("CST", "CDT"): "US Central",
    ("IST", "IDT"): "Israel",
    ("IST", "GMT"): "Ireland",
}
"""The name for the rest of the year tells which zone an ambiguous name means."""

_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
NAMES = sorted([*_HOURS, *_AMBIGUOUS], key=lambda name: (-len(name), name))
"""The longest first, as a regular expression needs them."""

_SECONDS = {"": 0, "z": 0} | {name.lower(): int(hours * 3600) for name, hours in _HOURS.items()}
_OFFSET = re.compile(
    r"(?:utc|gmt)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?(?: ?[a-z]+|\[.*\]| \(.*\))?"
)


def seconds_from_utc(text: str) -> int | None:
    """None if `text` is no zone, or could be several."""
    text = text.lower()
    if offset := _OFFSET.fullmatch(text):
        return int(f"{offset[1]}1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
    return _SECONDS.get(text)


def settle_ambiguous(names: Collection[str]) -> dict[str, str]:
    """An offset for each ambiguous one of a log's zones, or "" to leave its times as written."""
    offsets = {}
    for name in sorted(_AMBIGUOUS.keys() & names):
        meanings = _AMBIGUOUS[name]
        other = next((two for one, two in _OTHER_SEASON if one == name and two in names), None)
        if other:
            place = _OTHER_SEASON[name, other]
            offsets[name] = meanings[place]
            notice(
                f"The zone {name} has several meanings. Since {other} occurs too, it is read as "
                f"{offsets[name]} ({place})."
            )
        else:
            offsets[name] = ""
            choices = ", ".join(f"{place} {offset}" for place, offset in meanings.items())
            notice(
                f"The zone {name} has several meanings ({choices}), so its times are not moved to "
                "UTC. A --query can add the offset to them."
            )
    return offsets
