"""What particular tools export: OCEL, product analytics, zip archives and Spark's folders."""

import csv
import gzip
import io
import json
import zipfile

import duckdb
import numpy as np
import polars as pl
import pytest

from squishdb.ingest import limits

STEPS = [("Place", ["o", "i1", "i2"]), ("Pick", ["i2"]), ("Bill", ["o"]), ("Ship", ["i1", "i2"])]
TYPES = {"o": "order", "i1": "item", "i2": "item"}
TIMED = [(f"e{n}", name, f"2024-01-0{n + 1}T00:00:00Z", ids) for n, (name, ids) in enumerate(STEPS)]

OCEL_1 = {
    "ocel:events": {
        key: {"ocel:activity": name, "ocel:timestamp": time, "ocel:omap": ids, "ocel:vmap": {}}
        for key, name, time, ids in TIMED
    },
    "ocel:objects": {key: {"ocel:type": kind} for key, kind in TYPES.items()},
}
OCEL_2 = {
    "objectTypes": [],
    "objects": [{"id": key, "type": kind} for key, kind in TYPES.items()],
    "events": [
        {"id": key, "type": name, "time": time, "relationships": [{"objectId": i} for i in ids]}
        for key, name, time, ids in TIMED
    ],
}
OCEL_1_CSV = """ocel:eid,ocel:timestamp,ocel:activity,ocel:type:order,ocel:type:item
e0,2024-01-01,Place,['o'],"['i1', 'i2']"
e1,2024-01-02,Pick,,['i2']
e2,2024-01-03,Bill,['o'],
e3,2024-01-04,Ship,[],"['i1', 'i2']"
"""
OCEL_2_CSV = """id,activity,timestamp,ot:order,ot:item
e0,Place,2024-01-01T00:00:00+0000,o,"i1#part{""size"": ""1/2}""}/i2#part"
e1,Pick,2024-01-02T00:00:00+0000,,i2
,,2024-01-02T00:00:00+0000,,"i1{""size"": 3}"
e2,Bill,2024-01-03T00:00:00+0000,o,
e3,Ship,2024-01-04T00:00:00+0000,,i1/i2
o,o2o,,,i1#has
"""


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (json.dumps(OCEL_1), "a.jsonocel"),
        (json.dumps(OCEL_2), "a.json"),
        (OCEL_1_CSV, "a.csv"),
        (OCEL_2_CSV, "a.csv"),
    ],
    ids=range(4),
)
def test_an_event_joins_the_sequence_of_each_of_its_objects(load, refusal, write, content, name):
    file = write(content, name)
    assert load(file, sequence="item") == {"i1": ["Place", "Ship"], "i2": ["Place", "Pick", "Ship"]}
    assert "several columns that could be the sequence" in refusal(file)


