"""Tables with a row a sequence and a date for each stage."""

from datetime import UTC, date, datetime

import polars as pl
import pytest

from squishdb import OptionError

BOARD = """Key,Title,To Do,Doing,Review,Done
A-1,Fix,2024-05-01,2024-05-02,,2024-05-09
A-2,Add,2024-05-01,2024-05-06,2024-05-03,2024-05-06
A-3,Drop,2024-05-02,,,
"""
STAGES = {
    "A-1": ["To Do", "Doing", "Done"],
    "A-2": ["To Do", "Review", "Doing", "Done"],
    "A-3": ["To Do"],
}


@pytest.mark.parametrize("options", [{}, {"format": "milestones"}, {"states": "To Do..Done"}])
@pytest.mark.parametrize("name", ["board.csv", "board.txt"])
def test_each_row_is_in_the_order_of_its_times(load, write, stored_times, name, options):
    assert load(write(BOARD, name), **options) == STAGES
    assert stored_times()[2] == "2024-05-09 00:00:00"


def test_ties_keep_the_order_of_the_columns_where_the_times_fall(load, write):
    rows = "".join(f"{n},2024-05-{n},2024-05-{n},2024-05-{n}\n" for n in range(20, 10, -1))
    found = load(write("id,placed,paid,boxed\n" + rows))
    assert set(map(tuple, found.values())) == {("placed", "paid", "boxed")}


@pytest.mark.parametrize(
    "other",
    [
        *("Due Date", "order_estimated_delivery_date", "RequiredDate", "date_of_birth", "Updated"),
        *("sys_updated_on", "LastModifiedDate", "ship_by", "customer_since", "Planned End"),
    ],
)
def test_a_date_that_is_no_stage_is_left_out_unless_named(load, write, caplog, other):
    file = write(
        f"customer_id,order_id,state,Planned,{other},shipped_at\n"
        "c1,o1,TX,2024-05-01,2024-05-02,2024-05-03\nc2,o2,CA,2024-05-02,2024-05-09,\n"
    )
    assert load(file) == {"o1": ["Planned", "shipped_at"], "o2": ["Planned"]}
    assert f"no stage are left out: {other}." in caplog.text
    assert load(file, states=["Planned", other])["o2"] == ["Planned", other]


@pytest.mark.parametrize("empty", ["NULL", "NaT", "N/A", "-", "0000-00-00", "9999-12-31"])
def test_a_placeholder_is_a_stage_that_was_not_reached(load, write, empty):
    assert load(write(BOARD.replace(",,,", f",{empty},{empty},{empty}"))) == STAGES


def test_a_stage_that_shows_late_is_read_and_a_row_without_dates_is_not(load, write, caplog):
    rows = "".join(f"{n},2024-05-01,2024-05-02,\n" for n in range(300))
    found = load(write(f"ticket,opened,closed,reopened\n{rows}x,2024-05-01,,2024-05-03\ny,,,\n"))
    assert found["x"] == ["opened", "reopened"]
    assert len(found) == 301
    assert "rows without any date are left out (1)" in caplog.text


def test_typed_columns_and_kept_ones(load, memory):
    frame = pl.DataFrame(
        {
            "order": [7, 8],
            "placed": [date(2024, 5, 1), date(2024, 5, 2)],
            "sent": [datetime(2024, 5, 3, 9, tzinfo=UTC), None],
            "paid": [datetime(2024, 5, 3, 8), datetime(2024, 5, 2, 8)],
            "shop": ["north", "south"],
        }
    )
    assert load(frame, keep="shop") == {"7": ["placed", "paid", "sent"], "8": ["placed", "paid"]}
    shops = memory.sql("SELECT shop FROM sequence_attributes ORDER BY sequence_id")
    assert shops["shop"].to_list() == ["north", "south"]


def test_the_order_of_day_and_month_is_settled_across_the_columns(load, write, refusal):
    text = "id,opened,fixed,closed\n1,02/01/2024,01/02/2024,{}/02/2024\n"
    assert load(write(text.format(13))) == {"1": ["opened", "fixed", "closed"]}
    assert "--time-format" in refusal(write(text.format(11)))
    found = load(write(text.format(11)), time_format="month-first")
    assert found == {"1": ["fixed", "opened", "closed"]}


def test_bad_rows_are_named(refusal, write):
    assert 'line 4: "soon" is not a valid time' in refusal(
        write(BOARD.replace("02,,,", "02,soon,,"))
    )
    twice = write(BOARD.replace("Key", "id").replace("A-3", "A-1"))
    assert 'line 4: the key "A-1" has a row already' in refusal(twice, format="milestones")
    assert "--event does not" in refusal(write(BOARD), OptionError, format="milestones", event="a")


@pytest.mark.parametrize(
    "header",
    [
        *("id,case,what,opened,closed", "id,who,activity,opened,closed"),
        *("id,po,step,started_at,completed_at", "id,user,page,opened,closed"),
    ],
)
def test_an_event_table_with_two_dates_is_not_taken_for_milestones(refusal, write, header):
    rows = "".join(f"{n},{n // 2},a,2024-05-01,2024-05-02\n" for n in range(4))
    assert "--" in refusal(write(f"{header}\n{rows}"))


def test_nor_is_one_with_three_whose_rows_have_no_key(refusal, write):
    rows = "p,a,2024-05-01,2024-05-02,2024-05-03\n" * 3
    assert "--format milestones" in refusal(write(f"po,what,sent,seen,done\n{rows}"))
