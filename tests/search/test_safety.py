"""No input makes a kernel leave its arrays. The tests compile the kernels with bounds checks."""

import json
import os
import subprocess
import sys

import duckdb
import numpy as np
import polars as pl
import pytest

import squishdb
from squishdb.model.run import Settings
from squishdb.search import queue
from tests import fuzz
from tests.regular import regular
from tests.support import ROOT, SHOP


@pytest.mark.parametrize("seed", range(2 * len(fuzz.WAYS)))
def test_regular_logs_are_mined_to_a_cover_that_verifies(seed):
    assert fuzz.mine_and_verify(seed) > -0.01


def test_one_path_after_a_varying_event_is_one_pattern(scratch):
    scratch.ingest([[f"n{i % 17}", "b", "a", "z"] for i in range(200)])
    scratch.mine()
    [(slots, usage)] = scratch.patterns().select("slots", "usage").rows()
    assert (len(slots[0]), slots[1:], usage) == (17, [["b"], ["a"], ["z"]], 200)
    scratch.mine(mode="interleaved")
    assert scratch.patterns().select("pattern", "usage").rows() == [("b a z", 200)]


@pytest.mark.parametrize("mode", ["choice", "disjoint"])
def test_a_model_applies_to_other_regular_logs(mode):
    with squishdb.open() as model, squishdb.open() as db:
        model.ingest([sequence for seed in range(4) for sequence in regular(seed)])
        model.mine(mode=mode)
        db.ingest([sequence[1:] * 2 for seed in range(2, 6) for sequence in regular(seed)])
        run = db.apply(model)
        assert run.patterns > 0
        assert db.verify() == pytest.approx(run.total_bits, abs=0.01)


def test_groups_that_promise_the_same_stay_apart(as_data, new_search):
    search = new_search(as_data(["abcd"])[0], Settings())
    events, groups = [0, 1, 0, 2, 3, 1, 3, 2], pl.Series([[-1, 1], [-1, 2]] * 2)
    proposals = queue.tasks(
        queue.TOGETHER, np.array(events), np.full(4, 2), estimate=np.ones(4), group=groups
    )
    ranked = queue.rank(search.workspace.state, proposals, queue.NO_FAILURES)
    assert ranked["events"].to_list() == [[0, 1], [3, 1], [0, 2], [3, 2]]
    assert ranked["rows"].to_list() == [2, 1, 2, 1]
    failed = queue.failures(ranked, np.array([False, True, False, False]))
    left = queue.rank(search.workspace.state, proposals.reverse(), failed)
    assert left["events"].to_list() == [[3, 2], [0, 2]]


EDITS = [
    "UPDATE squish_index SET place = place + 1000000 WHERE symbol = 1",
    "UPDATE squish_index SET place = 1 WHERE symbol = 2",
    "DELETE FROM squish_index WHERE symbol = 0",
    "UPDATE squish_sequences SET length = length + 1 WHERE sequence = 3",
    "UPDATE squish_symbols SET support = -support WHERE symbol = 0",
    "UPDATE squish_variants SET symbols = list_append(symbols, 99999)",
    "UPDATE squish_variants SET symbols = []",
    "UPDATE squish_windows SET positions = list_reverse(positions)",
    "UPDATE squish_windows SET positions = list_append(positions[:-2], 1000000)",
    "UPDATE squish_windows SET positions = []",
    "INSERT INTO squish_windows FROM squish_windows",
    "UPDATE squish_code_table SET usage = usage + 1",
    "UPDATE squish_code_table SET gaps = -1",
    "UPDATE squish_code_table SET pattern_id = 1",
    """UPDATE squish_agendas SET position = json_merge_patch(position, '{"gap_limit": -5}')""",
]


@pytest.fixture(scope="module")
def paused_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("paused") / "paused.duckdb"
    squishdb.open(file).ingest(SHOP)
    squishdb.open(file).mine(iterations=2)
    return file


@pytest.mark.parametrize("edit", EDITS)
def test_a_file_that_was_edited_is_refused_before_a_kernel_sees_it(db, path, paused_file, edit):
    path.write_bytes(paused_file.read_bytes())
    with duckdb.connect(path) as client:
        client.execute(edit)
    with pytest.raises(squishdb.DatabaseError, match="edited or damaged"):
        db.mine()


IN_PYTHON = """
import json, sys, warnings
from squishdb.search.kernels import code_table
from tests import fuzz
warnings.simplefilter("error")
gains = [fuzz.mine_and_verify(int(seed)) for seed in sys.argv[1:]]
code_table._mix = lambda first, second: 7
print(json.dumps([gains, [fuzz.mine_and_verify(int(seed)) for seed in sys.argv[1:]]]))
"""


def test_without_the_compiler_and_with_all_hashes_equal_the_gains_are_the_same():
    seeds = [0, 1, 12]
    printed = subprocess.check_output(
        [sys.executable, "-c", IN_PYTHON, *map(str, seeds)],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT,
    )
    compiled = [fuzz.mine_and_verify(seed) for seed in seeds]
    assert json.loads(printed) == [compiled, compiled]
