"""The zone that a log writes after its times moves them to UTC."""

import pytest

import squishdb


def postgres(*times):
    return "".join(f"2024-11-03 {time} [7] LOG:  step {'abc'[n]}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("line", "utc"),
    [
        ("2024-11-03 12:00:00.120 JST [7] LOG:  {}", "03:00:00.12"),
        ("2024-11-03 12:00:00 ACDT [7] LOG:  {}", "01:30:00"),
        ("2024-11-03 12:00:00 -03 [7] LOG:  {}", "15:00:00"),
        ("2024-11-03 12:00:00 GMT+8 [7] LOG:  {}", "04:00:00"),
        ("2024-11-03 12:00:00 MSK postgres[7]: {}", "09:00:00"),
        ("Sun Nov  3 12:00:00 KST 2024 [7] {}", "03:00:00"),
        ("[03-Nov-2024 12:00:00 AKST] [7] {}", "21:00:00"),
        ('{{"time": "2024-11-03 12:00:00 SAST", "pid": 7, "msg": "{}"}}', "10:00:00"),
    ],
)
def test_a_zone_is_part_of_the_time(line, utc, load, write, stored_times, caplog):
    file = write(f"{line.format('Door is open')}\n{line.format('All shut now')}\n", "a.log")
    assert load(file, sequence="pid") == {"7": ["Door is open", "All shut now"]}
    assert stored_times()[0] == f"2024-11-03 {utc}"
    assert "meanings" not in caplog.text


@pytest.mark.parametrize(
    ("summer", "winter", "hour"), [("CDT", "CST", 7), ("BST", "GMT", 1), ("IST", "GMT", 1)]
)
def test_the_other_seasons_name_settles_a_zone(
    summer, winter, hour, load, write, stored_times, caplog
):
    files = [
        write(postgres(f"01:40:00 {summer}"), "a.log"),
        write(postgres(f"01:10:00 {winter}"), "b.log"),
    ]
    load(files, sequence="pid")
    assert stored_times() == [f"2024-11-03 0{hour - 1}:40:00", f"2024-11-03 0{hour}:10:00"]
    assert "several meanings" in caplog.text


def test_a_zone_with_several_meanings_is_not_guessed(load, write, stored_times, caplog):
    file = write(postgres("12:00:00 IST", "12:00:01 IST"), "a.log")
    load(file, sequence="pid")
    assert stored_times()[0] == "2024-11-03 12:00:00"
    assert "IST has several meanings (India +05:30, Ireland" in caplog.text
    load(file, sequence="pid", query="SELECT * REPLACE (time || '+05:30' AS time) FROM input")
    assert stored_times()[0] == "2024-11-03 06:30:00"


def test_a_word_that_starts_some_messages_is_no_zone(load, write, stored_times):
    messages = ["WEST gate is open", "NORTH gate is open", "-12 degrees at the gate"]
    text = "".join(f"2024-11-03 12:00:00 {message}\n" for message in messages)
    assert load(write(text, "a.log"), sequence="none")["1"][:2] == messages[:2]
    assert set(stored_times()) == {"2024-11-03 12:00:00"}


def test_a_stored_header_without_the_zone_is_not_used(load, write, stored_times, tmp_path):
    model = tmp_path / "model.duckdb"
    squishdb.open(model).ingest(write("2024-11-03 12:00:00 Up at last\n", "a.log"), sequence="none")
    load(write(postgres("12:00:00 JST"), "b.log"), sequence="none", like=model)
    assert stored_times() == ["2024-11-03 03:00:00"]
