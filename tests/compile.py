"""Compiles the kernels and the bytecode once, so that the tests' processes do not each do it."""

import compileall
import os

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")  # as conftest.py does

import squishdb
from squishdb.search.shards import compile_for_shards

if __name__ == "__main__":
    compileall.compile_dir(squishdb.__path__[0], quiet=1)
    compile_for_shards(local=True)
    with squishdb.open() as db:
        db.ingest([["a", "b"], ["c"]] * 20)
        db.compare(outcome="b")
        db.mine(mode="map")
        db.mine()
        db.apply(db)
        db.mine(mode="flow")
        db.verify()
