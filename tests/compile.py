"""Compiles the kernels and the bytecode once, so that the tests' processes do not each do it.

Two processes share the work. It fails if there is a kernel that neither reaches.
"""

import compileall
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")  # as conftest.py does

ROOT = Path(__file__).parent.parent
SEQUENCES = [["a", "b"], ["c"]] * 20


def entries():
    """The module and the name of each kernel that Python calls."""
    return {
        (".".join(file.relative_to(ROOT).with_suffix("").parts), name)
        for file in ROOT.glob("squishdb/**/kernels/*.py")
        for name in re.findall(r"^@entry\ndef (\w+)", file.read_text("utf-8"), re.MULTILINE)
    }


def compiled_here():
    loaded = [(module, name) for module, name in entries() if module in sys.modules]
    return {each for each in loaded if getattr(sys.modules[each[0]], each[1]).signatures}


def compile_the_search():
    import squishdb
    from squishdb.search.shards import compile_for_shards

    compile_for_shards(local=True)
    with squishdb.open() as db:
        db.ingest(SEQUENCES)
        db.mine()
        db.apply(db)
    return compiled_here()


def compile_the_rest():
    """Nothing here may mine, or the search would be compiled twice."""
    import squishdb
    from squishdb.maps import driver
    from squishdb.matching import pricing
    from squishdb.model import codec

    for module in (pricing, driver, codec):
        module.compile_kernels()
    with squishdb.open() as db:
        db.ingest(SEQUENCES)
        db.find("a b")
        db.paths()
        db.compare(outcome="b")
        db.anomalies()
    return compiled_here()


def main():
    compileall.compile_dir(ROOT / "squishdb", quiet=1)
    with ProcessPoolExecutor(1) as pool:
        search = pool.submit(compile_the_search)
        missed = entries() - compile_the_rest() - search.result()
    if missed:
        sys.exit(f"Add a call to tests/compile.py that reaches {sorted(missed)}.")


if __name__ == "__main__":
    main()
