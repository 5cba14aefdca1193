"""The frame that all pages share."""

import json
import re

from markupsafe import Markup

from squishdb.display.page import page
from tests.results.conftest import AWKWARD


def test_a_title_and_data_cannot_leave_their_elements():
    text = page("</title>$body\x1b", Markup("<p>mine</p>"), data=AWKWARD)
    assert "<title>&lt;/title&gt;$body\\x1b</title>" in text
    [data] = re.findall(r'<script id="data"[^>]*>(.*?)</script', text, re.S)
    assert json.loads(data) == AWKWARD
    assert "<!--" not in data
