"""--where, --containing and --lacking, and `funnel --by`."""

import json

import polars as pl
import pytest

import squishdb
from tests.support import ROOT

VISITS = {
    "visit": list("aaabbcccd"),
    "page": ["home", "cart", "pay", "home", "cart", "cart", "help", "pay", "home"],
    "at": [
        f"2025-0{month}-01 10:0{minute}:00"
        for month, minute in zip("111222223", "012050390", strict=True)
    ],
    "device": ["phone"] * 5 + ["desk"] * 3 + [None],
    "my plan": [1] * 3 + [2] * 6,
    "price": list(range(9)),
}


@pytest.fixture(scope="module")
def visits():
    with squishdb.open() as db:
        db.ingest(pl.DataFrame(VISITS), sequence="visit", event="page", time="at", keep="all")
        yield db


def keys(db, **filters):
    return "".join(db.find("[home|cart]", **filters)["sequence_id"])


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"where": "device = 'phone'"}, "ab"),
        ({"where": "DEVICE <> 'phone' -- a missing value is neither"}, "c"),
        ({"where": ["length = 2 OR length = 3", '"my plan" = 2']}, "bc"),
        ({"where": "seconds = 300 OR sequence_id = 'd'"}, "bd"),
        ({"where": "month(start_time) = 2 AND end_time > '2025-02-01 10:05'"}, "c"),
        ({"where": "seconds > median(seconds) OVER ()"}, "bc"),
        (
            {"where": "sequence_id IN (SELECT sequence_id FROM event_attributes WHERE price = 4)"},
            "b",
        ),
        ({"containing": "cart", "lacking": "pay"}, "b"),
        ({"containing": ["^ home", "cart <=2m pay"]}, "a"),
        ({"where": "length > 1", "lacking": ["help", "cart $"]}, "a"),
    ],
)
def test_a_sequence_must_meet_all_filters(visits, filters, expected):
    assert keys(visits, **filters) == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("devise = 'phone'", "Did you mean device?"),
        ("plan = 1", 'Did you mean "my plan"?'),
        ("device = tablet", "write 'tablet'"),
        ("price > 3", "several values in one sequence"),
        ("length", "not true or false"),
        ("length > 'x'", "failed"),
        ("length > avg(length)", "add OVER ()"),
        ("", "not one condition"),
        ("true) OR (true", "not one condition"),
        ("true; SELECT 1", "not one condition"),
        ("true UNION SELECT 1", "not one condition"),
        ("true /*", "not one condition"),
        ("true\0", "not valid text"),
        ("EXISTS (FROM read_text('notes.txt'))", 'cannot use "read_text"'),
        ("EXISTS (FROM 'notes.csv')", 'cannot use "notes.csv"'),
        ("EXISTS (FROM (DESCRIBE 'notes.csv'))", "cannot use"),
        ("EXISTS (FROM query('SELECT 1'))", 'cannot use "query"'),
        ("json_serialize_plan('SELECT 1') IS NULL", "cannot use"),
    ],
)
def test_where_is_one_condition_on_the_database_alone(visits, where, message):
    with pytest.raises(squishdb.OptionError) as caught:
        keys(visits, where=where)
    assert message in str(caught.value)


@pytest.fixture(scope="module")
def checkouts(tmp_path_factory):
    """Two files: all checkouts, and those by phone that have an address."""
    folder, rows = tmp_path_factory.mktemp("filters"), pl.read_csv(ROOT / "examples/checkouts.csv")
    part = rows.filter((pl.col("page") == "address").any().over("visit"), device="phone")
    for name, frame in (("all", rows), ("part", part)):
        squishdb.open(folder / name).ingest(frame, keep="device")
    return folder / "all", folder / "part", part["visit"].n_unique()


SEGMENT = ["--where", "device = 'phone'", "--containing", "address"]


@pytest.mark.parametrize(
    "question",
    [
        ["find", "card !receipt"],
        ["funnel", "cart card receipt", "--by", "seconds"],
        ["paths", "--before", "declined"],
        ["compare", "--outcome", "declined"],
    ],
)
def test_a_filter_answers_as_a_database_of_those_sequences_would(checkouts, cli, question):
    whole, part, count = checkouts
    done = cli(*question, *SEGMENT, "--json", "--db", whole)
    assert f"{count} of 400 sequences selected" in done.stderr
    assert (
        json.loads(done.stdout) == json.loads(cli(*question, "--json", "--db", part).stdout) != []
    )


def test_export_keeps_the_rows_of_the_selected_sequences(checkouts, cli, tmp_path):
    whole, part, _ = checkouts
    cli("export", "filtered.csv", "--what", "events", *SEGMENT, "--db", whole)
    cli("export", "part.csv", "--what", "events", "--db", part)
    assert (tmp_path / "filtered.csv").read_text() == (tmp_path / "part.csv").read_text()
    refused = cli("export", "runs.csv", "--what", "runs", *SEGMENT, "--db", whole, code=2)
    assert "about no one sequence" in refused.stderr


def test_features_and_a_reports_findings_take_filters(shop, tmp_path):
    long = shop.sql("FROM sequences WHERE length > 9")["sequence_id"]
    expected = shop.features().filter(pl.col("sequence_id").is_in(long.implode()))
    assert shop.features(where="length > 9").equals(expected)
    with pytest.raises(squishdb.OptionError, match="--outcome"):
        shop.report(tmp_path / "report.html", where="length > 9")
    shop.report(tmp_path / "report.html", where="length > 9", outcome="receipt")
    assert f"{len(long)} of " in (tmp_path / "report.html").read_text("utf-8")


def test_an_empty_selection_is_said_plainly(checkouts, cli):
    for *question, code in (
        ("find", "cart", 0),
        ("funnel", "cart receipt", 0),
        ("funnel", "cart receipt", "--by", "device", 0),
        ("paths", 0),
        ("compare", "--by", "device", 1),
    ):
        done = cli(*question, "--lacking", "cart", "--db", checkouts[0], code=code)
        assert "0 of 400 sequences selected (lacking cart). No sequence meets" in done.stderr


@pytest.mark.parametrize(
    ("by", "cut", "groups"),
    [
        ("device", None, {"phone": "= 'phone'", "desk": "= 'desk'", None: "IS NULL"}),
        ("my plan", None, {"1": "= 1", "2": "= 2"}),
        ("seconds", "2m", {"seconds <= 120": "<= 120", "seconds > 120": "> 120"}),
    ],
)
def test_each_group_has_the_funnel_of_its_own_sequences(visits, by, cut, groups):
    pattern = "home? cart help? pay $"
    expected = [
        (*row[:5], name, *row[5:])
        for name, test in groups.items()
        for row in visits.funnel(pattern, where=f'"{by}" {test}').rows()
    ]
    assert visits.funnel(pattern, by=by, cut=cut).rows() == expected


def test_groups_stand_side_by_side(checkouts, cli):
    rows = squishdb.open(checkouts[0]).funnel("cart receipt", by="device").filter(step=2)
    lines = cli(
        "funnel", "cart receipt", "--by", "device", "--db", checkouts[0]
    ).stdout.splitlines()
    assert lines[0].split()[1:] == rows["group"].to_list()
    cells = [(str(count), f"{share:.1%}") for count, share in rows["sequences", "share"].rows()]
    assert lines[2].split()[2:] == [cell for pair in cells for cell in pair]
