"""`mine`, `patterns`, `sql` and `runs`."""

import csv
import io
import json
import subprocess
import sys
from importlib import metadata

import pytest

import squishdb
from tests.support import COMMAND, SHOP


def test_ingest_mine_and_query(process):
    process("ingest", SHOP, "--sequence", "visit", "--event", "page", "--time", "at")
    mined = process("mine", "--budget", "10m")
    assert "Run 1 converged" in mined.stderr
    assert "mode choice, search refined, gap limit" in mined.stderr
    assert "cart address [voucher|card|paypal] confirm receipt" in mined.stdout
    found = process(
        "sql", "SELECT pattern, usage FROM patterns ORDER BY gain_bits DESC LIMIT 1", "--json"
    )
    assert json.loads(found.stdout) == [{"pattern": "search results product reviews", "usage": 280}]


def test_mine_says_whether_it_continues_or_starts_anew(shop, cli):
    assert "Run 1 has already converged" in cli("mine", "--mode", "choice").stderr
    said = cli("mine", "--mode", "disjoint", "--max-gap", 3, "--iterations", 1).stderr
    assert "Starting a new run, 2: run 1 has another --mode and --max-gap" in said
    assert "To resume" in said
    said = cli("mine").stderr
    assert "Continuing run 2" in said
    assert "mode disjoint, search refined, gap limit 3 (--max-gap 3)" in said
    assert "Starting run 3" in cli("mine", "--new").stderr
    runs = json.loads(cli("runs", "--delete", 1, "--json").stdout)
    assert [(run["run_id"], run["mode"]) for run in runs] == [(2, "disjoint"), (3, "choice")]


@pytest.mark.quick
def test_patterns_filters_and_prints_in_three_ways(shop, cli):
    assert len(cli("patterns", "--top", 2).stdout.splitlines()) == 3
    [row] = json.loads(cli("patterns", "--containing", "paypal", "--json").stdout)
    assert row["slots"][2] == ["voucher", "card", "paypal"]
    rows = list(csv.DictReader(io.StringIO(cli("patterns", "--csv").stdout)))
    assert [row["pattern"] for row in rows] == shop.patterns()["pattern"].to_list()


def test_the_environment_can_name_the_database(shop, path, cli):
    moved = path.rename(path.with_name("other.duckdb"))
    assert "converged" in cli("runs", env={"SQUISHDB_DB": str(moved)}).stdout


def test_text_stays_text_in_terminals_and_spreadsheets(shop, cli):
    query = "SELECT '=1+1' AS a, chr(27) || '[2J[bold]' AS b, -1 AS c"
    assert cli("sql", query).stdout.split()[3:] == ["=1+1", "\\x1b[2J[bold]", "-1"]
    assert cli("sql", query, "--csv").stdout == "a,b,c\n'=1+1,\x1b[2J[bold],-1\n"
    assert cli("sql", query, "--csv", "--raw").stdout.startswith("a,b,c\n=1+1,")
    assert json.loads(cli("sql", query, "--json").stdout) == [
        {"a": "=1+1", "b": "\x1b[2J[bold]", "c": -1}
    ]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["mine", "--budget", "soon"], 2, '--budget "soon" is not'),
        (["mine", "--budget", "10"], 2, "Write 90s, 10m or 1h30m"),
        (["mine", "--budget", "0s"], 2, "not a positive length of time"),
        (["mine", "--iterations", "0"], 2, "--iterations must be"),
        (["mine", "--max-gap", "-1"], 2, "--max-gap must be"),
        (["mine", "--mode", "fast"], 2, "--mode"),
        (["patterns", "--run", "7"], 1, "There is no run 7"),
        (["patterns", "--csv", "--json"], 2, "not both"),
        (["sql", "SELEC 1"], 1, "syntax error"),
        (["sql", "SELECT page FROM patterns"], 1, '"page" not found'),
        (["sql", "DROP VIEW patterns"], 1, "read-only"),
        (["sql", "COPY patterns TO 'out.csv'"], 1, "read-only"),
        (["sql", "SELECT 1; DROP VIEW patterns"], 1, "one SQL query"),
        (["sql", ""], 1, "one SQL query"),
    ],
)
def test_a_bad_command_names_its_cause_and_changes_nothing(
    shop, path, cli, arguments, code, message
):
    before = path.read_bytes()
    assert message in cli(*arguments, code=code).stderr
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("command", ["mine", "patterns", "runs", "verify"])
def test_a_command_before_ingest_says_to_ingest(cli, tmp_path, command):
    assert "squishdb ingest FILE" in cli(command, code=1).stderr
    assert list(tmp_path.iterdir()) == []


def test_patterns_before_mine_says_to_mine(db, cli):
    db.ingest([["a"]])
    assert "Run `squishdb mine` first" in cli("patterns", code=1).stderr


@pytest.mark.parametrize(
    "query",
    [
        "DESCRIBE patterns",
        "EXPLAIN FROM runs",
        "PIVOT occurrences ON pattern_id GROUP BY sequence_id",
    ],
)
def test_duckdbs_other_kinds_of_query_work(shop, query):
    assert len(shop.sql(query)) > 0


def test_a_database_in_memory_is_read_only_to_queries_too():
    with squishdb.open() as db:
        db.ingest([["a"]])
        with pytest.raises(squishdb.QueryError):
            db.sql("EXPLAIN ANALYZE DELETE FROM squish_events")
        assert len(db.sql("FROM events")) == 1


def test_a_closed_pipe_ends_the_output_quietly(shop, path):
    command = [*COMMAND, "sql", "FROM range(30000)", "--db", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_listing_patterns_loads_no_heavy_library(shop, path):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "patterns", "--db", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"numba", "numpy", "pandas", "polars", "sqlalchemy", "alembic"}


def test_version_is_the_packages(process):
    assert process("--version").stdout == f"squishdb {metadata.version('squishdb')}\n"
