"""`apply` and the scores of sequences."""

import itertools
import json
import random
from datetime import datetime

import duckdb
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import squishdb
from squishdb.applying.code_table import Variant, complete_patterns
from tests import naive
from tests.applying.naive_model import Model
from tests.support import check_iterations, sequences_of, tangled

SEARCH = ["search", "results", "product", "reviews"]
LOGIN = ["login", "account", "orders", "track_parcel"]


def applied(model, sequences):
    db = squishdb.open()
    db.ingest(sequences)
    db.apply(model)
    return db


def indexes_of(db):
    found = {key: [] for key in sequences_of(db)}
    for key, positions in db.occurrences().select("sequence_id", "positions").rows():
        found[key].append([pos - 1 for pos in positions])
    return found


@pytest.mark.parametrize(("seed", "mode"), [(5, "choice"), (7, "disjoint"), (10, "choice")])
def test_covers_and_scores_agree_with_the_naive_model(seed, mode):
    data = tangled(seed, 170)
    with squishdb.open() as mined:
        mined.ingest(data[:150])
        assert mined.mine(mode=mode).patterns > 0
        model = Model(mined)
        new = applied(mined, [*data[150:], ["?", *data[0], "!"], data[1] * 3, ["?"]])
        assert indexes_of(new) == {k: model.cover(s) for k, s in sequences_of(new).items()}
        for db in (mined, new):
            sequences, covers = sequences_of(db), indexes_of(db)
            for key, *scores in db.sql("FROM sequence_scores").rows():
                assert scores == pytest.approx(model.scores(sequences[key], covers[key]))
            costs = db.sql(
                "SELECT sequence_id, list(bits ORDER BY pos) FROM event_scores GROUP BY 1"
            )
            for key, bits in costs.rows():
                assert bits == pytest.approx(model.event_bits(sequences[key], covers[key]))
    check_iterations(new, 1, 1)
    assert new.verify() == pytest.approx(new.runs()["total_bits"][0])
    sequences, used = sequences_of(new), new.occurrences()[:, [1, 2, 5]].rows()
    totals = [
        naive.total_bits(sequences, [row for row in used if row[0] != left_out], mode == "choice")
        for left_out in (None, *new.patterns()["pattern_id"])
    ]
    gains = new.patterns()["gain_bits"].to_list()
    assert gains == pytest.approx([total - totals[0] for total in totals[1:]])
    assert gains == sorted(gains, reverse=True)
    assert new.runs()["baseline_bits"][0] == pytest.approx(naive.total_bits(sequences, [], False))


def test_a_score_does_not_depend_on_the_rest_of_the_batch(same_shop):
    rng = random.Random(1)
    visits = [rng.choices([*SEARCH, *LOGIN, "home", "odd"], k=25) for _ in range(40)]
    scores = "SELECT * EXCLUDE sequence_id FROM sequence_scores"
    together = applied(same_shop, visits).sql(scores).rows()
    assert applied(same_shop, visits[::-1]).sql(scores).rows() == together[::-1]
    assert applied(same_shop, [visits[7], ["aaa"] * 99]).sql(scores).row(0) == together[7]


def test_odd_sequences_rank_above_usual_ones_and_their_odd_events_are_costly(same_shop):
    usual = [["home", *SEARCH], ["blog", *SEARCH, *LOGIN]]
    odd = [["home", *SEARCH[::-1]], ["home", *SEARCH, "crash", *LOGIN], ["home", *SEARCH * 40]]
    db = applied(same_shop, usual + odd)
    anomaly = db.sql("FROM sequence_scores")["anomaly"]
    assert anomaly[:2].max() < anomaly[2:].min()
    costly = db.sql("SELECT list(event ORDER BY pos) FROM event_scores WHERE costly").item()
    assert sorted(costly) == sorted([*SEARCH, "crash"])


@pytest.mark.quick
def test_a_pattern_keeps_only_the_choices_that_the_new_data_use(same_shop):
    db = applied(
        same_shop, [["cart", "address", pay, "confirm", "receipt"] for pay in ["card", "paypal"]]
    )
    assert db.patterns()["pattern"].to_list() == ["cart address [card|paypal] confirm receipt"]
    assert db.verify() > 0


