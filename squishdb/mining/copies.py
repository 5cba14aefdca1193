"""A run finds the copies among its sequences when it starts, and keeps to them."""

import polars as pl

from squishdb.engine import Connection
from squishdb.mining.plan import Plan
from squishdb.model.data import Data, Part
from squishdb.model.run import Start
from squishdb.search.copies import find_copies, may_have_copies, without_copies
from squishdb.store.checkpoints import load_copies, load_cover


class RunCopies:
    def __init__(self, connection: Connection, plan: Plan, start: Start) -> None:
        self._source, self._start = plan.source, start
        self._stored = load_copies(connection, plan.run_id) if plan.resumed else None
        self.found: list[pl.DataFrame] = []
        """Those that a new run has to save."""

    def leave_out(self, connection: Connection, data: Data | Part) -> Part | None:
        """The other sequences, with weights. None if that changes nothing."""
        copies = self._stored
        if copies is None and may_have_copies(self._start, data):
            copies = find_copies(data, load_cover(connection, self._source, data))
            self.found.append(copies)
        return None if copies is None or copies.is_empty() else without_copies(data, copies)
