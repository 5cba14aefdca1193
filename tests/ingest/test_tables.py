"""Tables that are not CSV: Parquet, frames, JSON, workbooks, and wide tables."""

import gzip
import json
from datetime import date, datetime, time

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from squishdb import OptionError
from squishdb.ingest import limits

NANOSECONDS = pl.Series([2, 1, 3]) + 1_700_000_000 * 10**9
FRAME = pl.DataFrame(
    {
        "case": [7, 7, 8],
        "event": pl.Series(["NA", "007", "7"], dtype=pl.Categorical),
        "time": NANOSECONDS.cast(pl.Datetime("ns", "Asia/Tokyo")),
    }
)
EVENTS = {"7": ["007", "NA"], "8": ["7"]}


def test_parquet_and_polars_keep_nanoseconds_and_zones(load, write, tmp_path, stored_times):
    FRAME.write_parquet(file := tmp_path / "log.parquet")
    packed = write(gzip.compress(file.read_bytes()), "export")
    for source in (FRAME, FRAME.lazy(), file, packed):
        assert load(source) == EVENTS
        assert stored_times() == ["2023-11-14 22:13:20"] * 3


def test_pandas_needs_no_pyarrow(load, stored_times):
    times = pd.to_datetime(NANOSECONDS.to_list(), utc=True).tz_convert("Asia/Tokyo")
    frame = pd.DataFrame({"case": [7.0, 7.0, 8.0], "event": ["NA", "007", "7"], "time": times})
    other_types = frame.astype({"case": "Int64", "event": "category"})
    for source in (frame, frame.set_index("time"), other_types):
        assert load(source) == EVENTS
        assert stored_times() == ["2023-11-14 22:13:20"] * 3


@pytest.mark.parametrize("library", [pl, pd])
def test_a_frames_missing_values_are_bad_rows(refusal, library):
    day = datetime(2024, 1, 1)
    columns = {"case": [1.0, float("nan"), 1.0, 1.0], "event": ["a", "b", None, "d"]}
    frame = library.DataFrame(columns | {"time": [day, day, day, None]})
    assert "row 2: the key is empty (3 bad rows in all)" in refusal(frame)


def test_struct_and_list_columns_are_opened(load):
    frame = pl.DataFrame({"who": [{"id": "k"}], "events": [["b", "a"]], "time": [[2, 1]]})
    assert load(frame, sequence="who.id") == {"k": ["a", "b"]}


RECORDS = [
    {"case": 7, "event": "NA", "time": 1700000000000000002, "page": {"name": "x"}},
    {"time": 1700000000000000001, "event": "007", "case": "7", "page": {"name": "y"}},
    {"case": 8, "event": 7, "time": 1700000000000000003, "page": {"name": "z"}, "more": []},
]


@pytest.mark.parametrize("name", ["log.json", "export"])
@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        json.dumps({"count": 3, "data": RECORDS}),
        "\n\n".join(map(json.dumps, RECORDS)),
    ],
)
def test_json_keeps_every_digit_in_any_layout(load, write, content, name):
    assert load(write(content, name)) == EVENTS
    assert load(write(content, name), event="page.name") == {"7": ["y", "x"], "8": ["z"]}


def test_json_can_hold_whole_sequences(load, write):
    assert load(write('[["a", 1], ["b"]]', "a.json")) == {"1": ["a", "1"], "2": ["b"]}
    assert load(write('["a", 1]\n["b"]', "a.jsonl")) == {"1": ["a", "1"], "2": ["b"]}
    rows = '{"id": "k", "events": ["a", "b"]}\n{"id": "l", "events": ["c"]}'
    assert load(write(rows, "a.jsonl")) == {"k": ["a", "b"], "l": ["c"]}
    nested = '[{"id": "k", "events": [{"id": 1, "action": "a"}, {"id": 2, "action": "b"}]}]'
    assert load(write(nested, "a.json")) == {"k": ["a", "b"]}
    by_column = '{"case": [1, 2], "event": ["a", "b"]}'
    assert load(write(by_column, "a.json")) == {"1": ["a"], "2": ["b"]}


def test_an_array_of_rows_can_be_larger_than_any_value(memory, refusal, write, monkeypatch):
    monkeypatch.setattr(limits, "JSON_VALUE", limits.MIB)
    rows = [{"case": i % 7, "event": "é" * (i % 50 + 1), "note": "x" * 2000} for i in range(6000)]
    for document in (rows, {"about": {"title": "a [b"}, "data": rows, "next": None}):
        read = memory.ingest(write(json.dumps(document), "a.json"), replace=True)
        assert (read.sequences, read.events, read.symbols) == (7, 6000, 50)
    assert "not valid JSON" in refusal(write(json.dumps({"data": rows})[:-2], "a.json"))
    two = json.dumps({"a": rows, "b": rows[:1]})
    assert "more than one array" in refusal(write(two, "a.json"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"case": 1, "event": "a"}\n\n{"case": 1}', "line 3: the event is empty"),
        ('{"case": 1, "event": "a"}\n{"case": 1, "ev', "line 2: this is not valid JSON"),
        ('[{"case": 1, "event": "a"},\n', "ends inside an array"),
        ('{"case": 1, "event": "a"}\n7', "line 2: each event must be a JSON object"),
        ('{"case": 1, "event": "\\ud800"}', "surrogate"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{"case": 1, "event": [{"a": 1}]}\n' * 2, "lists of objects"),
        ("[]", "holds no events"),
    ],
    ids=range(8),
)
def test_bad_json_is_refused_with_its_place(refusal, write, content, message):
    assert message in refusal(write(content, "log.json"))


