"""Writes made-up insurance claims: `python examples/make_payouts.py examples/payouts.csv`.

From 3 March, a fraud check takes the place of the phone call. From 21 April, payment takes
three times as long. The export ends on 31 May, so the last claims are unfinished.
"""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

START, END = datetime(2025, 1, 6), datetime(2025, 6, 1)
NEW_CHECK, SLOW_PAYMENT = datetime(2025, 3, 3), datetime(2025, 4, 21)


def claim(rng: random.Random, filed: datetime) -> Iterator[tuple[str, float]]:
    """Each step, with the usual hours before it."""
    yield "file", 0
    if rng.random() < 0.6:
        yield "call" if filed < NEW_CHECK else "fraud_check", 5
    yield "assess", 20
    if rng.random() < 0.2:
        yield "reject", 4
    else:
        yield "approve", 4
        yield "pay", 10 if filed < SLOW_PAYMENT else 30


def write(path: Path) -> None:
    rng = random.Random(2017)
    times = sorted(START + (END - START) * rng.random() for _ in range(500))
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "activity", "time"])
        for number, at in enumerate(times, 1):
            for step, hours in claim(rng, at):
                at += timedelta(hours=hours * rng.lognormvariate(0, 0.5))
                if at < END:
                    writer.writerow([f"c{number:03}", step, f"{at:%Y-%m-%d %H:%M:%S}"])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
