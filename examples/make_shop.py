"""Writes shop.csv, a made-up click stream: `python examples/make_shop.py examples/shop.csv`.

Each visit does a few of the journeys below. Two may run side by side, as in two browser tabs, and
stray clicks fall in between. Some visits end with a return, which has no one order or length.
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


def send_back(rng: random.Random) -> Iterator[str]:
    """A journey with a loop, two steps in any order, and an optional one."""
    pages = ["returns", "pick_item"]
    while rng.random() < 0.5:
        pages.append("pick_item")
    pages += rng.sample(["courier", "refund"], 2)
    if rng.random() < 0.7:
        pages.append("label")
    for page in pages:
        if rng.random() < 0.1:
            yield rng.choice(STRAYS.split())
        yield page


def write(path: Path) -> None:
    rng, returning = random.Random(2017), random.Random(2018)
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["visit", "page", "at"])
        for number in range(1, 301):
            at = datetime(2025, 3, 3, 8) + timedelta(minutes=11 * number)
            for page in visit(rng):
                at += timedelta(seconds=rng.randint(3, 40) * (6 if page == "confirm" else 1))
                writer.writerow([f"v{number:03}", page, at])
            for page in send_back(returning) if returning.random() < 0.3 else ():
                at += timedelta(seconds=returning.randint(3, 40))
                writer.writerow([f"v{number:03}", page, at])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
