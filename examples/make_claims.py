"""Writes made-up insurance claims: `python examples/make_claims.py examples/claims.csv`.

Most claims are settled in a week. Those that come without photos are usually asked for documents,
which takes weeks, and some customers never answer. Claims by phone seldom have photos.
"""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path


def claim(rng: random.Random, channel: str) -> Iterator[tuple[str, float]]:
    """Each step, with the hours that it usually waits."""
    yield "submit", 0
    has_photos = rng.random() < (0.85 if channel == "app" else 0.2)
    if has_photos:
        yield "add_photos", 1
    checks = [("check_policy", 10), ("assess_damage", 20)]
    rng.shuffle(checks)
    yield from checks
    if rng.random() < (0.08 if has_photos else 0.7):
        yield "request_documents", 5
        is_late = rng.random() < 0.45
        if is_late:
            yield "remind", 24 * 14
        if is_late and rng.random() < 0.45:
            yield "expire", 24 * 21
            return
        yield "receive_documents", 24 * 8
    if rng.random() < 0.15:
        yield "reject", 24
        return
    yield "approve", 24
    yield "pay", 48


def write(path: Path) -> None:
    rng = random.Random(2017)
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "activity", "time", "channel"])
        for number in range(1, 601):
            at = datetime(2025, 1, 6, 8) + timedelta(hours=6 * number)
            channel = rng.choice(["app", "app", "app", "phone", "phone"])
            steps = list(claim(rng, channel))
            if rng.random() < 0.02:
                steps.insert(rng.randrange(1, len(steps)), ("complaint", 12))
            if number % 199 == 0:  # now and then, somebody pays without an approval
                steps = [step for step in steps if step[0] != "approve"]
            for step, hours in steps:
                at += timedelta(minutes=round(60 * hours * rng.lognormvariate(0, 0.3)))
                writer.writerow([f"c{number:03}", step, at, channel])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
