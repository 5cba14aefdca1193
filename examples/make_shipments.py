"""Writes made-up shipments: `python examples/make_shipments.py examples/shipments.csv`.

A few go wrong, each in its own way, and the last ones are still open when the log ends.
"""

import csv
import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

START, END = datetime(2025, 5, 1), datetime(2025, 5, 26)
USERS = {"check": ["clerk1", "clerk2"], "pack": ["packer1", "packer2", "packer3"]}
UNPACKED, SWAPPED, LATE, SELF_CHECKED = (88, 301), 154, 230, 412


def steps(rng: random.Random, number: int) -> list[str]:
    events = ["order", *["check"] * rng.choice([1, 1, 1, 2])]
    if number in UNPACKED:
        return [*events, "charge", "ship", "close"]
    if number == SWAPPED:
        return [*events, "charge", "ship", "pack", "close"]
    if rng.random() < 0.1 and number != LATE:
        return [*events, "cancel"]
    return [*events, "charge", "pack", "ship", "close"]


def write(path: Path) -> None:
    rng = random.Random(2017)
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "event", "time", "user"])
        for number in range(1, 600):
            time = START + timedelta(hours=number)
            for event in steps(rng, number):
                time += timedelta(minutes=round(30 * rng.lognormvariate(0, 0.6)))
                time += timedelta(days=6 * ((number, event) == (LATE, "ship")))
                user = rng.choice(USERS.get(event, ["system"]))
                user = "packer2" if (number, event) == (SELF_CHECKED, "check") else user
                if time < END:
                    writer.writerow([f"s{number:03}", event, f"{time:%F %R}", user])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
