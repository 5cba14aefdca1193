"""The commands, queries and code in the docs work, and print what the docs show."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import squishdb
from squishdb.store.views import PUBLIC_VIEWS
from tests.commands import run_here
from tests.support import ROOT

DOCS = ROOT / "docs"
RUNNABLE = [
    *("../README.md", "tutorial.md", "cookbook.md", "results.md", "scoring.md", "python.md"),
    *("flows.md", "logs.md", "questions.md", "compare.md", "patterns.md", "maps.md"),
    *("nightly.md", "changes.md", "anomalies.md", "selection.md", "forecast.md"),
]


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```$", (DOCS / page).read_text("utf-8"), re.M | re.S)


def outline(line):
    """A line without what a better search may change: its decimal figures, and so its spacing."""
    return " ".join(re.sub(r"\d[\d,]*\.\d+", "#", line).split())


def run(command):
    """A plain squishdb command needs no shell, and is much quicker in this process.

    .ci/run gives the README's first commands to a shell.
    """
    program, *arguments = shlex.split(command, comments=True)
    if program == "squishdb" and not {">", ">>", "|"} & set(arguments):
        return run_here(*arguments, env={"COLUMNS": "80"})
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "COLUMNS": "80"}
    done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8", env=env)
    assert done.returncode == 0, command + done.stderr
    return done


def run_session(text):
    """Run each `$ command`. The lines shown below it must be among those it prints, in order."""
    for command, shown in re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", text, re.M):
        done = run(command.replace("\n> ", "\n"))
        printed = map(outline, (done.stderr + done.stdout).splitlines())
        for line in shown.splitlines():
            assert line == "..." or outline(line) in printed, f"{command}{line}\n{done.stdout}"


@pytest.mark.parametrize("page", RUNNABLE)
def test_a_page_works_from_top_to_bottom(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    variables = {}
    runnable = [block for block in blocks(page) if block[0] in ("console", "sql", "python")]
    assert runnable
    for language, text in runnable:
        if language == "console":
            run_session(text)
        elif language == "sql":
            assert len(squishdb.open("squish.duckdb").sql(text)) > 0, text
        else:
            exec(text, variables)


def test_the_page_on_views_lists_each_with_its_columns(shop):
    text = (DOCS / "views.md").read_text("utf-8")
    for view in PUBLIC_VIEWS:
        [row] = re.findall(rf"^\| `{view}` \|.*\|(.*)\|$", text, re.M)
        assert re.findall(r"`(\w+)`", row) == shop.sql(f"FROM {view}").columns
    for _, query in blocks("views.md"):
        assert len(shop.sql(query)) > 0


def test_the_page_on_python_names_all_that_is_public():
    text = (DOCS / "python.md").read_text("utf-8")
    names = {*dir(squishdb.Database), *dir(squishdb.Selection), *squishdb.__all__}
    public = {name for name in names if name[0] != "_"}
    assert public <= set(re.findall(r"(?:`|squishdb\.)(\w+)", text))


@pytest.mark.quick
def test_the_reference_of_commands_is_current():
    generator = runpy.run_path(str(DOCS / "generate_cli.py"))
    stale = "Run `python docs/generate_cli.py`."
    assert (DOCS / "cli.md").read_text("utf-8") == generator["reference"](), stale
