"""--where, --containing and --lacking."""

import polars as pl
import pytest

import squishdb
from squishdb.questions.filters import Filters, select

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


def keys(db, where=None, containing=None, lacking=None):
    with db._store.read() as connection:
        numbers = select(connection, Filters.of(where, containing, lacking)).numbers
    return "".join("abcd"[number] for number in numbers)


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
        keys(visits, where)
    assert message in str(caught.value)
