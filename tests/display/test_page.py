"""The frame that all pages share, and the pictures in it."""

import json
import re
from datetime import timedelta

import polars as pl
import pytest
from jinja2 import UndefinedError
from markupsafe import Markup

from squishdb.display import picture
from squishdb.display.page import page, render
from tests.results.conftest import AWKWARD


def test_a_title_and_data_cannot_leave_their_elements():
    text = page("</title>$body\x1b", Markup("<p>mine</p>"), data=AWKWARD)
    assert "<title>&lt;/title&gt;$body\\x1b</title>" in text
    [data] = re.findall(r'<script id="data"[^>]*>(.*?)</script', text, re.S)
    assert json.loads(data) == AWKWARD
    assert "<!--" not in data


def test_a_template_fails_on_a_value_that_it_lacks():
    with pytest.raises(UndefinedError):
        render("table.html", columns=[])


def test_any_table_has_a_page(browse, tmp_path, monkeypatch):
    monkeypatch.setattr(picture, "_MOST_ROWS", 2)
    columns = {"<i>": ["<b>\n", None, "c"], "seconds": 15120.0, "wait": timedelta(days=88)}
    drawn = picture.table_picture("A <title>", ["Try `this`."], pl.DataFrame(columns))
    (tmp_path / "table.html").write_text(drawn.page(), "utf-8")
    tab = browse(tmp_path / "table.html")
    assert (tab.inner_text("h1"), tab.inner_text("code")) == ("A <title>", "this")
    assert tab.locator("th").all_inner_texts() == list(columns)
    cells = ["<b>\\n", "4 h 12 min", "88 d", "", "4 h 12 min", "88 d"]
    assert tab.locator("td").all_inner_texts() == cells
    assert "the first 2 of 3 rows" in tab.inner_text(".caption")


def test_parts_say_exactly_what_they_stand_for(scratch, browse, tmp_path):
    odd = "'\"><b>\x1b"

    def values(tab, selector, name):
        return [json.loads(each.get_attribute(name)) for each in tab.locator(selector).all()]

    rows = pl.DataFrame({"case": [1, 1, 2], "event": ["a", odd, "a"], "kind": odd})
    scratch.ingest(rows, sequence="case", event="event", keep="kind")
    scratch.paths(after="a", steps=1, html=tmp_path / "paths.html")
    tab = browse(tmp_path / "paths.html")
    counts = [len(scratch.select(**dict(each))) for each in values(tab, ".band", "data-select")]
    assert counts == [1, 1]

    steps = scratch.funnel(f"a {json.dumps(odd)}", by="kind", html=tmp_path / "funnel.html")
    tab = browse(tmp_path / "funnel.html")
    rows = values(tab, "tr[data-step]", "data-select")
    assert [len(scratch.select(**dict(each))) for each in rows] == steps["sequences"].to_list()
    whole, lost, reached = (each.bounding_box()["width"] for each in tab.locator("rect").all())
    assert (lost, reached) == pytest.approx((whole / 2, whole / 2), abs=1)
