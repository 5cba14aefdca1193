"""Time zones as they are written after a time: an offset, `JST` or `Asia/Tokyo`."""

import re
from collections.abc import Collection
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from squishdb.errors import InputError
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

_SECONDS = {"Z": 0} | {
    name.upper(): int(hours * 3600)
    for hours, names in _NAMES_BY_HOURS.items()
    for name in names.split()
}
NAMES = "|".join(
    (
        "(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)"
        "(?:/[A-Z][A-Za-z0-9_+-]*){1,2}",
        *sorted(
            [*" ".join(_NAMES_BY_HOURS.values()).split(), *_AMBIGUOUS],
            key=lambda name: (-len(name), name),
        ),
    )
)
"""A regular expression."""
_OFFSET = re.compile(
    rf"(?:Z|(?:UTC|GMT|(?:{'|'.join(_AMBIGUOUS)})(?=.\d\d))?"
    r"([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?)(?: ?[A-Z/_]+|\[.*\]| \(.*\))?"
)
"""It may follow an ambiguous name, as a `--query` can put it there."""


@cache
def _regions() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}


def region(name: str) -> str | None:
    """The IANA zone of this name, in any case."""
    found = _regions().get(name.strip("[]").upper())
    try:
        pl.Series([0], dtype=pl.Datetime).dt.replace_time_zone(found)
    except pl.exceptions.PolarsError:  # it has a list of its own
        return None
    return found


def meanings(
    written: Collection[str], zone: str | None, settled: dict[str, int]
) -> dict[str, int | str | None]:
    """For each zone its seconds from UTC, or its IANA name, or None if it is no zone.

    `settled` has the names that were read before, and gains the others.
    """
    known = _SECONDS.keys() | _AMBIGUOUS.keys()
    names = {text.upper() for text in written if text.upper() in known}
    if new := names - settled.keys():
        _settle(new, zone, settled)
    return {
        text: settled[text.upper()] if text.upper() in names else _other(text) for text in written
    }


def _other(text: str) -> int | str | None:
    offset = _OFFSET.fullmatch(text.upper())
    if offset and (offset[1] or text[1:2] == "["):
        return int(f"{offset[1] or ''}1") * (int(offset[2] or 0) * 3600 + int(offset[3] or 0) * 60)
    return region(text) if "/" in text else None


def _seconds(name: str, place: str) -> int:
    return int(_other(_AMBIGUOUS[name][place]) or 0)


def _settle(names: set[str], zone: str | None, settled: dict[str, int]) -> None:
    """An ambiguous name that nothing settles is left as written, with 0 seconds."""
    year = date.today().year
    seasons = [datetime(year, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7) if zone]
    own = {str(each.tzname()).upper(): each.utcoffset() or timedelta() for each in seasons}
    for name in sorted(names):
        pairs = [pair for pair in _OTHER_SEASON if name in pair]
        if name in own:
            settled[name] = int(own[name].total_seconds())
        elif name not in _AMBIGUOUS:
            settled[name] = _SECONDS[name]
            if pair := next((each for each in pairs if settled.get(each[0]) == 0), None):
                settled[name] -= _seconds(pair[0], _OTHER_SEASON[pair])
                notice(
                    f"The stored times in {pair[0]} were not moved to UTC, so those in {name} are "
                    f"stored in {pair[0]} too."
                )
        elif pair := next((each for each in pairs if each[1] in {*names, *settled}), None):
            place = _OTHER_SEASON[pair]
            settled[name] = _seconds(name, place)
            notice(
                f"The zone {name} has several meanings. Since {pair[1]} occurs too, it is read as "
                f"{_AMBIGUOUS[name][place]} ({place})."
            )
        else:
            choices = ", ".join(f"{place} {offset}" for place, offset in _AMBIGUOUS[name].items())
            doubt = f"The zone {name} has several meanings ({choices})"
            if zone:
                raise InputError(
                    f"{doubt}, and {zone} has none of them. Name the zone that it means with "
                    "--zone, or add the offset to the times with --query."
                )
            settled[name] = 0
            notice(f"{doubt}, so its times are not moved to UTC. --zone says which is meant.")
