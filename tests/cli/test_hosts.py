"""The library in a notebook and under asyncio, and the commands in a legacy locale."""

import csv
import json
import os
import subprocess
import sys

import nbclient
import nbformat
import pytest

from tests.support import COMMAND, SHOP


def test_a_notebook_without_widgets_mines_shows_progress_and_displays_results(tmp_path):
    cells = [
        "import sys; sys.modules['ipywidgets'] = None",
        f"import squishdb; db = squishdb.open('shop.duckdb'); db.ingest({str(SHOP)!r});",
        "db.mine(progress=True)",
        "db.show(1)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in cells])
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"IPYTHONDIR": str(tmp_path)})

    progress, run = notebook.cells[2].outputs
    assert "patterns, gain" in progress.data["text/plain"]
    assert "<th>status</th><td>converged</td>" in run.data["text/html"]
    [shown] = notebook.cells[3].outputs
    assert shown.data["text/plain"].startswith("Pattern 1")
    assert "\\n" not in shown.data["text/plain"]


@pytest.mark.quick
def test_a_notebook_shows_events_as_text(scratch):
    scratch.ingest([["<b>", "<i>", f"n{i}"] for i in range(50)])
    scratch.mine()
    assert "&lt;b&gt; &lt;i&gt;" in scratch.show(1)._repr_html_()


UNDER_ASYNCIO = """
import asyncio, signal, squishdb
signal.signal(signal.SIGINT, signal.default_int_handler)
db = squishdb.open("squish.duckdb")
async def main():
    handler = signal.getsignal(signal.SIGINT)
    try:
        db.mine(new=True, progress=lambda _: signal.raise_signal(signal.SIGINT))
    except KeyboardInterrupt:
        print(db.runs()["status"][-1], signal.getsignal(signal.SIGINT) is handler)
asyncio.run(main())
"""


def test_under_asyncio_the_first_ctrl_c_stops_and_saves(shop, tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", UNDER_ASYNCIO], cwd=tmp_path)
    assert printed.split() == [b"paused", b"True"]


def test_csv_and_json_are_utf_8_in_any_locale(db, path):
    db.ingest([["é日本😀"]])

    def printed(style):
        command = [*COMMAND, "sql", "SELECT event FROM events", style, "--db", path]
        legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
        return subprocess.check_output(command, env=legacy).decode("utf-8")

    assert json.loads(printed("--json")) == [{"event": "é日本😀"}]
    assert list(csv.reader(printed("--csv").splitlines())) == [["event"], ["é日本😀"]]