def lines_of(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def cells_of(records, spell):
    """As CSV, with `event_params` in one cell."""
    writer = csv.DictWriter(text := io.StringIO(), records[0])
    writer.writeheader()
    writer.writerows(each | {"event_params": spell(each["event_params"])} for each in records)
    return text.getvalue()


SPELLINGS = {
    "cells": json.dumps,
    "console": lambda pairs: json.dumps({"event_params": pairs}, indent=2),
    "pandas": lambda pairs: str(np.array(pairs)),
}


@pytest.mark.parametrize("kind", ["json", "frame", *SPELLINGS])
def test_google_analytics_parameters_are_columns(load, write, caplog, kind):
    records = [
        {
            "event_timestamp": 1742290240000006,
            "event_name": name,
            "event_params": [
                {"key": "page", "value": {"string_value": "/", "int_value": None}},
                {"key": "ga_session_id", "value": {"string_value": None, "int_value": session}},
            ],
            "user_id": "m" if index == 9 else None,
            "user_pseudo_id": "5.170",
            "batch_event_index": index,
        }
        for session, index, name in ((7, 10, "buy"), (8, 1, "view"), (7, 9, "view"))
    ]
    source = write(lines_of(records), "a.json") if kind == "json" else pl.DataFrame(records)
    if kind in SPELLINGS:
        source = write(cells_of(records, SPELLINGS[kind]))
    load(source)
    assert "--sequence user_pseudo_id --sequence event_params.ga_session_id" in caplog.text
    assert "--then-by batch_event_index" in caplog.text
    keys = ["user_pseudo_id", "event_params.ga_session_id"]
    found = load(source, sequence=keys, then_by="batch_event_index")
    assert found == {"5.170+7": ["view", "buy"], "5.170+8": ["view"]}


def test_a_field_in_a_cell_must_exist_and_the_cell_be_whole(load, refusal, write):
    rows = "user,event,more\nu,a,{'page': 1.50}\nu,b,\n"
    assert load(write(rows), event=["event", "More.page"]) == {"u": ["a+1.5", "b+"]}
    assert 'no column "more.pag". Name one of more.page' in refusal(write(rows), keep="more.pag")
    broken = write(rows + "u,c,{'page\n")
    assert 'line 4: "more" holds no whole object' in refusal(broken, keep="more.page")


def test_mixpanels_key_and_time_are_found_among_its_properties(load, write):
    shared = {"distinct_id": "u", "$device_id": "d", "mp_processing_time_ms": 1700000000000}
    records = [
        {"event": name, "properties": {"time": 1700000000 + n, **shared}}
        for n, name in ((2, "b"), (1, "a"))
    ]
    assert load(write(lines_of(records), "a.json")) == {"u": ["a", "b"]}


def test_an_empty_key_is_reported_with_another_that_could_serve(refusal, write):
    file = write("userId,anonymousId,event\n,a,x\nu,a,y\n")
    assert "another key, such as anonymousId" in refusal(file)


@pytest.fixture
def zipped(tmp_path):
    def zipped(members):
        with zipfile.ZipFile(file := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return file

    return zipped


def test_a_zip_archive_is_read_like_a_folder(load, zipped):
    members = {
        "1/part10.json.gz": gzip.compress(b'{"user": "u", "event": "b"}'),
        "../part2.csv": "user,event\nu,a\n",
        "1/README.md": "These are the events of the shop, and all are free to use.",
        "__MACOSX/._part2.csv": "\0\5\26",
    }
    assert load(zipped(members)) == {"u": ["a", "b"]}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_zip_archive_has_the_limits_of_gzip(refusal, zipped, monkeypatch, pack):
    monkeypatch.setattr(limits, "UNPACKED_FREELY", 1000)
    archive = zipped({"a.txt": pack(b"a b " * 100_000)})
    assert "the limit of 200 times its size" in refusal(archive)


def test_a_bad_zip_archive_is_refused(refusal, zipped, write):
    whole = zipped({"a.csv": "user,event\nu,a\n"}).read_bytes()
    assert "Cannot unpack" in refusal(write(whole[:-10], "cut.zip"))
    assert "within an archive" in refusal(zipped({"inner.zip": whole}))
    assert "holds no files" in refusal(zipped({}))


def test_sparks_partitions_are_columns_and_its_leftovers_are_no_data(load, write, tmp_path, memory):
    part = pl.DataFrame({"event": ["a", "b"]})
    for folder in ("site=x%2Fy/visit=01", "site=z/visit=2", "_temporary/0/site=z/visit=3"):
        part.write_parquet(write("", f"out/{folder}/part-0.parquet"))
    part.clear().write_parquet(tmp_path / "out/site=z/visit=2/part-1.parquet")
    write("", "out/_SUCCESS")
    assert load(tmp_path / "out", keep="site") == {"01": ["a", "b"], "2": ["a", "b"]}
    assert memory.sql("FROM sequence_attributes ORDER BY ALL").rows() == [("01", "x/y"), ("2", "z")]


def test_a_part_without_bytes_is_passed_over(load, write, tmp_path):
    write("", "out/part-00000-c000.json")
    write('{"user": "u", "event": "a"}', "out/part-00001-c000.json")
    assert load(tmp_path / "out") == {"u": ["a"]}


@pytest.mark.parametrize("more", ["", ", INTERVAL 3 DAY AS took"])
def test_a_uuid_is_a_key_and_an_unused_interval_does_no_harm(load, tmp_path, more):
    key, file = "550e8400-e29b-41d4-a716-446655440000", tmp_path / "a.parquet"
    with duckdb.connect() as client:
        client.sql(f"SELECT '{key}'::UUID AS visit, 'a' AS event {more}").write_parquet(str(file))
    assert load(file) == {key: ["a"]}