@pytest.fixture
def workbook(tmp_path):
    """Writes a workbook of the given sheets, each a list of rows."""

    def workbook(**sheets):
        file = tmp_path / "log.xlsx"
        with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for i, row in enumerate(rows):
                    sheet.write_row(i, 1, row)
        return file

    return workbook


SHEET = [
    [],
    ["Orders"],
    ["Case ID", "Activity ", "Timestamp"],
    [7, "NA", datetime(2024, 2, 1, 10, 0, 0, 500_000)],
    [],
    ["7", "007", datetime(2024, 2, 1, 10, 0, 0, 250_000)],
    [8, 7, "2024-02-03"],
]


def test_a_workbook_gives_its_text_numbers_and_dates(load, workbook, stored_times):
    assert load(workbook(Notes=[["Read me"], ["first"]], Data=SHEET)) == EVENTS
    assert stored_times() == [
        "2024-02-01 10:00:00.25",
        "2024-02-01 10:00:00.5",
        "2024-02-03 00:00:00",
    ]


def test_a_workbooks_long_numbers_and_times_of_day_are_kept(load, workbook, stored_times):
    rows = [["case", "event", "date", "time"], [123456789012345, 0.1, date(2024, 2, 1), time(9, 5)]]
    assert load(workbook(Data=rows)) == {"123456789012345": ["0.1"]}
    assert stored_times() == ["2024-02-01 09:05:00"]


def test_a_workbook_that_counts_from_1904_has_the_same_times(load, tmp_path, stored_times):
    with xlsxwriter.Workbook(file := tmp_path / "mac.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["case", "event", "date", "time"])
        sheet.write_row(1, 0, [1, "a"])
        sheet.write(1, 2, date(2024, 2, 1), book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.write(1, 3, time(9, 5), book.add_format({"num_format": "hh:mm"}))
    load(file)
    assert stored_times() == ["2024-02-01 09:05:00"]


def test_merged_cells_share_their_state_and_an_error_is_a_bad_row(load, refusal, tmp_path):
    with xlsxwriter.Workbook(file := tmp_path / "wide.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate((["id", "m1", "m2", "m3"], ["p", "a"], ["q", "a", None, "b"])):
            sheet.write_row(i + 1, 2, row)
        sheet.merge_range("E3:F3", "b")
        sheet.write_formula("E4", "=1/0", None, "#DIV/0!")
    assert "row 4: a state's cell holds the error #DIV/0!" in refusal(file, format="wide")
    assert load(file, format="wide", skip_bad_rows=True) == {"p": ["a", "b", "b"]}


@pytest.mark.parametrize("option", [{"sheet": "1"}, {"time": "m1"}, {"event": "m1"}])
def test_a_wide_table_refuses_an_option_that_it_would_ignore(refusal, write, option):
    message = refusal(write("id,m1,m2\np,a,b\n"), OptionError, states="m1..m2", **option)
    assert f"--{next(iter(option))} does not apply" in message
    frame = pl.DataFrame({"m1": ["a"], "m2": ["b"]})
    assert "--separator does not" in refusal(frame, OptionError, format="wide", separator=";")


def test_a_bad_row_of_a_sheet_has_the_number_that_excel_shows(refusal, workbook):
    assert "sheet Data, row 8: the event is empty" in refusal(workbook(Data=[*SHEET, [9]]))


def test_one_of_several_sheets_must_be_chosen(load, refusal, workbook):
    file = workbook(March=SHEET, April=[["case", "event"], [9, "a"]])
    assert "March, April. Pass one of them with --sheet" in refusal(file)
    assert 'no sheet "May"' in refusal(file, sheet="May")
    assert load(file, sheet="1") == EVENTS
    assert load(file, sheet="april", append=True) == EVENTS | {"9": ["a"]}


WIDE = """id,male,Nov.93,Dec.93,Jan.94,Feb.94,Mar.94,Apr.94
p,yes,school,school,work,work,school,school
q,no,work,work,NA,work,,
"""


def test_a_wide_table_is_recognised_by_its_series_of_columns(load, write):
    assert load(write(WIDE)) == {
        "p": ["school", "school", "work", "work", "school", "school"],
        "q": ["work", "work", "NA", "work"],
    }


def test_states_can_be_named_and_repeats_collapsed(load, write):
    found = load(write(WIDE), states=["male", "Nov.93..Feb.94"], collapse_repeats=True)
    assert found == {"p": ["yes", "school", "work"], "q": ["no", "work", "NA", "work"]}


def test_a_wide_frame_without_a_key_is_numbered(load):
    frame = pl.DataFrame({"t1": [1, 2], "t2": [3.0, None]})
    assert load(frame, format="wide") == {"1": ["1", "3"], "2": ["2"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,first,second\n1,a,b", "--states FIRST..LAST"),
        ("id,job1,job2,pay1,pay2\n1,a,b,1,2", "--states FIRST..LAST"),
        ("id,t1,t2\n1,a,b\n1,c,d", 'line 3: the key "1" has a row already'),
        ("id,t1,t2\n1,a,b\n,c,d", "line 3: the key is empty (1 bad row"),
    ],
)
def test_an_unclear_wide_table_is_refused(refusal, write, content, message):
    assert message in refusal(write(content), format="wide")
