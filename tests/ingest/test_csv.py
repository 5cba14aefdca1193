"""CSV files as people save them."""

import gzip

import pytest

from squishdb.ingest import limits

CLEAN = (
    "case,activity,timestamp\n"
    "c1,pay,2024-03-14 10:00:00\n"
    "c1,café,2024-03-13 10:00:00\n"
    "c2,look up,2024-03-15 10:00:00\n"
)
EVENTS = {"c1": ["café", "pay"], "c2": ["look up"]}
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines())
SAVED = {
    "clean": CLEAN,
    "gzipped": gzip.compress(CLEAN.encode()),
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.strip(),
    "dos end of file": CLEAN + "\x1a",
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Orders, March\n\n" + CLEAN,
    "title in a sheet": "Orders,,\n,,\n" + CLEAN,
    "title with a stray quote": '"Orders" of March\n' + CLEAN,
    "export details": "Exported,2024-04-01,by cron\nRows,3,all\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\nc2", "\n\n  \n,,\nc2") + ",,\n\n",
    "last separator": CLEAN.replace("\n", ",\n"),
    "last separator in rows only": CLEAN.replace("00\n", "00,\n"),
    "quoted": QUOTED,
    "quoted and padded": QUOTED.replace(",", " , "),
    "capitals": CLEAN.replace("case,activity,timestamp", "CASE ,Activity , TimeStamp"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "no-break space": CLEAN.replace("look up", "look\xa0up\xa0"),
    "index column": "".join(f"{i or ''},{row}\n" for i, row in enumerate(CLEAN.splitlines())),
    "joined files": CLEAN.replace("\nc2", "\n\ufeffcase,activity,timestamp\nc2"),
}


@pytest.mark.parametrize("name", ["log.csv", "export"])
@pytest.mark.parametrize("way", SAVED)
def test_how_a_file_is_saved_makes_no_difference(load, write, way, name):
    assert load(write(SAVED[way], name)) == EVENTS


def test_words_for_nothing_and_zeros_are_ordinary(load, write):
    values = ["NA", "null", "None", "NaN", "0", "007", "7", "7.0", "true", "#1"]
    file = write("case,event\n" + "".join(f"{value},{value}\n" for value in values))
    assert load(file) == {value: [value] for value in values}


def test_any_text_is_an_event_and_its_pattern_is_unambiguous(load, write, memory):
    events = ['say "hi"', "a, b", "[x|y]", "k:v", "two\nlines", "日本語", "'; DROP TABLE x; --"]
    cells = [event.replace('"', '""') for event in events]
    rows = "".join(f'{case},"{cell}"\n' for case in range(30) for cell in cells)
    assert load(write("case,event\n" + rows))["0"] == events
    memory.mine()
    assert memory.patterns()["pattern"].to_list() == [
        '"say \\"hi\\"" "a, b" "[x|y]" k:v "two\\nlines" 日本語 "\'; DROP TABLE x; --"'
    ]


def test_a_quote_inside_a_bare_cell_is_text(load, write):
    assert load(write('case,event\n1,5" disk\n1,b\n1,3" disk\n')) == {
        "1": ['5" disk', "b", '3" disk']
    }


def test_a_quote_that_never_closes_does_not_swallow_rows(refusal, write):
    assert "line 3: a cell opens with a quote" in refusal(write('case,event\n1,a\n1,"b\n1,"c"\n'))


BAD = (
    "case,event,time\n"
    '1,"two\nlines",2024-01-01\n'
    "\n"
    ",b,2024-01-02\n"
    "1, ,2024-01-03\n"
    "1,d,soon\n"
    "1,e,\n"
    "1,f,g,2024-01-04\n"
    "1,h,2024-01-05\n"
)


def test_a_bad_row_stops_the_ingest_with_its_line_and_the_count(refusal, write):
    message = refusal(write(BAD))
    assert "log.csv, line 5: the key is empty (5 bad rows in all)" in message
    assert "--skip-bad-rows" in message


def test_bad_rows_can_be_skipped_and_are_reported(load, write, memory, caplog):
    assert load(write(BAD), skip_bad_rows=True) == {"1": ["two\nlines", "h"]}
    assert memory.ingest(write(BAD), skip_bad_rows=True, replace=True).skipped == 5
    for fault in (
        "line 6: the event is empty",
        'line 7: "soon" is not a valid time',
        "line 8: the time is empty",
        "line 9: it has more cells than the header's 3",
    ):
        assert fault in caplog.text


def test_a_short_row_is_filled_up_with_a_notice(load, write, caplog):
    assert load(write("case,event,note\n1,a,x\n1,b\n")) == {"1": ["a", "b"]}
    assert "line 3: the row has fewer cells" in caplog.text


def test_skipping_every_row_is_an_error(refusal, write):
    assert "no good one" in refusal(write("case,event\n1,\n2,\n"), skip_bad_rows=True)


def test_rows_and_lines_are_counted_across_blocks(memory, refusal, write):
    note = "x" * 1000
    plain = f"1,a,{note}\n" * (5 * limits.MIB // 1000)
    broken = f'1,b,"{note}\n{note}"\n' * (9 * limits.MIB // 2000)
    content = f"case,event,note\n{plain}{broken}{plain}1,,\n"
    assert f"line {content.count(chr(10))}: the event is empty" in refusal(write(content))
    read = memory.ingest(write(content), skip_bad_rows=True, replace=True)
    assert read.events == content.count("\n1,") - 1


@pytest.mark.parametrize(
    ("encoding", "event"),
    [("cp1251", "Привет"), ("gbk", "付款"), ("shift_jis", "カート"), ("cp1250", "płatność")],
)
def test_another_code_page_is_asked_for_not_guessed(load, refusal, write, encoding, event):
    file = write(f"case,event\n1,a\n1,{event}\n".encode(encoding))
    assert "line 3: the text is neither UTF-8 nor cp1252" in refusal(file)
    assert load(file, encoding=encoding) == {"1": ["a", event]}


@pytest.mark.parametrize("event", ["Größe ändern", "ação", "“naïve” — 5 €", "¿qué?", "20 °C ± 2"])
def test_western_text_in_cp1252_is_read_with_a_notice(load, write, caplog, event):
    assert load(write(f"case,event\n1,{event}\n".encode("cp1252"))) == {"1": [event]}
    assert "Read as cp1252" in caplog.text


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding(refusal, write):
    content = "case,event\n1,café\n1,thé\n".encode() + b"1,caf\xe9\n"
    assert "line 4: the text is not valid utf-8" in refusal(write(content))


def test_a_cell_keeps_its_space_after_a_quote_when_another_spans_lines(load, write):
    content = 'case,event,note\n1,"k,"" ,z",x\n1,b,"two\nlines"\n'
    assert load(write(content)) == {"1": ['k," ,z', "b"]}


@pytest.mark.parametrize("options", [{}, {"merge": True}])
@pytest.mark.parametrize(
    ("end", "warns"), [("appr", True), ("appr\n", False), ('"appr"', False), ("submit", False)]
)
def test_a_last_row_that_may_be_cut_is_kept_with_a_warning(end, warns, options, db, write, caplog):
    rows = "case,time,activity\nc,2025-01-01 10:00:00,submit\nc,2025-01-01 11:00:00,"
    assert db.ingest(write(rows + end), **options).events == 2
    assert ("may be cut short: line 3" in caplog.text) == warns
