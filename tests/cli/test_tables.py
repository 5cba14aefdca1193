"""Tables in a pipe or a file, where no terminal sets their width."""

import pytest
from rich.cells import cell_len

STEPS = [f'"step number {i}"' for i in range(20)]


def printed(cli, query, *options):
    return cli("sql", query, *options).stdout.splitlines()


@pytest.mark.parametrize("long", [" ".join(STEPS), "|".join(STEPS), "x" * 200, "日本語" * 45])
def test_a_long_cell_goes_on_below_and_the_next_column_stays_in_line(shop, cli, long):
    header, first, *more, last = printed(
        cli, f"FROM (VALUES ('{long}', 1), ('short', 2)) AS t(pattern, n)"
    )
    assert {cell_len(line) for line in (header, first, last)} == {83}
    assert (first[-1], last[-1]) == ("1", "2")
    pieces = [first[:-1], *more]
    assert "".join(pieces).replace(" ", "") == long.replace(" ", "")
    assert all(piece.count('"') % 2 == 0 for piece in pieces)


def test_the_last_column_and_csv_keep_a_row_on_one_line(shop, cli):
    long = "word " * 40 + "end"
    assert printed(cli, f"SELECT 1 AS n, '{long}' AS text")[1:] == [f"1  {long}"]
    assert printed(cli, f"SELECT '{long}' AS text, 1 AS n", "--csv")[1:] == [f"{long},1"]


def test_people_see_seconds_as_durations_and_programs_as_numbers(shop, cli):
    query = """
        SELECT max(seconds), count(seconds), 15120 AS p90_seconds, NULL AS total_seconds,
            7599600 AS milliseconds
        FROM (VALUES (7599600::DOUBLE)) AS t(seconds)
    """
    assert " ".join(printed(cli, query)[1].split()) == "88 d 1 4 h 12 min 7599600"
    assert printed(cli, query, "--csv")[1] == "7599600.0,1,15120,,7599600"
    assert '"p90_seconds": 15120,' in printed(cli, query, "--json")[0]
    assert printed(cli, "SELECT INTERVAL 90 SECOND AS wait")[1] == "1 min 30 s"


def test_slow_sequences_are_named_by_a_duration_for_people_only(db, cli, tmp_path):
    steps = [[("a", 1), ("b", 2)], [("a", 1), ("wait", 2), ("b", 9)]] * 40
    rows = [f"{i},{e},2025-01-0{day}" for i, own in enumerate(steps) for e, day in own]
    (tmp_path / "log.csv").write_text("\n".join(["case,event,time", *rows]))
    db.ingest(tmp_path / "log.csv")
    db.mine(iterations=1)
    question = ("--by", "seconds", "--cut", "2d")
    assert "over 2 d" in cli("compare", *question).stdout
    assert "seconds > 172800" in cli("compare", *question, "--csv").stdout
    cli("report", "slow.html", *question)
    assert "The share that take over 2 d" in (tmp_path / "slow.html").read_text("utf-8")
