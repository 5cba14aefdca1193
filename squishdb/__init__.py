"""Find the few patterns that summarise event sequences, and query them in SQL.

    with squishdb.open("shop.duckdb") as db:
        db.ingest("clicks.csv", sequence="visit", event="page", time="at")
        db.mine(budget="10s")
        print(db.patterns())

Only the names listed here are public. Notices go to the logger "squishdb".
"""

import logging
from typing import TYPE_CHECKING

from squishdb.database import Database, open
from squishdb.errors import (
    BusyError,
    CancelledError,
    ClusterError,
    DatabaseError,
    InputError,
    OptionError,
    OutputError,
    QueryError,
    SquishError,
    VerificationError,
)
from squishdb.ingest import Ingested
from squishdb.mining import Progress
from squishdb.model.run import Run
from squishdb.selection import Selection
from squishdb.version import __version__ as __version__

if TYPE_CHECKING:
    from squishdb.forecasting.pattern_features import PatternFeatures

__all__ = [
    "BusyError",
    "CancelledError",
    "ClusterError",
    "Database",
    "DatabaseError",
    "Ingested",
    "InputError",
    "OptionError",
    "OutputError",
    "PatternFeatures",
    "Progress",
    "QueryError",
    "Run",
    "Selection",
    "SquishError",
    "VerificationError",
    "open",
]

logging.getLogger("squishdb").addHandler(logging.NullHandler())

if not TYPE_CHECKING:  # which would let any name pass

    def __getattr__(name: str) -> object:
        """scikit-learn takes a second to import, so only those wait who ask for it."""
        if name != "PatternFeatures":
            raise AttributeError(f"module 'squishdb' has no attribute {name!r}")
        from squishdb.forecasting.pattern_features import PatternFeatures

        return PatternFeatures
