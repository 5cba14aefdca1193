"""Features by containment."""

import polars as pl
import pytest

import squishdb
from tests.support import sequences_of


def test_a_runs_patterns_count_wherever_they_are_contained(same_shop):
    def holds(events, slots):
        rest = iter(events)
        return all(any(event in slot for event in rest) for slot in slots)

    features, used, sequences = (
        same_shop.features(contains=True),
        same_shop.features(),
        sequences_of(same_shop),
    )
    assert features.columns == used.columns
    patterns = same_shop.patterns()["slots"].to_list()
    assert features.rows() == [
        (key, *(holds(sequences[key], slots) for slots in patterns)) for key in used["sequence_id"]
    ]
    assert (features[:, 1:].to_numpy() > used[:, 1:].to_numpy()).any()
    assert same_shop.features(contains=True, top=2).equals(features[:, :3])


def test_an_applied_run_has_its_models_columns_though_it_lacks_their_events(scratch):
    scratch.ingest([["a+", "b"], ["c", "d"]] * 30)
    scratch.mine()
    with squishdb.open() as new:
        new.ingest([["a+", "x", "b"], ["a", "b"]])
        new.apply(scratch)
        features = new.features(contains=True)
    assert features["a+ b", "c d"].rows() == [(1, 0), (0, 0)]


def test_patterns_of_ones_own_need_no_run_and_may_name_absent_events(scratch, caplog):
    scratch.ingest([["cart", "pay"], ["pay", "cart"], ["sequence_id"]])
    features = scratch.features(
        patterns=["{cart, pay}", "cart [pay|pai]", "pai", "pai", "sequence_id"]
    )
    assert features[:, 1:].rows() == [(1, 1, 0, 0), (1, 0, 0, 0), (0, 0, 0, 1)]
    assert "no event pai. Did you mean pay?" in caplog.text
    assert scratch.features(patterns=pl.DataFrame(schema=["pattern"])).columns == ["sequence_id"]


def test_features_before_an_outcome_do_not_give_it_away(scratch, caplog):
    scratch.ingest([["a", "late", "b"], ["late", "a"], ["a", "b"]])
    features = scratch.features(patterns=["a", "b"], before="late")
    assert features["a", "b"].rows() == [(1, 0), (0, 0), (1, 1)]
    assert scratch.features(patterns=["b"], before="lat")["b"].to_list() == [1, 0, 1]
    assert "Did you mean late? Whole sequences count." in caplog.text


@pytest.mark.parametrize("style", ["csv", "json"])
@pytest.mark.parametrize("event", ["-1", "007", "two words", "NA"])
def test_what_compare_writes_gives_the_columns(db, cli, tmp_path, style, event):
    db.ingest(
        [[event, "end"], ["x"], [event, "end"], ["y"], [event, "end"], ["x", "y"]] * 5
        + [["x", "y", "end"]]
    )
    findings = tmp_path / f"findings.{style}"
    findings.write_text(cli("compare", "--outcome", "end", f"--{style}").stdout)
    cli("export", "f.parquet", "--what", "features", "--patterns", findings)
    assert pl.read_parquet(tmp_path / "f.parquet")[:, 1].to_list() == [1, 0] * 15 + [0]


def test_a_misplaced_option_or_a_wrong_table_is_named(scratch, tmp_path):
    scratch.ingest([["a"]])
    with pytest.raises(squishdb.OptionError, match="go with --what features"):
        scratch.export(tmp_path / "e.csv", what="events", contains=True)
    with pytest.raises(squishdb.InputError, match='needs a column "pattern"'):
        scratch.features(patterns=pl.DataFrame({"text": ["a"]}))
    with pytest.raises(squishdb.OptionError, match="slip at character 3"):
        scratch.features(patterns=["[a"])
