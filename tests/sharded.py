"""Helpers for the tests of sharded runs."""

import pytest

from squishdb.cluster import actors, connection
from tests.fuzz import ActorsHere
from tests.support import check_iterations, tangled

DATA = tangled(30, 140) + tangled(37, 140)
"""Two halves with different patterns, so that the shards disagree."""
SMALL = DATA[::5]


def check_run(db, run):
    assert run.status == "converged"
    assert db.verify() == pytest.approx(run.total_bits, abs=0.01)
    check_iterations(db, run.run_id, *range(1, run.iterations + 1))
    history = db.sql("FROM iterations WHERE run_id = ?", [run.run_id])
    assert history["total_bits"].is_sorted(descending=True)
    assert history["pruned"].min() >= 0


def shards_here(monkeypatch):
    """A `client` for `mine` whose three workers are objects in this process."""
    monkeypatch.setattr(connection, "find_workers", lambda *_: ["first", "second", "third"])
    monkeypatch.setattr(actors, "Actors", lambda _, workers: ActorsHere(len(workers)))
    return object()
