"""Helpers that several tests share."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHOP = ROOT / "examples" / "shop.csv"
COMMAND = [sys.executable, "-m", "squishdb"]


def run_cli(*arguments, code=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def sequences_of(db):
    """The stored data: each sequence's key with its events."""
    rows = db.sql("SELECT sequence_id, list(event ORDER BY pos) FROM events GROUP BY 1")
    return dict(rows.iter_rows())