@given(
    st.sets(
        st.tuples(st.integers(0, 2), st.just(7), st.integers(0, 2), st.integers(0, 1)), min_size=1
    )
)
def test_any_set_of_variants_splits_into_patterns_that_use_all_of_theirs(used):
    patterns = complete_patterns([Variant(i, symbols, 1, 0) for i, symbols in enumerate(used)])
    groups = [{variant.symbols for variant in pattern} for pattern in patterns]

    def product(group):
        return set(itertools.product(*map(set, zip(*group, strict=True))))

    assert sorted(symbols for group in groups for symbols in group) == sorted(used)
    assert all(group == product(group) for group in groups)
    assert (len(groups) == 1) == (used == product(used))


def test_a_model_or_a_cover_without_patterns_still_scores(same_shop):
    with squishdb.open() as bare:
        bare.ingest([["a"], ["b", "c"]])
        assert bare.mine().patterns == 0
        for model in (bare, same_shop):
            db = applied(model, [["a"], ["z", "z"]])
            assert db.runs().select("status", "patterns", "gain_bits").row(0) == ("applied", 0, 0)
            assert db.sql("SELECT count(*) FROM sequence_scores WHERE isfinite(bits)").item() == 2
            assert db.verify() > 0


def test_a_stale_run_keeps_its_scores_and_can_be_applied_to_what_was_added(shop, tmp_path):
    scores, features = shop.sql("FROM sequence_scores"), shop.features()
    added = pl.DataFrame(
        {"visit": ["v001", "new"], "page": ["aaa", "home"], "at": [datetime(2030, 1, 1)] * 2}
    )
    shop.ingest(added, sequence="visit", event="page", time="at", append=True)
    assert shop.sql("FROM sequence_scores").equals(scores)
    assert shop.features().equals(features)
    assert "added after this run" in shop.show(sequence="new")
    assert "aaa" in shop.show(sequence="v001")
    shop.report(tmp_path / "stale.html")
    assert "300 sequences with 3,632 events" in (tmp_path / "stale.html").read_text("utf-8")
    shop.apply(shop)
    assert "(new to the model)" in shop.show(sequence="v001")
    assert len(shop.sql("FROM sequence_scores")) == 301
    assert shop.verify() > 0


def test_a_run_killed_before_its_first_iteration_is_a_model_without_patterns(shop, path):
    with duckdb.connect(path) as connection:
        connection.execute(
            "DELETE FROM squish_iterations; UPDATE squish_runs SET status = 'running'"
        )
    assert "Patterns cover 0%" in shop.show(sequence="v001")
    shop.report(path.with_suffix(".html"))
    assert "has not finished" in path.with_suffix(".html").read_text("utf-8")
    assert applied(shop, [SEARCH]).sql("SELECT covered FROM sequence_scores").item() == 0


def test_an_applied_run_passes_its_model_on(same_shop):
    visits = [["home", *SEARCH], LOGIN]
    through = applied(applied(same_shop, [["x"]]), visits)
    assert through.sql("FROM sequence_scores").equals(
        applied(same_shop, visits).sql("FROM sequence_scores")
    )


def test_the_command_adds_a_run_and_leaves_the_model_as_it_was(shop, path, cli):
    before, new = path.read_bytes(), path.with_name("new.duckdb")
    squishdb.open(new).ingest([["home", *SEARCH], ["home", "crash"]])
    done = cli("apply", path, "--db", new, "--json")
    assert [row["sequence_id"] for row in json.loads(done.stdout)] == ["2", "1"]
    assert 'never seen 1 of the 7 events, such as "crash"' in done.stderr
    assert path.read_bytes() == before
    path.unlink()
    db = squishdb.open(new)
    scores = db.sql("FROM sequence_scores")
    assert db.mine().run_id == 2
    assert db.sql("FROM sequence_scores", run=1).equals(scores)
    db.delete_run(1)
    assert db.sql("FROM squish_model_codes").is_empty()


def test_a_model_that_cannot_be_used_is_named_and_nothing_changes(shop, path, tmp_path):
    squishdb.open(tmp_path / "unmined").ingest([["a"]])
    (tmp_path / "text").write_text("a,b\n" * 9000)
    before = path.read_bytes()
    for name, run, message in [
        ("missing", None, "There is no model at .*missing"),
        ("unmined", None, "unmined has not been mined"),
        ("text", None, "text is not a DuckDB file"),
        (path.name, 9, "There is no run 9"),
    ]:
        with pytest.raises(squishdb.DatabaseError, match=message):
            shop.apply(tmp_path / name, run=run)
    with pytest.raises(squishdb.DatabaseError, match="holds no data"):
        squishdb.open(tmp_path / "empty").apply(shop)
    assert path.read_bytes() == before
    assert sorted(file.name for file in tmp_path.iterdir()) == [path.name, "text", "unmined"]
