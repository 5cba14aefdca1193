"""Headers as regular expressions, whose named groups are the fields. The message follows them.

They are written in what Python's `re` and polars both understand.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from squishdb.ingest.logs import MESSAGE
from squishdb.ingest.logs.stamps import DATED, ISO, SYSLOG, TIME_OF_DAY, unnamed

LEVELS = (
    "TRACE|DEBUG|INFO(?:RMATION)?|NOTICE|NOTE|WARN(?:ING)?|ERR(?:OR)?|SEVERE|FATAL|CRIT(?:ICAL)?|ALERT"
    "|EMERG|PANIC|FAILURE|FINE(?:R|ST)?|VERBOSE|SUCCESS|LOG|DBG|INF|WRN|FTL"
)
TAG = (
    r"(?P<program>[^ \[\]:]+(?: [^ \[\]:]+){0,3}?)\[(?P<pid>[0-9]+)\](?: \([^)]*\))?:"
    r"|(?P<program_>[^ \[\]]+):"
)
"""Syslog's. A name that ends in `_` is a second place for the same field."""

_QUOTED = r'(?:[^"\\]|\\.)*'
_ACCESS = (
    r"^(?:(?P<site>[^ ]+) )??(?P<address>[^ ,]+)(?:, [^ ]+)* [^ ]+ (?P<user>[^ ]+) "
    rf'\[(?P<time>{unnamed(DATED[1])}|{unnamed(ISO)})\] "(?P<message>(?P<method>[A-Z]+) '
    rf'(?P<path>(?:[^ "\\]|\\.)+)(?: [^"]*)?|{_QUOTED})" (?P<status>[0-9]{{3}}|-) '
    r"(?P<bytes>[0-9]+|-)"
    rf'(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?'
)
_RFC_5424 = (
    r"^(?:[0-9]+ )?<(?P<priority>[0-9]{1,3})>1 (?P<time>[^ ]+) (?P<host>[^ ]+) (?P<program>[^ ]+) "
    rf'(?P<pid>[^ ]+) (?P<msgid>[^ ]+) (?P<data>-|(?:\[(?:[^\]"]|"{_QUOTED}")*\])+)(?: |$)'
)
_RFC_3164 = (
    rf"^(?:<(?P<priority>[0-9]{{1,3}})>)?(?P<time>{unnamed(SYSLOG)}|{unnamed(ISO)}) "
    rf"(?P<host>[A-Za-z0-9_][^ ]*) +(?:(?:{TAG})(?: +|$))?"
)
_PYTHON = r"^(?P<level>DEBUG|INFO|WARNING|ERROR|CRITICAL):(?P<logger>[^ :]+):"
_GLOG = (
    rf"^(?P<level>[IWEF])(?P<time>(?:[0-9]{{4}}){{1,2}} {TIME_OF_DAY}) +(?P<thread>[0-9]+) "
    r"(?P<source>[^ \]]+)\] ?"
)
_NGINX_ERRORS = (
    rf"^(?P<time>{unnamed(ISO)}) \[(?P<level>[a-z]+)\] (?P<pid>[0-9]+)#(?P<thread>[0-9]+): "
    r"(?:\*(?P<connection>[0-9]+) )?"
)
_KERNEL = r"^\[ *(?P<elapsed>[0-9]+\.[0-9]{6})\] ?"
_AUDIT = (
    r"^(?P<message>(?:node=(?P<host>[^ ]+) )?type=(?P<type>[^ ]+) "
    r"msg=audit\((?P<time>[0-9.]+):(?P<serial>[0-9]+)\):.*)"
)


@dataclass(frozen=True)
class Header:
    pattern: str

    @property
    def fields(self) -> list[str]:
        names = re.findall(r"\(\?P<(\w*[^\W_])>", self.pattern)
        return list(dict.fromkeys([*names, MESSAGE]))

    @property
    def time(self) -> str | None:
        return "time" if "time" in self.fields else None

    def cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """The `wanted` fields and the message, which is null where a line does not fit."""

        def group(found: re.Match[str]) -> str:
            return found[0] if found[1].rstrip("_") in {*wanted, MESSAGE} else "(?:"

        pattern = re.sub(r"\(\?P<(\w+)>", group, self.pattern)
        cells = lines.str.extract_groups(f"(?P<_>{pattern})").struct.unnest()
        if MESSAGE not in cells.columns:
            rest = lines.str.strip_prefix(cells["_"]).str.strip_chars()
            cells = cells.with_columns(rest.alias(MESSAGE))
        return cells.select(
            MESSAGE,
            *(
                pl.coalesce(pl.col(f"^{name}_*$"))
                .str.strip_chars_end()
                .replace(["-", ""], None)
                .alias(name)
                for name in wanted
                if name != MESSAGE
            ),
        )


def is_header(pattern: str) -> bool:
    """For one that comes from a database."""
    try:
        Header(pattern).cut(pl.Series([""]), Header(pattern).fields)
    except pl.exceptions.PolarsError:
        return False
    return True


ACCESS, RFC_3164 = Header(_ACCESS), Header(_RFC_3164)
KNOWN = (
    ACCESS,
    *map(Header, (_RFC_5424, _PYTHON, _GLOG, _NGINX_ERRORS, _KERNEL, _AUDIT)),
    RFC_3164,
)
