"""What the search finds, through the API."""

import itertools
import random

import polars as pl
import pytest

import squishdb
from benchmarks import synthetic
from squishdb.model.run import Settings
from squishdb.search import queue
from squishdb.search.occurrences import occurrences
from squishdb.search.sketches import set_gap_limit
from tests import naive
from tests.support import check_iterations, sequences_of, tangled

MODES, SEARCHES = ["choice", "interleaved", "disjoint"], ["refined", "paper"]


@pytest.fixture(scope="module")
def mined():
    """Mines sequences in one database in memory, and returns that."""
    with squishdb.open() as db:

        def mine(sequences, **options):
            db.ingest([list(sequence) for sequence in sequences], replace=True)
            assert db.mine(**options).status == "converged"
            return db

        yield mine


@pytest.mark.parametrize(
    ("seed", "setting"), list(enumerate([*itertools.product(MODES, SEARCHES)] * 2))
)
def test_every_iteration_is_a_legal_cover_with_the_total_it_reports(mined, seed, setting):
    db = mined(tangled(seed), mode=setting[0], search=setting[1])
    history = db.sql("FROM iterations")
    check_iterations(db, 1, *history["iteration"])
    assert history["total_bits"].is_sorted(descending=True)
    variants = db.sql("FROM code_table WHERE pattern_id > 0")
    assert (history["accepted"] - history["pruned"]).sum() == len(variants)
    assert db.verify() == pytest.approx(history["total_bits"][-1], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_patterns_gain_is_what_deleting_it_would_cost(mined, seed):
    db = mined(tangled(seed, 60) + tangled(seed + 5, 60))
    sequences, [total] = sequences_of(db), db.runs()["total_bits"]
    cover = db.occurrences().select("pattern_id", "sequence_id", "positions").rows()
    gains = db.patterns()["gain_bits"].to_list()
    without = [[row for row in cover if row[0] != i + 1] for i in range(len(gains))]
    expected = [naive.total_bits(sequences, rest, True) - total for rest in without]
    assert gains
    assert gains == pytest.approx(expected, abs=0.01)
    assert gains == sorted(gains, reverse=True)


@pytest.mark.parametrize(("count", "at_least"), [(0, 0), (10, 10), (50, 48)])
def test_planted_patterns_are_found_and_noise_gives_none(mined, count, at_least):
    sequences, planted = synthetic.planted(count, seed=1)
    found = mined(sequences).sql("FROM code_table WHERE pattern_id > 0")["events"].to_list()
    assert sum(pattern in found for pattern in planted) >= at_least
    assert len(found) <= count + 2 * (count - at_least)


def test_parallel_processes_come_out_whole(mined):
    sequences, processes = synthetic.parallel(30_000, seed=1)
    most_used = mined(sequences).patterns().sort("usage", descending=True).head(5)
    assert sorted(pattern.split() for pattern in most_used["pattern"]) == processes


def among_noise(passages, seed=0):
    rng = random.Random(seed)
    return [[f"n{rng.randrange(200)}", *passage, f"n{rng.randrange(200)}"] for passage in passages]


def test_choices_are_found_in_more_than_one_slot(mined):
    variants = [(a, "x", "y", b, "z") for a in "ab" for b in "cde"]
    [slots] = mined(among_noise(variants * 40)).patterns()["slots"].to_list()
    assert list(map(sorted, slots)) == [["a", "b"], ["x"], ["y"], ["c", "d", "e"], ["z"]]


def test_a_long_passage_that_occurs_twice_is_a_pattern(mined):
    [noise], _ = synthetic.planted(0)
    passage = noise[100:160]
    assert mined([noise, passage]).patterns()["pattern"].to_list() == [" ".join(passage)]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("max_gap", [0, 1, 3])
def test_no_occurrence_has_more_gaps_than_max_gap(mined, search, max_gap):
    db = mined(tangled(5, 100), search=search, max_gap=max_gap)
    assert db.occurrences()["gaps"].max() == max_gap


@pytest.mark.parametrize("sequences", [["a"], ["a", "b", "a"], ["a" * 500], ["abcdefghij"]])
@pytest.mark.parametrize("search", SEARCHES)
def test_data_without_structure_give_no_pattern_and_no_gain(mined, sequences, search):
    db = mined(sequences, search=search)
    assert db.runs().select("patterns", "gain_bits").row(0) == (0, 0)
    assert db.verify() == pytest.approx(naive.total_bits(sequences_of(db), [], True))


@pytest.fixture
def refitted(as_data, new_search):
    """Starts from a cover, given as each variant's occurrences, and refits every variant."""

    def refit(text, search, cover):
        variants = pl.DataFrame(
            {
                "symbols": [[ord(event) - ord("a") for event in variant] for variant in cover],
                "usage": [len(found) for found in cover.values()],
                "gaps": [sum(map(naive.gaps, found)) for found in cover.values()],
            }
        ).with_columns(variant_id=pl.row_index(), pattern_id=pl.row_index(), support=2)
        rows = [(i, places) for i, found in enumerate(cover.values()) for places in found]
        found = pl.DataFrame(rows, ["variant_id", "places"], orient="row")
        settings = Settings("interleaved", search)
        workspace = new_search(as_data([text])[0], settings, variants, found).workspace
        state = workspace.state
        set_gap_limit(state, 16)
        list(workspace.run(queue.refits(state, queue.variants_in_use(state)), all_moves=True))
        return occurrences(workspace.state).places.tolist()

    return refit


def test_abdccdc_gets_the_papers_nested_cover(refitted):
    # Six more copies of each pattern, so that both pay and neither is pruned.
    text = "abdccdc" + "abcdc" * 6
    cover = {
        "abc": [[1, 2, 4], *([i, i + 1, i + 2] for i in range(8, 38, 5))],
        "dc": [[6, 7], *([i, i + 1] for i in range(11, 38, 5))],
    }
    assert refitted(text, "refined", cover)[:7] == [1, 2, 5, 3, 4, 6, 7]


@pytest.mark.parametrize("search", SEARCHES)
def test_abcdacbd_gets_the_papers_interleaved_cover(refitted, search):
    cover = {"ac": [[1, 3], [5, 6]], "bd": [[7, 8]]}
    assert refitted("abcdacbd", search, cover) == [1, 3, 2, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("text", "parts", "search", "expected"),
    [
        ("abdccdc", ["abc", "dc"], "refined", [[1, 2, 5], [3, 4], [6, 7]]),
        ("abcdacbd", ["ac", "bd"], "refined", [[1, 3], [2, 4], [5, 6], [7, 8]]),
        ("abcdacbd", ["ac", "bd"], "paper", [[1, 3], [2, 4], [5, 6], [7, 8]]),
    ],
)
def test_mining_finds_the_papers_example_covers(mined, text, parts, search, expected):
    db = mined([text, *among_noise(parts * 40)], search=search)
    assert db.occurrences().filter(sequence_id="1")["positions"].to_list() == expected
