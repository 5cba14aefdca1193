"""Writes shop.csv, a made-up click stream: `python examples/make_shop.py examples/shop.csv`.

Each visit does a few of the journeys below. Two may run side by side, as in two browser tabs, and
stray clicks fall in between.
"""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

JOURNEYS = {
    "search results product reviews": 0.9,
    "cart address card|paypal|voucher confirm receipt": 0.45,
    "login account orders track_parcel": 0.35,
    "help faq chat rate_chat": 0.2,
    "forgot_password reset_email new_password": 0.1,
}
"""Each journey, with | between choices, and the share of visits that make it."""
STRAYS = "home offers blog about stores gift_ideas wishlist size_guide newsletter careers"


def visit(rng: random.Random) -> Iterator[str]:
    waiting = [
        [rng.choice(slot.split("|")) for slot in journey.split()]
        for journey, share in JOURNEYS.items()
        if rng.random() < share
    ]
    rng.shuffle(waiting)
    yield rng.choice(STRAYS.split())
    while waiting:
        if rng.random() < 0.15:
            yield rng.choice(STRAYS.split())
        tab = waiting[1] if len(waiting) > 1 and rng.random() < 0.2 else waiting[0]
        yield tab.pop(0)
        waiting = [journey for journey in waiting if journey]


def write(path: Path) -> None:
    rng = random.Random(2017)
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["visit", "page", "at"])
        for number in range(1, 301):
            at = datetime(2025, 3, 3, 8) + timedelta(minutes=11 * number)
            for page in visit(rng):
                at += timedelta(seconds=rng.randint(3, 40) * (6 if page == "confirm" else 1))
                writer.writerow([f"v{number:03}", page, at])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
