"""The logs of web servers and load balancers, whose event is the page that was asked for."""

from collections.abc import Collection

import polars as pl

from squishdb.ingest.logs import MESSAGE
from squishdb.ingest.logs.headers import QUOTED, Header
from squishdb.ingest.logs.timestamps import DATED, ISO, unnamed
from squishdb.ingest.masks import masked

_PATH = r'(?:[^ "\\]|\\.)+'
_WORD = r'(?:[^ "\\]|\\.)'
_NO_DASH = rf'(?:(?:[^ "\\-]|\\.){_WORD}*|-{_WORD}+)'
# A lone dash is an empty field, so with one near its ends this is several fields and no name.
_SPACED_NAME = rf"{_NO_DASH}(?:(?: +{_WORD}+)*? +{_NO_DASH})?? +{_NO_DASH}"
_APACHE = (
    rf"^(?:(?P<address_>[0-9.]+) [A-Za-z_][A-Za-z0-9_-]* (?P<user__>{_SPACED_NAME})"
    r"|(?:(?P<site>[^ ]+) )??(?P<address>[^ ,]+)(?:, [^ ]+)* "
    rf"(?:[^ ]+ (?P<user>[^ ]+)|- (?P<user_>{_SPACED_NAME}))) "
    rf'\[(?P<time>{unnamed(DATED[1])}|{unnamed(ISO)})\] "(?P<message>(?P<method>[A-Z]+) '
    rf'(?P<path>{_PATH})(?: [^"]*)?|{QUOTED})" (?P<status>[0-9]{{3}}|-) '
    r"(?P<bytes>[0-9]+|-)"
    rf'(?: "(?P<referrer>{QUOTED})" "(?P<agent>{QUOTED})")?'
)

_AWS_TIME = r"(?P<time>[0-9]{4}-[0-9-]{5}T[0-9:.]+Z?)"
_AWS_CLIENT = r"\[?(?P<address>[0-9A-Fa-f.:]+)\]?:(?P<port>[0-9]+)"
_AWS_REQUEST = (
    rf"{_AWS_TIME} (?P<balancer>[^ ]+) {_AWS_CLIENT} (?P<target>[^ ]+) "
    r"(?P<request_seconds>[-0-9.]+) (?P<target_seconds>[-0-9.]+) (?P<response_seconds>[-0-9.]+) "
    r"(?P<status>[-0-9]+) (?P<target_status>[-0-9]+) (?P<received_bytes>[-0-9]+) "
    r'(?P<bytes>[-0-9]+) "(?P<message>(?P<method>[A-Z][A-Z_-]*) '
    rf'(?:[a-z]+://(?P<site>[^ /"]*?)(?::[0-9]+)?)?(?P<path>[/*](?:{_PATH})?)(?: {QUOTED})?'
    rf'|{QUOTED})"'
)
_AWS_AGENT = rf' "(?P<agent>{QUOTED})"(?: (?P<cipher>[^ ]+) (?P<tls_version>[^ ]+))?'
# AWS adds fields at the end from time to time, so whatever follows the known ones is passed over.
_APPLICATION_BALANCER = (
    rf"^(?P<type>[a-z0-9]+) {_AWS_REQUEST}(?:{_AWS_AGENT}"
    rf'(?: (?P<target_group>[^ ]+) "(?P<trace_id>{QUOTED})"'
    r'(?: "[^"]*" "[^"]*" [^ ]+ [^ ]+ "(?P<actions>[^"]*)"'
    r'(?: "(?P<redirect>[^"]*)" "(?P<error>[^"]*)")?)?)?)?'
)
_CLASSIC_BALANCER = rf"^{_AWS_REQUEST}(?:{_AWS_AGENT})?"
_NETWORK_BALANCER = (
    rf"^(?P<type>tls) [0-9.]+ {_AWS_TIME} (?P<balancer>[^ ]+) (?P<listener>[^ ]+) {_AWS_CLIENT} "
    r"(?P<message>(?P<destination>[^ ]+) (?P<connection_ms>[^ ]+) (?P<handshake_ms>[^ ]+) "
    r"(?P<received_bytes>[^ ]+) (?P<bytes>[^ ]+) (?P<alert>[^ ]+) [^ ]+ [^ ]+ (?P<cipher>[^ ]+) "
    r"(?P<tls_version>[^ ]+) [^ ]+ (?P<site>[^ ]+))"
)

ACCESS_LOGS = tuple(
    map(Header, (_APACHE, _APPLICATION_BALANCER, _CLASSIC_BALANCER, _NETWORK_BALANCER))
)


def event_fields(fields: Collection[str]) -> list[str]:
    """Those of an access log's fields that `events` needs."""
    return ["path"] if "path" in fields else ["site", "destination"]


def events(rows: pl.DataFrame) -> pl.Series:
    """The pages or, since a network load balancer sees none, the sites."""
    if "path" not in rows.columns:
        return rows["site"].fill_null("port " + rows["destination"].str.extract("[0-9]*$", 0))
    # This first step leaves few distinct paths to the slower masking.
    paths = rows["path"].str.head(2000).str.replace("[?#].*", "")
    pages = masked(paths.str.replace_all("/[0-9]+(/|$)", "/0${1}").replace("", "/"))
    if pages.has_nulls():  # a load balancer that passes TCP on writes dashes
        pages = pages.set(rows[MESSAGE].str.starts_with("- - -"), "(no request)")
    return pages.fill_null("(bad request)")
