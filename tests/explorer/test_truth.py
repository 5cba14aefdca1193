"""A page, its downloads, its command and what a click on it selects all tell the same."""

import io
import json
import random
import re
import shlex
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl, urlsplit

import polars as pl
import pytest

import squishdb
from tests.explorer.conftest import serving

FILTERS = [
    ("where", "channel = 'app'"),
    ("where", "start_time >= '2025-02-01' AND length > 4"),
    ("containing", "check_policy !expire"),
    ("lacking", "request_documents"),
    ("via", "start 1"),
    ("rename", "paper=*_documents"),
    ("hide", "add_*"),
    ("hours", "Mon-Fri 9-17"),
]
PAGES = {
    "/summary": [("by", "clerk")],
    "/map": [],
    "/funnel": [("pattern", "submit approve pay"), ("by", "channel"), ("max-gap", "5")],
    "/paths": [("after", "check_policy"), ("steps", "2")],
    "/sequences": [("sort", "seconds"), ("descending", "1")],
    "/find": [("pattern", "submit pay"), ("within", "9d")],
    "/compare": [("outcome", "reject")],
    "/changes": [],
    "/anomalies": [("all", "1")],
    "/watch": [],
    "/forecast": [("pattern", "pay"), ("within", "7d"), ("late", "1")],
    "/patterns": [("top", "3")],
    "/sql": [("query", "FROM events\nWHERE pos = 2 LIMIT 3")],
    "/sequences/c007": [],
    "/show": [("pattern", "1")],
}


def selections(page):
    rng = random.Random(page)
    fitting = [pair for pair in FILTERS if page != "/map" or pair[0] not in ("rename", "hide")]
    fitting = [pair for pair in fitting if pair[0] != "lacking" and page != "/patterns"] or [
        FILTERS[0],
        FILTERS[3],
    ]
    return [[], rng.sample(fitting, 2), rng.sample(fitting, min(4, len(fitting)))]


def words_of(command):
    """As a shell reads them."""
    if "$'" not in command:
        return shlex.split(command)
    said = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {command}"], text=True)
    return said.split("\0")[:-1]


@pytest.mark.parametrize("page", PAGES)
def test_the_displayed_command_prints_what_the_page_downloads(claims, cli, page):
    for selection in selections(page):
        pairs = [*PAGES[page], *selection]
        [command] = claims.get(page, pairs).all('<code id="command">(.*?)</code>')
        program, *words = words_of(command)
        assert program == "squishdb"
        assert claims.get(f"{page}.json", pairs).text == cli(*words, "--json").stdout
    if words[0] != "show":
        assert claims.get(f"{page}.csv", pairs).text == cli(*words, "--csv").stdout
    assert claims.get(f"{page}.xlsx", pairs).body.startswith(b"PK")
    offline = claims.get(f"{page}.html", pairs)
    assert not [each for each in offline.all(r'\s(?:href|src|action)="(.*?)"') if each != "data:,"]


def test_a_map_that_is_not_stored_yet_downloads_as_the_command_will_print_it(db, path, cli):
    db.ingest([list("abcd"), list("acbd"), list("aee")] * 20)
    with serving(path) as client:
        early = client.get("/map.json", lacking="e").json()
    assert db.sql("SELECT * FROM runs").is_empty()
    assert early == json.loads(cli("map", "--lacking", "e", "--json").stdout) != []


def count(claims, pairs):
    return len(claims.get("/sequences.json", pairs).json())


@pytest.mark.parametrize("selection", [[], [FILTERS[0], FILTERS[6], FILTERS[7]]], ids=str)
def test_each_bar_of_the_overview_selects_the_sequences_that_it_counts(claims, selection):
    page = claims.get("/", selection)
    links = page.all(r'<a href="(/\?[^"]*)"[^>]*draggable')
    rows = page.all(r'draggable="false" class=.*?<span class="number">([\d,]+)<')
    periods = page.all(r'aria-label="[^"]*: (\d+) sequences?"')
    assert len(links) == len(periods + rows) > 40
    db = squishdb.open(claims.site.path)
    for link, shown in zip(links, periods + rows, strict=True):
        pairs = parse_qsl(urlsplit(link).query)
        filters = {name: [text for key, text in pairs if key == name] for name, _ in pairs}
        assert len(db.select(**filters)) == int(shown), link


@pytest.mark.parametrize("hidden", [[], [("hide", "add_photos")]], ids=["all", "hidden"])
@pytest.mark.parametrize(
    "page",
    [
        "/funnel?pattern=submit+assess_damage+pay&within=5d&max-gap=2&by=amount&cut=2000&cut=5000",
        "/funnel?pattern=^+submit+check_policy+approve+$&by=clerk",
        "/funnel?pattern=check_policy+pay&every=month",
        "/paths?after=submit+check_policy&steps=4",
        "/paths?before=approve&steps=5",
        "/paths",
    ],
)
def test_each_part_of_a_drawing_selects_the_sequences_that_it_counts(claims, page, hidden):
    reply, db = claims.get(page, hidden), squishdb.open(claims.site.path)
    parts = zip(reply.all("data-select='(.*?)'"), reply.all('data-label="The (\\d+)'), strict=True)
    parts = dict(parts)
    assert len(parts) > 5
    for pairs, shown in parts.items():
        pairs = [*hidden, *json.loads(pairs)]
        filters = {name: [text for key, text in pairs if key == name] for name, _ in pairs}
        assert len(db.select(**filters)) == int(shown), pairs


