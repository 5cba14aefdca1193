"""`watch`, replayed night by night: on real logs, on quiet ones and on planted incidents."""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import polars as pl

import squishdb
from benchmarks.measure import print_table
from benchmarks.measure import squishdb as command
from benchmarks.planted_incidents import Desk, day, stalled, without
from squishdb.store.alerts import Alert, Memory
from squishdb.watching.alerts import judge

_REAL = {
    "ecom.csv.gz": {"sequence": "session_id", "event": "event", "time": "timestamp"},
    "sepsis.csv": {"sequence": "Case ID", "event": "Activity", "time": "Complete Timestamp"},
    "receipt.xes.gz": {},
    "loans.xes.gz": {},
}
_DESKS = {
    "Day and night": Desk(),
    "Office hours": Desk(office=True),
    "Office hours, steps of 10 min": Desk(office=True, minutes=10),
    "Office hours, steps of 10 h": Desk(office=True, minutes=600),
    "Batches of 30": Desk(batch=30),
    "Office hours, 300 cases": Desk(office=True, orders=300),
}
_WATCHED = 10
"""Nights after an incident begins."""


def replay(
    source: pl.DataFrame | Path, first: datetime | None = None, nights: int = 0, **options: str
) -> Iterator[list[Alert]]:
    """The new alerts of each midnight. By default from the log's first to its last."""
    with squishdb.open() as db:
        db.ingest(source, **options)  # type: ignore[arg-type]
        selected, memory = db._scope.work(lambda selected: selected), Memory()
        first = first or _next_midnight(selected.log.times.min().item())
        for night in range(nights or (selected.log.now.astype(datetime) - first).days + 2):
            found = judge(selected.at(first + timedelta(night)), memory)
            memory = found.memory or memory
            yield [alert for alert in found.alerts if alert.state == "new"]


def _next_midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time()) + timedelta(1)


def describe(nights: list[list[Alert]]) -> None:
    for alert in (alert for night in nights for alert in night):
        print(f"{alert.reported:%F} {alert.kind}: {alert.description}")


def noise(name: str, nights: list[list[Alert]], tell: bool) -> list[object]:
    if tell:
        describe(nights)
    alerts = [alert for night in nights for alert in night]
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(a.kind for a in alerts).most_common())
    return [name, len(nights), sum(map(bool, nights)), kinds]


def planted(desk: Desk, seed: int, tell: bool) -> Iterator[tuple[str, int | None, int]]:
    """Each incident, the night that tells of it, and how many other alerts come."""
    start = day(40 + seed * 8.3 % 35)
    log, end = desk.log(seed), start + timedelta(_WATCHED / 2)
    slow = replace(desk, slow=("ship", (start - day(0)) / timedelta(1), 4))
    stuck, last = stalled(log, "pick", start)
    scenes = {
        "A step stops": (without(log, "invoice", start, end), "share", "invoice"),
        "The feed dies": (without(log, None, start, end), "volume", None),
        "A case stalls": (stuck, "stalled", str(last["case"][0])),
        "A wait is 4 times as long": (slow.log(seed), "wait", "ship"),
    }
    for name, (frame, *wanted) in scenes.items():
        nights = [*replay(frame, _next_midnight(start), _WATCHED)]
        if tell:
            describe(nights)
        hits = [n for n, new in enumerate(nights, 1) for a in new if [a.kind, a.subject] == wanted]
        yield name, min(hits, default=None), sum(map(len, nights)) - bool(hits)


def incidents(trials: int, tell: bool) -> Iterator[list[object]]:
    for desk in ("Day and night", "Office hours"):
        runs = [list(planted(_DESKS[desk], seed, tell)) for seed in range(trials)]
        for each in zip(*runs, strict=True):
            nights = ", ".join(str(night or "missed") for _, night, _ in each)
            yield [desk, each[0][0], nights, sum(others for *_, others in each)]


def speed(events: int) -> Iterator[list[object]]:
    desk = Desk(orders=round(events / 6.7), office=True)
    with tempfile.TemporaryDirectory() as folder:
        file, db = Path(folder, "log.parquet"), Path(folder, "log.duckdb")
        log = without(stalled(desk.log(), "pick", day(112), 50)[0], "wrap", day(119), day(120))
        log.write_parquet(file)
        ingest = command("ingest", file, "--db", db)
        for night, at in (("First", day(119)), ("Next", day(120))):
            run = command("watch", "--at", at, "--db", db)
            figures = f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}"
            ratio = f"{run.cpu_seconds / ingest.cpu_seconds:.1f}"
            yield [f"{len(log):,}", night, run.output.count(", new: "), *figures, ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["real", "quiet", "planted", "speed"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, help=f"a folder with {', '.join(_REAL)}")
    parser.add_argument("--logs", type=Path, nargs="+", default=[], help="other logs to replay")
    parser.add_argument("--tell", action="store_true", help="print each alert of a replay")
    parser.add_argument("--trials", type=int, default=5, help="of each planted incident")
    parser.add_argument("--events", type=int, default=10_000_000)
    given = parser.parse_args()
    header = ["Log", "Nights", "With a new alert", "Alerts"]
    if "real" in given.only:
        files = [*(given.data / name for name in _REAL if given.data), *given.logs]
        rows = (noise(f.name, [*replay(f, **_REAL.get(f.name, {}))], given.tell) for f in files)  # type: ignore[arg-type]
        print_table(header, rows)
    if "quiet" in given.only:
        logs = ((name, desk.log(seed)) for seed, (name, desk) in enumerate(_DESKS.items()))
        print_table(header, (noise(name, [*replay(log)], given.tell) for name, log in logs))
    if "planted" in given.only:
        header = ["Log", "Incident", "Told on night", "Other alerts"]
        print_table(header, incidents(given.trials, given.tell))
    if "speed" in given.only:
        header = ["Events", "Night", "New", "Seconds", "CPU seconds", "MB", "CPU against ingest"]
        print_table(header, speed(given.events))


if __name__ == "__main__":
    main()
