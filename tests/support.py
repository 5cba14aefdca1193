"""Helpers that several tests share."""

import random
import sys
from pathlib import Path

import polars as pl
import pytest

from tests import naive

ROOT = Path(__file__).parent.parent
SHOP = ROOT / "examples" / "shop.csv"
COMMAND = [sys.executable, "-m", "squishdb"]


def sequences_of(db):
    """The stored data: each sequence's key with its events."""
    rows = db.sql("SELECT sequence_id, list(event ORDER BY pos) FROM events GROUP BY 1")
    return dict(rows.iter_rows())


def tangled(seed, sequences=30):
    """Small data with choices in one or two slots, repeated events, nesting and interleaving."""
    rng = random.Random(seed)
    alphabet = "abcdefghijklmnopqrstuvwxyz"[: rng.choice([3, 8, 26])]
    patterns = [
        [rng.sample(alphabet, rng.choice([1, 1, 1, 2])) for _ in range(rng.randint(2, 6))]
        for _ in range(rng.randint(1, 5))
    ]
    data = []
    for _ in range(sequences):
        running = [
            [rng.choice(slot) for slot in rng.choice(patterns)] for _ in range(rng.randint(1, 5))
        ]
        running.append(rng.choices(alphabet, k=rng.randint(1, 4)))
        data.append([])
        while running:
            data[-1].append(rng.choice(running[:1] * 4 + running).pop(0))
            running = [events for events in running if events]
    return data


def check_iterations(db, run, *iterations):
    """Assert that saved iterations are legal covers with the totals that they report."""
    sequences = sequences_of(db)
    with db._store.read() as connection:

        def rows(sql):
            return connection.execute(sql).fetchall()

        [(mode,)] = rows(f"SELECT mode FROM runs WHERE run_id = {run}")
        totals = dict(rows(f"SELECT iteration, total_bits FROM iterations WHERE run_id = {run}"))
        for iteration in iterations:
            at = f"at({run}, {iteration})"
            found = rows(f"SELECT pattern_id, sequence_id, positions, events FROM occurrences_{at}")
            slots = dict(rows(f"SELECT pattern_id, slots FROM patterns_{at}"))
            _check_cover(sequences, mode, found, slots, totals[iteration])


def _check_cover(sequences, mode, found, slots, total):
    claimed = []
    for pattern, key, positions, events in found:
        assert positions == sorted(set(positions))
        assert events == [sequences[key][pos - 1] for pos in positions]
        assert all(event in slot for event, slot in zip(events, slots[pattern], strict=True))
        span = range(positions[0], positions[-1] + 1)
        claimed += [(key, pos) for pos in (span if mode == "disjoint" else positions)]
    assert len(claimed) == len(set(claimed))
    assert mode == "choice" or all(len(slot) == 1 for pattern in slots.values() for slot in pattern)
    expected = naive.total_bits(sequences, [row[:3] for row in found], mode == "choice")
    assert total == pytest.approx(expected, abs=0.01)


def outcome(db):
    """All that must not depend on where a run was stopped."""
    history = db.sql("FROM iterations").filter(pl.col("run_id") == pl.col("run_id").max())
    history = history.drop("run_id", "seconds")
    return db.patterns().rows(), db.occurrences().rows(), history.rows()
