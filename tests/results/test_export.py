"""`export` and the feature matrix."""

import csv
import io
import json
from collections import Counter
from urllib.parse import unquote

import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

import squishdb
from squishdb.store.views import PUBLIC_VIEWS
from tests.results.conftest import AWKWARD


def read_csv(file):
    return list(csv.reader(io.StringIO(file.read_bytes().decode(), newline="")))


@pytest.mark.parametrize("view", PUBLIC_VIEWS)
def test_every_view_is_written_whole_in_every_format(same_shop, tmp_path, view):
    table = same_shop.sql(f"FROM {view}")
    for name in ("out.parquet", "out.CSV", "out.json"):
        assert same_shop.export(tmp_path / name, what=view) == len(table)
    assert pl.read_parquet(tmp_path / "out.parquet").sort("*").equals(table.sort("*"))
    header, *rows = read_csv(tmp_path / "out.CSV")
    objects = json.loads((tmp_path / "out.json").read_text())
    assert header == table.columns
    assert all(list(each) == header for each in objects)
    assert len(rows) == len(objects) == len(table)


def test_a_file_says_the_same_as_the_printed_table(shop, cli, tmp_path):
    assert "Wrote 692 rows" in cli("export", "o.json", "--what", "occurrences").stderr
    printed = json.loads(cli("sql", "FROM occurrences", "--json").stdout)
    assert json.loads((tmp_path / "o.json").read_text()) == printed
    shop.export(tmp_path / "o.csv", what="occurrences")
    assert pl.read_csv(tmp_path / "o.csv")["events"].str.json_decode(pl.List(str)).to_list() == [
        row["events"] for row in printed
    ]
    assert read_csv(tmp_path / "o.csv")[1][-1] == printed[0]["end_time"].replace("T", " ")


def test_formulas_stay_text_unless_raw(awkward, tmp_path):
    awkward.export(tmp_path / "safe.csv", what="events")
    awkward.export(tmp_path / "raw.csv", what="events", raw=True)
    safe, raw = (read_csv(tmp_path / name)[1:8] for name in ("safe.csv", "raw.csv"))
    assert [row[2] for row in raw] == AWKWARD
    assert [row[2] for row in safe] == [f"'{e}" if e in ("=1+1", "-1") else e for e in AWKWARD]
    assert safe[0][0] == "'@<i>0\x07"


def test_the_names_of_features_stay_text_too(scratch, tmp_path):
    scratch.ingest([["=a", "*", "^b$"]] * 30)
    scratch.mine()
    scratch.export(tmp_path / "f.csv", what="features")
    assert read_csv(tmp_path / "f.csv")[:2] == [["sequence_id", "'=a * ^b$"], ["1", "1"]]


def test_spmf_has_a_line_for_each_variant_with_its_sequences(same_shop, awkward, tmp_path):
    same_shop.export(tmp_path / "shop.spmf")
    lines = (tmp_path / "shop.spmf").read_text().splitlines()
    assert lines[0] == "search -1 results -1 product -1 reviews -1 #SUP: 280"
    assert "cart -1 address -1 card -1 confirm -1 receipt -1 #SUP: 42" in lines
    assert same_shop.export(tmp_path / "top.txt", top=1) == 1
    awkward.export(tmp_path / "awkward.txt")
    [line] = (tmp_path / "awkward.txt").read_text("utf-8").splitlines()
    *items, _, support = line.split()
    assert (list(map(unquote, items[::2])), support) == (AWKWARD, "20")
    assert "-1" not in items[::2]


def test_features_count_the_occurrences(same_shop):
    features, patterns = same_shop.features(), same_shop.patterns()["pattern"].to_list()
    counts = Counter(same_shop.occurrences().select("sequence_id", "pattern_id").rows())
    assert features.columns == ["sequence_id", *patterns]
    assert features.rows() == [
        (key, *(counts[key, i + 1] for i in range(len(patterns))))
        for key in same_shop.sql("FROM sequences")["sequence_id"]
    ]
    assert same_shop.features(top=2).equals(features[:, :3])


def test_an_applied_runs_features_fit_an_estimator_trained_on_the_models(same_shop):
    train = same_shop.features().drop("sequence_id")
    [login] = same_shop.patterns(containing="login")["pattern"]
    estimator = LogisticRegression().fit(train, train[login] > 0)
    with squishdb.open() as new:
        new.ingest([["home"], ["login", "account", "orders", "track_parcel"]])
        new.apply(same_shop)
        assert estimator.predict(new.features().drop("sequence_id")).tolist() == [False, True]


def test_a_run_without_patterns_exports_empty_tables(bare, tmp_path):
    for name, text in {"p.json": "[]", "p.spmf": ""}.items():
        bare.export(tmp_path / name)
        assert (tmp_path / name).read_text() == text
    bare.export(tmp_path / "p.csv")
    assert read_csv(tmp_path / "p.csv") == [bare.patterns().columns]
    assert bare.features().rows() == [("1",), ("2",)]


def test_data_can_be_exported_before_mining_but_patterns_cannot(db, tmp_path):
    db.ingest([["a", "b"]])
    assert db.export(tmp_path / "e.csv", what="events") == 2
    with pytest.raises(squishdb.DatabaseError, match="has not been mined"):
        db.export(tmp_path / "s.csv", what="sequence_scores")


@pytest.mark.parametrize("command", ["export", "report"])
def test_a_file_is_replaced_only_when_asked(shop, cli, tmp_path, command):
    file = tmp_path / ("out.csv" if command == "export" else "out.html")
    file.write_text("mine")
    assert "Pass --overwrite" in cli(command, file, code=1).stderr
    assert file.read_text() == "mine"
    cli(command, file, "--overwrite")
    assert "search" in file.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("out.xml", {}, squishdb.OptionError, "names no format"),
        ("out.csv", {"what": "squish_runs"}, squishdb.OptionError, "choose from sequences, events"),
        ("out.spmf", {"what": "cover"}, squishdb.OptionError, "patterns only"),
        ("out.csv", {"what": "cover", "top": 1}, squishdb.OptionError, "--top goes with"),
        ("out.spmf", {"top": -1}, squishdb.OptionError, "--top must be"),
        ("out.csv", {"run": 5}, squishdb.DatabaseError, "no run 5"),
        ("nowhere/out.csv", {}, squishdb.OutputError, "folder does not exist"),
        ("x" * 300 + ".csv", {}, squishdb.OutputError, "Cannot write"),
    ],
)
def test_a_bad_export_leaves_no_file(shop, path, name, options, error, message):
    with pytest.raises(error, match=message):
        shop.export(path.parent / name, **options)
    assert list(path.parent.iterdir()) == [path]


def test_neither_the_database_nor_a_folder_is_ever_replaced(shop, path):
    for target, message in ((path, "the database itself"), (path.parent, "is a folder")):
        with pytest.raises(squishdb.OutputError, match=message):
            shop.report(target, overwrite=True)
    assert shop.verify() > 0
