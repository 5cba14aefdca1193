"""Headers as regular expressions, whose named groups are the fields. The message follows them.

They are written in what Python's `re` and polars both understand.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from squishdb.ingest.logs import MESSAGE
from squishdb.ingest.logs.timestamps import ISO, SYSLOG, TIME_OF_DAY, unnamed

LEVELS = (
    "TRACE|DEBUG|INFO(?:RMATION)?|NOTICE|NOTE|WARN(?:ING)?|ERR(?:OR)?|SEVERE|FATAL|CRIT(?:ICAL)?|ALERT"
    "|EMERG|PANIC|FAILURE|FINE(?:R|ST)?|VERBOSE|SUCCESS|LOG|DBG|INF|WRN|FTL"
)
SYSLOG_TAG = (
    r"(?P<program>[^ \[\]:]+(?: [^ \[\]:]+){0,3}?)\[(?P<pid>[0-9]+)\](?: \([^)]*\))?:"
    r"|(?P<program_>[^ \[\]]+):"
)
"""Syslog's. A name that ends in `_` is a second place for the same field."""

QUOTED = r'(?:[^"\\]|\\.)*'
_RFC_5424 = (
    r"^(?:[0-9]+ )?<(?P<priority>[0-9]{1,3})>1 (?P<time>[^ ]+) (?P<host>[^ ]+) (?P<program>[^ ]+) "
    rf'(?P<pid>[^ ]+) (?P<msgid>[^ ]+) (?P<data>-|(?:\[(?:[^\]"]|"{QUOTED}")*\])+)(?: |$)'
)
_HOST_AND_TAG = rf"(?P<host>[A-Za-z0-9_][^ ]*) +(?:(?:{SYSLOG_TAG})(?: +|$))?"
_RFC_3164 = (
    rf"^(?:<(?P<priority>[0-9]{{1,3}})>)?(?P<time>{unnamed(SYSLOG)}|{unnamed(ISO)}) {_HOST_AND_TAG}"
)
_MONOTONIC = rf"^\[ *(?P<elapsed>[0-9]+\.[0-9]{{6}})(?: [^\]]*)?\] {_HOST_AND_TAG}"
"""Of `journalctl -o short-monotonic` and `-o short-delta`."""
_PYTHON = r"^(?P<level>DEBUG|INFO|WARNING|ERROR|CRITICAL):(?P<logger>[^ :]+):"
_GLOG = (
    rf"^(?P<level>[IWEF])(?P<time>(?:[0-9]{{4}}){{1,2}} {TIME_OF_DAY}) +(?P<thread>[0-9]+) "
    r"(?P<source>[^ \]]+)\] ?"
)
_NGINX_ERRORS = (
    rf"^(?P<time>{unnamed(ISO)}) \[(?P<level>[a-z]+)\] (?P<pid>[0-9]+)#(?P<thread>[0-9]+): "
    r"(?:\*(?P<connection>[0-9]+) )?"
)
JAVA_FIRST_LINE = (
    r"^(?P<time>[^ 0-9]{3,6} [0-9]{1,2}, [0-9]{4},? [0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?"
    r"(?: [AaPp][Mm])?) (?P<logger>[^ \n]+)(?: (?P<function>[^ \n]+))?"
)
"""Of java.util.logging's two. The second has the level, in the system's language."""
_JAVA = rf"{JAVA_FIRST_LINE} *\n(?P<level>[^ a-z:]+(?: [^ a-z:]+)?) ?:(?: |$)"
_KERNEL = r"^\[ *(?P<elapsed>[0-9]+\.[0-9]{6})\] ?"
_AUDIT = (
    r"^(?P<message>(?:node=(?P<host>[^ ]+) )?type=(?P<type>[^ ]+) "
    r"msg=audit\((?P<time>[0-9.]+):(?P<serial>[0-9]+)\):.*)"
)


@dataclass(frozen=True)
class Header:
    pattern: str

    @property
    def _groups(self) -> list[str]:
        return re.findall(r"\(\?P<(\w*[^\W_])>", self.pattern)

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys([*self._groups, MESSAGE]))

    @property
    def time(self) -> str | None:
        return "time" if "time" in self.fields else None

    def cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """The `wanted` fields and the message, which is null where a line does not fit."""
        # To find where a match ends takes a tenth of the time that finding its groups does.
        header = lines.str.extract(unnamed(self.pattern), 0)
        cells = {MESSAGE: lines.str.strip_prefix(header).str.strip_chars()}
        if names := [name for name in self._groups if name in (*wanted, MESSAGE)]:
            fitting = lines.set(header.is_null(), None) if header.has_nulls() else lines
            groups = fitting.str.extract_groups(
                _capturing_only(self.pattern, names)
            ).struct.unnest()
            for name in names:
                cell = pl.coalesce(pl.col(f"^{name}_*$"))
                tidy = cell.str.strip_chars_end().replace(["-", ""], None)
                cells[name] = groups.select(cell if name == MESSAGE else tidy).to_series()
        return pl.DataFrame(cells)


def _capturing_only(pattern: str, names: Collection[str]) -> str:
    """The start of a pattern, up to the first group after those named. Only they capture."""

    def group(found: re.Match[str]) -> str:
        return found[0] if found[1].rstrip("_") in names else "(?:"

    pattern = re.sub(r"\(\?P<(\w+)>", group, pattern)
    last, depth = pattern.rfind("(?P<"), 0
    for token in re.finditer(r"\\.|\[(?:\\.|[^\]\\])*\]|[()]", pattern):
        if token[0] == "(" and not depth and token.start() > last:
            return pattern[: token.start()]
        depth += (token[0] == "(") - (token[0] == ")")
    return pattern


def is_header(pattern: str) -> bool:
    """For one that comes from a database."""
    try:
        Header(pattern).cut(pl.Series([""]), Header(pattern).fields)
    except pl.exceptions.PolarsError:
        return False
    return True


JAVA, RFC_3164, MONOTONIC = Header(_JAVA), Header(_RFC_3164), Header(_MONOTONIC)
KNOWN_HEADERS = (
    MONOTONIC,
    *map(Header, (_RFC_5424, _PYTHON, _GLOG, _NGINX_ERRORS, _KERNEL, _AUDIT)),
    RFC_3164,
)
