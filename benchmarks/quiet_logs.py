"""What `changes` and `anomalies` find in logs in which nothing happens, but which have the habits
of real ones: nights, weekends, holidays, batches, an abrupt end and a long tail of events."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate
from random import Random

import polars as pl

import squishdb
from benchmarks.measure import print_table
from benchmarks.planted_changes import Sequences, either, loop, play, series

MONDAY = datetime(2025, 3, 3)
_TICKET = series(
    "open triage",
    either(loop("query reply", share=0.25), share=0.35),
    "diagnose",
    either(series("fix", either("test"), "ship"), "decline", 0.7),
    "archive",
)


@dataclass(frozen=True)
class Desk:
    """Tickets arrive at any time, and are worked on while the desk is open."""

    tickets: int = 2000
    days: int = 91
    minutes: float = 90
    """Of open time, in a mean wait."""
    hours: Sequence[int] = range(9, 17)
    weekdays: Sequence[int] = range(5)
    holidays: Sequence[int] = ()
    """Counted from the first day."""
    automatic: Sequence[str] = ()
    """Steps that do not wait for the hours."""
    is_cut: bool = False
    """Whether the export ends with the last day."""
    burst: int = 1
    """About so many tickets arrive together, and most of them go the same way."""
    shipping_days: int = 0
    """If not 0, all is shipped at once, every so many days."""

    def frame(self, seed: int) -> pl.DataFrame:
        rng, rows, number = Random(seed), list[tuple[str, str, datetime]](), 0
        while number < self.tickets:
            arrival, usual = MONDAY + timedelta(rng.uniform(0, self.days)), play(_TICKET, rng)
            for _ in range(round(rng.lognormvariate(-0.32, 0.8) * (self.burst - 1)) + 1):
                number += 1
                first, *rest = usual if rng.random() < 0.85 else play(_TICKET, rng)
                time = arrival + timedelta(minutes=rng.uniform(0, 15))
                rows.append((f"t{number}", first, time))
                for step in rest:
                    time = self._when(step, time, rng)
                    rows.append((f"t{number}", step, time))
        table = pl.DataFrame(rows, ["case", "event", "time"], orient="row")
        return table.filter((not self.is_cut) | (pl.col("time") < MONDAY + timedelta(self.days)))

    def _when(self, step: str, time: datetime, rng: Random) -> datetime:
        left = timedelta(minutes=rng.expovariate(1 / self.minutes))
        if step == "ship" and self.shipping_days:
            day = ((time - MONDAY).days // self.shipping_days + 1) * self.shipping_days
            time = MONDAY + timedelta(day)
        while True:
            full = time.replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
            if step in self.automatic or self._is_open(time):
                if time + left < full:
                    return time + left
                left -= full - time
            time = full

    def _is_open(self, time: datetime) -> bool:
        is_workday = time.weekday() in self.weekdays and (time - MONDAY).days not in self.holidays
        return is_workday and time.hour in self.hours


def shop_visits(seed: int, count: int = 2000) -> Sequences:
    """Some look at a few of 500 products, by Zipf's law, and may reload the page."""
    rng = Random(seed)
    weights = list(accumulate(1 / rank for rank in range(1, 501)))

    def product(rng: Random) -> list[str]:
        return [f"product{rng.choices(range(500), cum_weights=weights)[0]}"] * rng.choice([1, 1, 2])

    visit = series("home", either(loop(product, share=0.2)), either("cart pay", share=0.3))
    return [play(visit, rng) for _ in range(count)]


ALWAYS = Desk(hours=range(24), weekdays=range(7))
NIGHTS = Desk(hours=[*range(21, 24), *range(5)], weekdays=[6, 0, 1, 2, 3])
_FOR_ANOMALIES = {
    "Office hours, and steps of ten minutes": Desk(minutes=10),
    "Night shifts from Sunday to Thursday": replace(NIGHTS, minutes=10),
    "With holidays": Desk(minutes=10, holidays=[25, 28, 59]),
    "Two steps run all night": Desk(minutes=10, automatic=["triage", "reply"]),
    "400 tickets in three weeks, cut off": Desk(400, 21, minutes=10, is_cut=True),
}
_FOR_CHANGES = {
    "An office's export ends on its third Sunday": Desk(days=21, is_cut=True),
    "On its first": Desk(days=7, is_cut=True),
    "Night shifts, 6,000 tickets, cut off on a day off": replace(
        NIGHTS, tickets=6000, days=20, is_cut=True
    ),
    "Holidays, and two steps that run all night": Desk(
        holidays=[25, 28, 59], automatic=["triage", "reply"], is_cut=True
    ),
    "Tickets arrive in bursts of 30": replace(ALWAYS, burst=30),
    "In bursts of 100 at an office, cut off": Desk(6000, burst=100, is_cut=True),
    "All is shipped every four weeks, cut off": Desk(days=161, shipping_days=28, is_cut=True),
}


def flags(trials: int) -> Iterator[list[object]]:
    sources = {name: desk.frame for name, desk in _FOR_ANOMALIES.items()}
    with squishdb.open() as db:
        for name, source in (sources | {"Shop visits to 500 products": shop_visits}).items():
            flagged = sequences = 0
            for seed in range(trials):
                sequences += db.ingest(source(seed), replace=True).sequences
                flagged += len(db.anomalies())
            yield [name, f"{flagged:,} of {sequences:,}"]


def false_changes(trials: int) -> Iterator[list[object]]:
    with squishdb.open() as db:
        for name, desk in _FOR_CHANGES.items():
            count = 0
            for seed in range(trials):
                db.ingest(desk.frame(seed), replace=True)
                count += not db.changes().is_empty()
            yield [name, f"{count} of {trials}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    trials = parser.parse_args().trials
    print_table(["Quiet logs", "Sequences flagged"], flags(trials))
    print_table(["Quiet logs", "With a change"], false_changes(trials))


if __name__ == "__main__":
    main()
