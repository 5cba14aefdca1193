"""Choosing a table's columns, and making sequences of its rows."""

import pytest

import squishdb


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("case:concept:name,concept:name,time:timestamp,case:id", [0, 1, 2]),
        ("Case ID,Activity,Complete Timestamp,Event ID", [0, 1, 2]),
        ("SESSION_ID,Event,Timestamp (UTC),user_id", [0, 1, 2]),
        ("userId,eventName,receivedOn,page", [0, 1, 2]),
        ("visit,page,at,^.*$", [0, 1, 2]),
    ],
)
def test_usual_names_are_recognised(memory, write, header, chosen):
    read = memory.ingest(write(f"{header}\nk,e,2024-01-31,x\n"), replace=True)
    names = [[header.split(",")[i]] for i in chosen]
    assert read.columns == dict(zip(("sequence", "event", "time"), names, strict=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("who,what\n1,a", "Its columns are who, what. Name the columns with --event"),
        ("who,event\n1,a", "Pass one of them with --sequence, or --sequence none"),
        ("id,event\n1,a\n2,b", "Pass one of them with --sequence"),
        ("case,event,activity\n1,a,b", "could be the event: event, activity"),
        ("case,session,event\n1,2,a", "could be the sequence: case, session"),
        ("case,event,from,to\n1,a,2024-01-31,2024-02-01", "could be the time: from, to"),
        ("case,event,time_spent\n1,a,5", "not clear whether time_spent in"),
        ("case,event,ms\n1,a,1700000000000", "not clear whether ms in"),
        ("case,event,event\n1,a,b", "could be the event: event, event"),
        ("1,a,2024-01-31\n1,b,2024-02-01", "not clear which column"),
    ],
)
def test_unclear_columns_are_asked_for(refusal, write, content, message):
    assert message in refusal(write(content))


def test_an_unknown_column_is_named_beside_the_real_ones(refusal, write):
    message = refusal(write("visit,url,at\n1,a,1"), event="page")
    assert message.endswith(
        'has no column "page". Its columns are visit, url, at. Pass one of them with --event.'
    )


def test_a_named_column_matches_in_any_case(load, write):
    assert load(write("Who ,What\n1,a"), sequence="who", event="WHAT") == {"1": ["a"]}


def test_a_row_of_data_is_not_taken_for_the_header(load, write):
    file = write("who,what\nuser,page\nuser,cart\nguest,page")
    assert load(file, sequence="who", event="what") == {"user": ["page", "cart"], "guest": ["page"]}


def test_several_columns_make_one_key_or_event_without_confusion(load, write):
    file = write("a,b,c,d\nx+y,z,click,cart\nx,y+z,leave,\n")
    assert load(file, sequence=["a", "b"], event=["c", "d"]) == {
        "x\\+y+z": ["click+cart"],
        "x+y\\+z": ["leave+"],
    }


def test_a_date_and_a_time_of_day_are_read_together(load, write, stored_times):
    file = write("case,event,date,time\n1,b,31.01.2024,9:00\n1,a,30.01.2024,17:30\n")
    assert load(file) == {"1": ["a", "b"]}
    assert stored_times() == ["2024-01-30 17:30:00", "2024-01-31 09:00:00"]


def test_rows_keep_their_order_without_a_time(load, write):
    file = write("case,event,step\n1,b,10\n2,c,1\n1,a,9\n")
    assert load(file) == {"1": ["a", "b"], "2": ["c"]}
    assert load(file, time="none") == {"1": ["b", "a"], "2": ["c"]}


def test_a_table_without_a_key_is_one_sequence(load, write):
    assert load(write("event,time\nb,2\na,1\n")) == {"1": ["a", "b"]}
    assert load(write("case,event\n1,b\n2,a\n"), sequence="none") == {"1": ["b", "a"]}


PAUSES = """user,event,time
u,c,2024-01-01 11:00:01
u,a,2024-01-01 10:00:00
v,d,2024-01-01 10:10:00
u,b,2024-01-01 10:30:00
"""


def test_a_pause_longer_than_the_limit_cuts_a_sequence(load, write):
    file = write(PAUSES)
    assert load(file, split_after="30m") == {"u#1": ["a", "b"], "u#2": ["c"], "v#1": ["d"]}
    assert load(file, split_after="30m", sequence="none") == {"1": ["a", "d", "b"], "2": ["c"]}


def test_splitting_needs_times_with_a_unit(load, refusal, write):
    assert "no times" in refusal(write("case,event\n1,a"), split_after="1m")
    file = write("case,event,time\n1,a,0\n1,b,61")
    assert "--time-format s" in refusal(file, split_after="1m")
    assert load(file, split_after="1m", time_format="s") == {"1#1": ["a"], "1#2": ["b"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xml"}, 'no format "xml"'),
        ({"append": True, "replace": True}, "not both"),
        ({"sheet": "a"}, "--sheet does not apply"),
        ({"stem": False}, "--no-stem does not apply"),
        ({"split_after": "soon"}, "not a positive length of time"),
        ({"encoding": "hex"}, 'no encoding "hex"'),
        ({"encoding": "idna"}, 'no encoding "idna"'),
        ({"separator": "::"}, "one ASCII character"),
        ({"time_format": "dd/mm"}, "neither a pattern"),
        ({"events": "a"}, 'no option "events"'),
    ],
)
def test_an_option_that_makes_no_sense_is_refused(db, write, options, message):
    with pytest.raises(squishdb.OptionError, match=message):
        db.ingest(write(PAUSES), **options)
