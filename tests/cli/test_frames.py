"""The quick way to print a frame."""

from datetime import datetime

import polars as pl
import pytest

from squishdb.cli import output

FRAME = pl.DataFrame(
    {
        'te"xt': ["=1", "é\x1b\u202e", None, "a,\r", ""],
        "path": [["a", '"b'], [], ["\n"], ["a", None], []],
        "plain": [["a", "b"], [], [""], None, ["c"]],
        "places": [[1], None, [2, 3], [], [1]],
        "share": [0.1, float("nan"), None, 1e-9, 1.0],
        "time": [datetime(2025, 1, 1, 8), None, None, None, datetime(2025, 1, 1, microsecond=5)],
        "flag": [True, False, None, True, True],
        "nothing": None,
    }
)


@pytest.mark.parametrize("style", ["json", "csv", "raw csv"])
@pytest.mark.parametrize("rows", [0, 1, 5])
def test_a_frame_prints_as_its_rows_do(capsys, monkeypatch, style, rows):
    monkeypatch.setattr("squishdb.display.tables._BATCH", 2)
    output.print_table(FRAME.columns, FRAME.head(rows).rows(), style)
    expected = capsys.readouterr().out
    output.print_frame(FRAME.head(rows), style)
    assert capsys.readouterr().out == expected
