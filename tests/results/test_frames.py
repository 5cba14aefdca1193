"""Whatever a query returns is a polars frame or a QueryError."""

from datetime import timedelta

import pytest

import squishdb


def test_an_interval_is_a_duration(shop):
    times = shop.sql("FROM events")["event_time"]
    span = shop.sql("SELECT max(event_time) - min(event_time) FROM events").item()
    assert span == times.max() - times.min()
    found = shop.sql("SELECT to_days(?), INTERVAL 1 MONTH, NULL::INTERVAL", [2])
    assert found.row(0) == (timedelta(2), timedelta(30), None)


def test_columns_of_one_name_are_numbered(shop):
    found = shop.sql("SELECT 1 AS a, 2 AS a, 3 AS a_1, 4 AS A")
    assert found.to_dicts() == [{"a": 1, "a_2": 2, "a_1": 3, "A": 4}]
    joined = shop.sql(
        "FROM patterns p, patterns q WHERE q.pattern_id = p.pattern_id + 1 ORDER BY 1"
    )
    assert joined.select("pattern_id", "pattern_id_1").rows() == [(n, n + 1) for n in range(1, 11)]


def test_every_type_is_returned_or_refused_without_a_panic(capfd):
    db = squishdb.open()
    db.ingest([["a"]])
    returned = []
    for name in db.sql("DESCRIBE FROM test_all_types()")["column_name"]:
        try:
            assert len(db.sql(f'SELECT "{name}" FROM test_all_types()').rows()) == 3
            returned.append(name)
        except squishdb.QueryError:
            pass
    assert {"int", "varchar", "struct", "map"} <= set(returned)
    assert "panicked" not in capfd.readouterr().err


@pytest.mark.parametrize(
    "query",
    [
        "SELECT [INTERVAL 1 DAY]",
        "SELECT row(union_value(a := 1), 2)",
        "SELECT 'infinity'::DATE",
        "SELECT CASE WHEN range > 3000000 THEN error('late') END::INT FROM range(4000000)",
    ],
)
def test_what_polars_cannot_take_is_a_query_error(shop, query, capfd):
    with pytest.raises(squishdb.QueryError):
        shop.sql(query)
    assert "panicked" not in capfd.readouterr().err
