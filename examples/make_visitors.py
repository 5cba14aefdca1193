"""Writes made-up visitors: `python examples/make_visitors.py examples/visitors.csv`.

Some sign up, and half of those come back on a second device.
"""

import csv
import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

START, END = datetime(2025, 1, 1), datetime(2025, 5, 1)


def write(path: Path) -> None:
    rng, rows = random.Random(1), []
    for number in range(120):
        device, user = f"a{number:03}", f"u{number:03}"
        at = START + timedelta(minutes=rng.randrange(90 * 24 * 60))
        rows.append((device, "", "landing", at))
        if rng.random() < 0.4:
            continue
        rows.append((device, user, "signup", at := at + timedelta(minutes=rng.randint(1, 9))))
        device = rng.choice([device, f"b{number:03}"])
        while rng.random() < 0.75 and (at := at + timedelta(hours=rng.randint(1, 400))) < END:
            rows.append((device, user, rng.choice(["browse", "browse", "purchase"]), at))
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["anonymous_id", "user_id", "event", "timestamp"])
        writer.writerows(sorted(rows, key=lambda row: row[3]))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
