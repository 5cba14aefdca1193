"""What holds for all commands alike."""

import csv
import inspect
import io
import json
import shutil

import pytest
import typer.main

import squishdb
from squishdb.cli import app
from squishdb.selecting.filters import Filters
from tests.support import ROOT

VISITS = ROOT / "examples" / "checkouts.csv"
COMMANDS = typer.main.get_command(app).commands
QUESTIONS = {
    # Its arguments, and its exit code if no sequence is selected.
    "summary": ([], 0),
    "sequences": ([], 0),
    "find": (["cart"], 0),
    "funnel": (["cart receipt"], 0),
    "paths": ([], 0),
    "anomalies": (["--all"], 0),
    "map": ([], 1),
    "compare": (["--outcome", "receipt"], 1),
    "changes": ([], 1),
    "watch": ([], 1),
    "forecast": (["receipt", "--within", "60d"], 0),
}
WRITERS = {
    "report": (["out.html", "--outcome", "receipt"], 1),
    "export": (["out.csv", "--what", "events"], 0),
    "ingest": (["squish.duckdb", "--db", "copy.duckdb"], 1),
}
SELECTING = QUESTIONS | WRITERS


@pytest.fixture(scope="module")
def mapped_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("contract") / "squish.duckdb"
    with squishdb.open(file) as db:
        db.ingest(VISITS, keep="device")
        db.mine(mode="map", size=12)
    return file


@pytest.fixture
def cli(cli, mapped_file, path):
    """On a database that has a map, and no patterns."""
    shutil.copy(mapped_file, path)
    return cli


def flags(name):
    return {flag for option in COMMANDS[name].params for flag in option.opts}


def test_the_table_has_every_command_that_selects():
    assert {name for name in COMMANDS if "--where" in flags(name)} == SELECTING.keys()


@pytest.mark.parametrize("name", SELECTING)
def test_each_takes_all_filters_and_words_an_empty_selection_alike(cli, name):
    assert {f"--{each}" for each in vars(Filters())} <= flags(name)
    arguments, code = SELECTING[name]
    done = cli(name, *arguments, "--where", "length < 0", "--hide", "card", code=code)
    said = "0 of 400 sequences selected (where length < 0; hide card). No sequence meets the"
    assert said in done.stderr


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_has_all_outputs_and_they_agree(cli, tmp_path, name):
    assert {"--csv", "--json", "--raw", "--html", "--overwrite", "--run", "--db"} <= flags(name)
    keywords = inspect.signature(getattr(squishdb.Selection, name)).parameters
    assert {"where", "containing", "lacking", "more", "html", "overwrite", "run"} <= keywords.keys()
    asked = [name, *QUESTIONS[name][0], "--where", "device = 'phone'"]
    objects = json.loads(cli(*asked, "--json", "--html", "page.html").stdout)
    header, *rows = csv.reader(io.StringIO(cli(*asked, "--csv").stdout))
    assert [list(each) for each in objects] == [header] * len(rows)
    assert "sequences selected (where device" in (tmp_path / "page.html").read_text("utf-8")
    assert "Pass --overwrite" in cli(*asked, "--html", "page.html", code=1).stderr


@pytest.mark.parametrize(
    "command",
    [
        *([name, *arguments, "--html", "p.png"] for name, (arguments, _) in QUESTIONS.items()),
        *(["report", "r.csv"], ["changes", "c.json"], ["map", "m.png"], ["export", "e.html"]),
    ],
    ids=" ".join,
)
def test_the_ending_of_another_format_is_refused(cli, tmp_path, command):
    assert command[-1] in cli(*command, code=2).stderr
    assert not (tmp_path / command[-1]).exists()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_repeated_option_is_never_dropped_in_silence(cli, name):
    options = [each for each in COMMANDS[name].params if each.param_type_name == "option"]
    single = [each.opts[0] for each in options if not each.multiple and not each.is_flag]
    assert single
    for flag in single:
        assert f"{flag} takes one value" in cli(name, flag, "1", f"{flag}=2", code=2).stderr


def test_ingest_show_and_verify_print_json(cli):
    read = json.loads(cli("ingest", VISITS, "--db", "other.duckdb", "--json").stdout)
    assert (read["sequences"], read["columns"]["event"]) == (400, ["page"])
    shown = json.loads(cli("show", "--sequence", "c002", "--json").stdout)
    stored = cli("sql", "SELECT event FROM events WHERE sequence_id = 'c002' ORDER BY pos", "--csv")
    assert [each["event"] for each in shown["events"]] == stored.stdout.split()[1:]
    cli("mine", "--iterations", "1")
    best = json.loads(cli("patterns", "--json").stdout)[0]
    shown = json.loads(cli("show", "1", "--json").stdout)
    assert (shown["pattern"], shown["usage"]) == (best["pattern"], best["usage"])
    bits = json.loads(cli("runs", "--json").stdout)[-1]["total_bits"]
    assert json.loads(cli("verify", "--json").stdout) == {"ok": True, "bits": pytest.approx(bits)}


def test_a_sequence_and_a_comparison_need_no_run(cli, tmp_path):
    cli("runs", "--delete", "1")
    assert "cart" in cli("show", "--sequence", "c002").stdout
    cli("report", "r.html", "--outcome", "receipt")
    assert "Compared 400 sequences" in (tmp_path / "r.html").read_text("utf-8")
    assert "not been mined" in cli("report", "other.html", code=1).stderr
