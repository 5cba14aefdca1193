"""Traces in the JSON of OpenTelemetry (OTLP) and of Jaeger, as a row for each span."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from squishdb.ingest.formats.shared.nesting import flattened
from squishdb.ingest.table import Table

OTLP = ("resourceSpans", "resource_spans")
AROUND_SPANS = (
    *OTLP,
    *("scopeSpans", "scope_spans", "instrumentationLibrarySpans", "instrumentation_library_spans"),
    "spans",
    *("data", "result", "batches", "trace"),  # as the APIs of Jaeger and Tempo answer
)
"""The members that lead from a document to its spans."""
_ROLES: dict[str, tuple[str, ...]] = {
    "sequence": ("trace_id",),
    "event": ("name",),
    "time": ("start_time",),
    "end": ("end_time",),
}

_TRACE = ("traceId", "traceID", "trace_id")
_START = ("startTimeUnixNano", "start_time_unix_nano")
_END = ("endTimeUnixNano", "end_time_unix_nano")
_RENAMED = {*_TRACE[:2], *_START, *_END, "operationName", "startTime"}
_PATH = re.compile(rf"((?:(?:{'|'.join(AROUND_SPANS)})\.)+)(.+)")
_STATUS = {"0": "UNSET", "1": "OK", "2": "ERROR"}


def hold_spans(documents: Iterable[object]) -> bool:
    span = next((span for document in documents for span in _within(document, {})), {})
    timed = not span.keys().isdisjoint(_START) or {"operationName", "startTime"} <= span.keys()
    return timed and not span.keys().isdisjoint(_TRACE)


def span_rows(document: object, named: Iterable[str]) -> list[dict[str, object]]:
    """A column can be `named` by its whole path too."""
    rows = list(map(_row, _within(document, {})))
    # Spans are written as they end, but of two that start at once the outer one comes first.
    rows.sort(key=lambda row: str(row["end_time"]), reverse=True)
    rows.sort(key=lambda row: str(row["start_time"]))
    for path, rest in (found.groups() for found in map(_PATH.match, named) if found):
        for row in rows:
            row |= {path + name: row[name] for name in row if f"{rest}.".startswith(f"{name}.")}
    return rows


def with_span_roles(table: Table) -> Table:
    return replace(table, defaults=_ROLES, made_up=tuple(_RENAMED.intersection(table.columns)))


def _within(value: object, around: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each span, with the resource, scope or process that it belongs to."""
    if not isinstance(value, dict):
        return
    around = around | {k: _plain(value[k]) for k in ("resource", "scope") if k in value}
    processes = _plain(value.get("processes"))
    for name in filter(value.get, AROUND_SPANS):
        for item in value[name] if isinstance(value[name], list) else [value[name]]:
            if name != "spans":
                yield from _within(item, around)
            elif isinstance(item, dict):
                own = isinstance(processes, dict) and processes.get(str(item.get("processID")))
                yield around | _plain(item) | ({"process": own} if own else {})


def _plain(value: Any) -> Any:
    """With lists of keys and values as objects, and without OTLP's names of their types."""
    if isinstance(value, list):
        if value and all(isinstance(item, dict) and "key" in item for item in value):
            return {str(item["key"]): _plain(item.get("value")) for item in value}
        return list(map(_plain, value))
    if not isinstance(value, dict):
        return value
    if len(value) == 1 and (kind := next(iter(value))).endswith(("Value", "_value")):
        return _plain(held.get("values") if isinstance(held := value[kind], dict) else held)
    return {name: _plain(member) for name, member in value.items() if member != []}


def _row(span: dict[str, Any]) -> dict[str, object]:
    flat = flattened(span)

    def first(*names: str) -> Any:
        return next((flat[name] for name in names if flat.get(name) is not None), None)

    if "operationName" in flat:
        start = _time(first("startTime"), unit=1000)
        end = _time(first("startTime"), first("duration"), unit=1000)
    else:
        start, end = _time(first(*_START)), _time(first(*_END))
    status = str(first("status.code", "tags.otel.status_code") or "0").removeprefix("STATUS_CODE_")
    trace = first(*_TRACE)
    plain = {
        "trace_id": trace.lower() if re.fullmatch("[0-9a-fA-F]+", str(trace)) else trace,
        "name": first("operationName", "name"),
        "start_time": start or first("startTime", *_START),
        "end_time": end,
        "service": first("resource.attributes.service.name", "process.serviceName"),
        "status": "ERROR" if first("tags.error") in (True, "true") else _STATUS.get(status, status),
    }
    return plain | flat | plain


def _time(*parts: Any, unit: int = 1) -> str | None:
    """The sum of numbers that count `unit` nanoseconds, as a time since 1970."""
    with suppress(ArithmeticError, TypeError, ValueError):
        if 0 < (ticks := sum(map(Decimal, parts)) * unit) < 2**63:
            return f"{np.datetime64(int(ticks), 'ns')}Z"
    return None