def test_a_step_that_is_offered_gets_the_sequences_that_it_promises(claims):
    offer = claims.get("/part/steps", pattern="check_policy", where="channel = 'app'")
    links, counts = offer.all('href="/funnel(.*?)"'), offer.all(r'"note">(\d+)<')
    assert len(links) > 3
    assert [str(claims.get(f"/funnel.json{q}").json()[-1]["sequences"]) for q in links] == counts


def test_a_fork_compares_what_came_before_it(scratch):
    rng = random.Random(0)
    kinds = [rng.choice(["web", "desk"]) for _ in range(200)]
    ways = {"web": ["check", "call", "close"], "desk": ["file", "sign", "send", "close"]}
    scratch.ingest([["open", kind, "sort", "judge", *ways[kind]] for kind in kinds])
    rows = pl.DataFrame({"case": range(200), "kind": kinds})
    links = scratch.map().filter(pl.col("sequences").is_between(20, 180)).drop_nulls("target")
    found = scratch.compare(fork=f"{links['source'][0] or 'start'} {links['target'][0]}")
    later = {event for way in ways.values() for event in way}
    assert not later & set(" ".join(found["pattern"]).split())
    assert links["sequences"][0] in rows["kind"].value_counts()["count"]
    with pytest.raises(squishdb.OptionError, match="takes an arrow"):
        scratch.compare(fork="1")


def test_a_random_selection_differs_nowhere_on_the_map_and_a_real_one_does(claims):
    def listed(**selection):
        page = claims.get("/map", difference=1, **selection)
        return page.all(r'<li class="(?:more|less)".*?<b>(.*?)</span>')

    random_ones = [listed(where=f"hash(sequence_id, {n}) % {2 + n} = 0") for n in range(20)]
    assert sum(map(bool, random_ones)) <= 1
    assert listed(containing="reject")[0] == "100%</b> against 0%"


def test_ten_readers_at_once_all_get_their_own_answers(claims):
    def counted(least):
        return count(claims, [("where", f"amount >= {least}"), ("containing", "submit")])

    leasts, db = range(0, 9000, 300), squishdb.open(claims.site.path)
    with ThreadPoolExecutor(10) as pool:
        counts = list(pool.map(counted, leasts))
    amounts = db.sql("FROM sequence_attributes")["amount"]
    assert counts == [(amounts >= least).sum() for least in leasts]


HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "\"'><script>alert(1)</script>",
    "=cmd|' /c calc'!A1",
    "<r>x</r>",
    "$(touch hit) `id` !!",
    "-x --csv",
    "a\nb\x1b[31m\u202e",
    "http://example.invalid/?a=1&b=2#c",
    "../x.json",
]


def test_users_text_stays_text(path, cli, tmp_path):
    rows = [(key, event, key) for key in HOSTILE for event in HOSTILE]
    frame = pl.DataFrame(rows, ["case", "event", HOSTILE[1]], orient="row")
    squishdb.open(path).ingest(frame, sequence="case", event="event", keep="all")
    with serving(path) as client:
        pages = [client.get(name) for name in ("/", "/sequences", "/paths", "/part/completions")]
        links = pages[1].all(r'class="sequence" href="(.*?)"')
        pages += map(client.get, links)
        keys = [page.all('href="([^"]*)" download>JSON')[0] for page in pages[4:]]
        assert [client.get(each).json()["sequence_id"] for each in keys] == HOSTILE
        for text in HOSTILE:
            pairs = [("pattern", text), ("only", text), ("by", HOSTILE[1])]
            pages.append(client.get("/funnel", pairs))
            [command] = pages[-1].all('<code id="command">(.*?)</code>')
            said = subprocess.check_output(
                ["bash", "-c", f"printf '%s\\0' {command}"], cwd=tmp_path
            )
            _, name, *words = said.decode().split("\0")[:-1]
            assert client.get("/funnel.json", pairs).text == cli(name, "--json", *words).stdout
        for page in pages:
            assert page.code == 200
            assert not re.search(r"<img|<script>|<r>", page.text)
        assert not (tmp_path / "hit").exists()
        book = zipfile.ZipFile(io.BytesIO(client.get("/summary.xlsx").body))
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
        assert "<f>" not in sheet
        assert "hyperlink" not in sheet
        assert {*HOSTILE[:6]} <= set(pl.read_excel(client.get("/summary.xlsx").body)["event"])
        assert "'=cmd" in client.get("/summary.csv").text
