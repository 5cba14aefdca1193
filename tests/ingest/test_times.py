"""Reading times, and sorting by them."""

import pytest


@pytest.fixture
def timed(write):
    """Writes one sequence whose events a, b, c... have these times."""

    def timed(*times):
        rows = (f'1,{chr(97 + i)},"{time}"\n' for i, time in enumerate(times))
        return write("case,event,time\n" + "".join(rows))

    return timed


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (written, "2010-12-30 11:02:00")
            for written in (
                "2010-12-30T11:02:00Z",
                "2010-12-30 12:02:00+01",
                "2010-12-30T16:32:00.000+05:30",
                "2010-12-30 06:02:00 -0500",
                "2010-12-30 11:02:00 UTC",
                "2010-12-30 12:02:00 +0100 CET",
                "2010-12-30T12:02+01:00[Europe/Paris]",
                "2010/12/30 11:02:00.000",
                "30-12-2010:11.02",
                "30.12.2010 11:02",
                "30.12.10 11:02",
                "12/30/2010 11:02 AM",
                "12/30/10, 11:02 a.m.",
                "30 Dec 2010 11:02",
                "30-DEC-10 11.02.00.000000 AM",
                "December 30th, 2010 at 11:02",
                "Thu, 30 Dec 2010 11:02:00 GMT",
                "Thu Dec 30 06:02:00 EST 2010",
                "30/Dec/2010:12:02:00 +0100",
                "20101230T110200Z",
                "20101230110200",
                "1293706920",
                "1293706920000",
                "1.29370692e15",
                "1293706920000000000",
                "40542.45972222222",
            )
        ),
        ("12/30/2010 12:02 AM", "2010-12-30 00:02:00"),
        ("12/30/2010 12:02 PM", "2010-12-30 12:02:00"),
        ("12/30/2010 1:02:03\u202fPM", "2010-12-30 13:02:03"),
        ("2010-12-30 11:02:03,25", "2010-12-30 11:02:03.25"),
        ("2010-12-30 24:00", "2010-12-31 00:00:00"),
        ("1293706920.25", "2010-12-30 11:02:00.25"),
        ("20101230", "2010-12-30 00:00:00"),
        ("2010-12", "2010-12-01 00:00:00"),
        ("05/05/2010", "2010-05-05 00:00:00"),
        ("1500-01-01 00:00:00.0000015", "1500-01-01 00:00:00.000001"),
        ("9999-12-31", "9999-12-31 00:00:00"),
        ("11:02:03", "1970-01-01 11:02:03"),
    ],
)
def test_a_time_is_read_as_it_is_meant(load, timed, stored_times, written, meant):
    load(timed(written))
    assert stored_times() == [meant]


@pytest.mark.parametrize(
    "written",
    [
        "2023-02-29",
        "2024-01-01 25:00",
        "2024-01-01 24:01",
        "2024-01-01 10:61:00",
        "2024-01-01 13:00 PM",
        "2024-01-01 10:00 XYZ",
        "2024-01-01 10:00:00+99:00",
        "0000-00-00 00:00:00",
        "31/31/2024",
        "10:00",
        "NA",
        "17",
    ],
)
def test_what_is_no_time_is_a_bad_row(refusal, timed, written):
    message = refusal(timed("2024-01-01 10:00:00", "2024-01-02 10:00:00", written))
    assert f'line 4: "{written}" is not a valid time' in message


@pytest.mark.parametrize(
    ("later", "earlier"),
    [
        ("2024-01-01 10:00:00.000000002", "2024-01-01 10:00:00.000000001"),
        ("2024-10-27 02:10:00+01:00", "2024-10-27 02:50:00+02:00"),
        ("2024-01-01T10:00:00.5", "2024-01-01 10:00:00.25"),
        ("1700000000000000002", "1700000000000000001"),
        ("1700000000.000000002", "1700000000.000000001"),
        ("2400-01-01", "1600-01-01"),
        ("10", "9"),
        ("-1", "-1.5"),
        ("2,5", "2,25"),
        ("2e-12", "1e-12"),
        ("02-01-2011:09.00", "30-12-2010:11.02"),
    ],
)
def test_events_are_sorted_to_the_precision_given(load, timed, later, earlier):
    assert load(timed(later, earlier)) == {"1": ["b", "a"]}


def test_ties_keep_the_files_order_and_are_counted(load, timed, memory):
    file = timed(*["2024-01-02", "2024-01-01"] * 13)
    assert "".join(load(file)["1"]) == "bdfhjlnprtvxzacegikmoqsuwy"
    assert memory.ingest(file, replace=True).ties == 24


def test_words_among_numbers_are_the_bad_rows(refusal, timed):
    assert 'line 3: "NaN" is not a valid time (2 bad' in refusal(timed(1700000000, "NaN", "NA"))


def test_plain_numbers_order_events_but_are_no_dates(load, timed, stored_times, caplog):
    load(timed(3, 1))
    assert stored_times() == [None, None]
    assert "plain numbers" in caplog.text


def test_one_date_anywhere_decides_between_day_and_month(load, write, stored_times):
    first = write("case,event,time\n" + "1,a,01/02/2024\n" * 300, "a.csv")
    load([first, write("case,event,time\n2,a,13/02/2024", "b.csv")])
    assert stored_times()[0] == "2024-02-01 00:00:00"
    load([first, write("case,event,time\n2,a,02/13/2024", "b.csv")])
    assert stored_times()[0] == "2024-01-02 00:00:00"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "03/04/2024"], '"01/02/2024", could be day-first or month-first'),
        (["24-03-13"], "could be day-first or year-first"),
        (["13/02/2024", "02/13/2024"], "in no one order"),
        (["1700000000", "1700000000000"], "a mix of s and ms"),
    ],
)
def test_what_the_column_cannot_decide_is_asked_for(refusal, timed, times, message):
    said = refusal(timed(*times), skip_bad_rows=True)
    assert message in said
    assert "--time-format" in said


@pytest.mark.parametrize(
    ("written", "format", "meant"),
    [
        ("01/02/2024", "day-first", "2024-02-01 00:00:00"),
        ("01/02/2024", "month-first", "2024-01-02 00:00:00"),
        ("24-03-13", "year-first", "2024-03-13 00:00:00"),
        ("01/02/2024", "%d/%m/%Y", "2024-02-01 00:00:00"),
        ("01/02/2024 1:02 PM", "%m/%d/%Y %I:%M %p", "2024-01-02 13:02:00"),
        ("01/02/24 10:00:00.25 +0100", "%d/%m/%y %H:%M:%S.%f %z", "2024-02-01 09:00:00.25"),
        ("01/02/24 10:00:00,25", "%d/%m/%y %H:%M:%S,%f", "2024-02-01 10:00:00.25"),
        ("081109 203615", "%y%m%d %H%M%S", "2008-11-09 20:36:15"),
        ("1500", "ms", "1970-01-01 00:00:01.5"),
        ("25569.5", "excel", "1970-01-01 12:00:00"),
        ("1700000000", "number", None),
    ],
)
def test_the_time_format_settles_it(load, timed, stored_times, written, format, meant):
    load(timed(written), time_format=format)
    assert stored_times() == [meant]
