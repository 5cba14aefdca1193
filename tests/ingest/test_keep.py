"""`--keep`, and the views of what it stores."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import duckdb
import polars as pl
import pytest

ORDERS = """case,event,time,site,price,paid,due,zip
b,pick,2024-01-02,,NA,false,2024-02-01,007
a,ship,2024-01-03,north,2.5,TRUE,2024-02-02,12
b,order,2024-01-01,south,3,true,2024-02-01,007
"""


@pytest.fixture
def view(memory):
    return lambda name: memory.sql(f"FROM {name}_attributes ORDER BY ALL")


def test_nothing_is_stored_unasked_and_the_summary_says_so(memory, write, view):
    read = memory.ingest(write(ORDERS), replace=True)
    assert (read.kept, read.left_out) == ([], ["site", "price", "paid", "due", "zip"])
    assert view("event").rows() == [("a", 1), ("b", 1), ("b", 2)]
    assert view("sequence").rows() == [("a",), ("b",)]


def test_kept_columns_follow_their_events_with_their_types(load, write, view):
    load(write(ORDERS), keep="all")
    assert view("event").rows() == [
        ("a", 1, "north", 2.5, True, date(2024, 2, 2), "12"),
        ("b", 1, "south", 3.0, True, date(2024, 2, 1), "007"),
        ("b", 2, None, None, False, date(2024, 2, 1), "007"),
    ]
    assert view("sequence").columns == ["sequence_id", "site", "price", "due", "zip"]
    assert view("sequence")["site"].to_list() == ["north", "south"]


def test_a_frame_keeps_its_own_types(load, view):
    cells = {
        "text": "12",
        "amount": Decimal("1.50"),
        "seen": datetime(2024, 1, 2, 3),
        "took": timedelta(seconds=3),
        "tags": ["x", "y"],
    }
    load(pl.DataFrame([{"case": 1, "event": "a", **cells}]), time="none", keep="all")
    assert view("sequence").to_dicts() == [{"sequence_id": "1", **cells}]


def test_xes_attributes_keep_their_declared_types(load, write, view):
    log = """<log><trace><string key="concept:name" value="t"/><int key="age" value="41"/>
    <event><string key="concept:name" value="a"/><string key="code" value="12"/>
    <float key="cost" value="3"/><boolean key="late" value="true"/>
    <date key="due" value="2024-01-01T01:00:00.000+01:00"/></event></trace></log>"""
    load(write(log, "a.xes"), keep="all")
    assert view("event").drop("sequence_id", "pos").to_dicts() == [
        {"code": "12", "cost": 3.0, "late": True, "due": datetime(2024, 1, 1), "case:age": 41}
    ]
    assert view("event").schema["cost"] == pl.Float64


def test_an_append_adds_columns_widens_types_and_judges_sequences_anew(load, write, view):
    load(write("case,event,n,site\na,x,1,north\n"), keep="all")
    load(write("case,event,n,site,new\na,y,1.5,north,7\n"), keep="all", append=True)
    load(write("case,event,n\nb,x,2\n"), append=True)
    assert view("event").rows() == [
        ("a", 1, 1.0, "north", None),
        ("a", 2, 1.5, "north", 7),
        ("b", 1, None, None, None),
    ]
    assert view("sequence").rows() == [("a", "north", 7), ("b", None, None)]
    load(write("case,event,new,site\nc,x,seven,007\n"), keep="all", append=True)
    assert view("sequence").rows()[::2] == [("a", "north", "7"), ("c", "007", "seven")]
    load(write("case,event\nb,x\n"))
    assert view("event").columns == ["sequence_id", "pos"]


def test_names_that_clash_or_look_like_sql_or_patterns_stay_apart(load, write, view):
    header = 'case,event,Pos,sequence_id,a,A,"x"" FROM y; --",^a.*$,*,/* kept */'
    load(write(f"{header}\nk,e,1,2,3,4,5,6,7,8\n"), sequence="case", time="none", keep="all")
    found = view("event")
    assert found.columns[2:6] == ["input_Pos", "input_sequence_id", "a", "A_2"]
    assert found.columns[6:] == ['x" FROM y; --', "^a.*$", "*", "/* kept */"]
    assert found.row(0) == ("k", 1, 1, 2, 3, 4, 5, 6, 7, 8)


def test_kept_values_survive_skipping_collapsing_and_splitting(load, write, view):
    rows = "u,a,2024-01-01,1\nu,a,2024-01-02,2\nu,,2024-01-02,3\nu,b,2024-03-01,4\n"
    options = {"skip_bad_rows": True, "collapse_repeats": True, "split_after": "7d"}
    load(write("user,event,time,n\n" + rows), keep="n", **options)
    assert view("event").rows() == [("u#1", 1, 1), ("u#2", 1, 4)]


def test_a_row_that_is_a_sequence_gives_its_columns_to_the_sequence(load, write, view):
    load(write("id,sex,s1,s2\np,f,a,b\n"), states="s1..s2", keep="sex")
    assert view("sequence").rows() == [("p", "f")]
    load(write("path,total\na > b,4\nb,2\n"), keep="total")
    assert view("sequence").rows() == [("1", 4), ("2", 2)]


def test_an_unknown_column_is_refused(refusal, write):
    assert 'no column "sight"' in refusal(write(ORDERS), keep="sight")


def test_the_views_work_in_any_client_and_export(cli, write, path):
    done = cli("ingest", write(ORDERS), "--keep", "site", "--keep", "zip")
    assert "kept: site, zip\nleft out: price, paid, due (--keep stores them)" in done.stderr
    cli("export", path.with_name("out.csv"), "--what", "sequence_attributes")
    assert path.with_name("out.csv").read_text().split()[1:] == ["b,south,007", "a,north,12"]
    with duckdb.connect(path, read_only=True) as client:
        assert client.sql("SELECT count(site) FROM event_attributes").fetchall() == [(2,)]
