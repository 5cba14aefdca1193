"""Writes made-up checkouts: `python examples/make_checkouts.py examples/checkouts.csv`.

A voucher that is entered after the card often spoils the payment, and on a phone the address often
has to be typed again.
"""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

STRAYS = ["offers", "wishlist", "size_guide", "faq"]


def checkout(rng: random.Random, device: str) -> Iterator[str]:
    yield "cart"
    if rng.random() < 0.15:
        return
    yield "address"
    if rng.random() < (0.5 if device == "phone" else 0.05):
        yield "address"
    if rng.random() < 0.1:
        return
    payment = [rng.choice(["card", "card", "paypal"])]
    if rng.random() < 0.5:
        payment.insert(rng.randrange(2), "voucher")
    yield from payment
    yield "confirm"
    yield (
        "declined"
        if rng.random() < (0.7 if payment == ["card", "voucher"] else 0.05)
        else "receipt"
    )


def write(path: Path) -> None:
    rng = random.Random(2017)
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["visit", "page", "at", "device"])
        for number in range(1, 401):
            at = datetime(2025, 4, 7, 8) + timedelta(minutes=11 * number)
            device = rng.choice(["phone", "desktop"])
            for step in checkout(rng, device):
                for page in [rng.choice(STRAYS), step] if rng.random() < 0.2 else [step]:
                    at += timedelta(seconds=rng.randint(3, 60))
                    writer.writerow([f"c{number:03}", page, at, device])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
