"""`paths`, against a plain recount."""

import json
import random
import re
from collections import Counter, defaultdict
from statistics import median
from xml.etree import ElementTree

import polars as pl
import pytest

import squishdb
from tests.questions.test_find import ingest_timed

RNG = random.Random(1)
EVENTS = [RNG.choices("aaabbcdefghijk", k=RNG.randint(1, 7)) for _ in range(150)]
TIMES = [sorted(RNG.choices(range(50), k=len(events))) for events in EVENTS]
QUESTIONS = [
    {},
    {"steps": 2},
    {"after": "a !b"},
    {"after": "a b", "steps": 1, "where": "length > 3"},
    {"before": "b <=9s a", "steps": 2},
    {"before": "^ a"},
]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("paths") / "paths.duckdb"
    ingest_timed(squishdb.open(path), map(zip, EVENTS, TIMES))
    return path


def walks(db, after=None, before=None, steps=None, where=None):
    """For each sequence, its events away from the match, each with its distance in seconds."""
    if not (after or before):
        return [
            [(e, t - ts[0]) for e, t in zip(es, ts, strict=True)][:steps]
            for es, ts in zip(EVENTS, TIMES, strict=True)
        ]
    found = []
    for key, start, end, *_ in db.find(after or before, where=where).rows():
        events, times = EVENTS[int(key)], TIMES[int(key)]
        origin, places = (
            (end - 1, range(end, len(events))) if after else (start - 1, range(start - 2, -1, -1))
        )
        found.append([(events[i], abs(times[i] - times[origin])) for i in places[: steps or 3]])
    return found


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_path_has_its_sequences_share_and_time(file, question):
    db, ways = squishdb.open(file), defaultdict(list)
    for walk in (everyone := walks(db, **question)):
        path = tuple(event for event, _ in walk)[:: -1 if "before" in question else 1]
        ways[path].append(walk[-1][1] if walk else None)
    expected = [
        (
            list(path),
            len(times),
            len(times) / len(everyone),
            median(times) if path else None,
        )
        for path, times in sorted(ways.items(), key=lambda way: -len(way[1]))
    ]
    assert db.paths(**question).rows() == expected


def arguments(question):
    return [part for option, value in question.items() for part in (f"--{option}", value)]


@pytest.mark.parametrize("question", QUESTIONS[::2])
def test_the_tree_counts_every_branch_and_folds_the_rest(file, cli, question):
    everyone = walks(squishdb.open(file), **question)
    _, root, *lines = cli("paths", *arguments(question), "--db", file).stdout.splitlines()
    assert root.split()[-2:] == [str(len(everyone)), "100.0%"]
    above, first_level = {-3: ()}, 0
    for line in lines:
        indent, fork, name, count, time = re.fullmatch(
            r"([│ ]*)([├└]─ )?(\(.*\)|\w)[ .]+(\d+) +[\d.]+% *(.*)", line
        ).groups()
        first_level += 0 if indent else int(count)
        if name.endswith("others)"):
            continue
        path = (*above[len(indent) - 3], name)
        above[len(indent) - (0 if fork else 3)] = path
        ends = "(start)" if "before" in question else "(end)"
        members = [w for w in everyone if (*(e for e, _ in w), ends)[: len(path)] == path]
        assert int(count) == len(members)
        if name != ends:
            assert float(time.removesuffix(" s")) == median(w[len(path) - 1][1] for w in members)
    assert first_level == len(everyone)


@pytest.mark.parametrize("question", QUESTIONS[2::2])
def test_the_diagram_counts_each_step(file, question, tmp_path):
    db = squishdb.open(file)
    db.paths(**question, html=tmp_path / "paths.html")
    page = (tmp_path / "paths.html").read_text("utf-8")
    drawing = ElementTree.fromstring(re.search("<svg.*</svg>", page, re.S)[0])
    columns = defaultdict(dict)
    for tip, box, *_ in drawing.findall("{*}g"):
        name, count = re.match(r"(.*): (\d+)", tip.text).groups()
        columns[box.get("x")][name] = int(count)
    everyone, in_bands = walks(db, **question), 0
    for step, column in enumerate(list(columns.values())[:: -1 if "before" in question else 1][1:]):
        ends = "(start)" if "before" in question else "(end)"
        taken = [[*(e for e, _ in walk), ends][step] for walk in everyone if len(walk) >= step]
        assert column == Counter(event if event in column else "(others)" for event in taken)
        in_bands += len(taken)
    tips = [band[0].text for band in drawing.findall("{*}path")]
    assert sum(int(re.search(r": (\d+) sequence", tip)[1]) for tip in tips) == in_bands > 0


def test_pictures_keep_text_as_text_and_frames_stay_frames(scratch, tmp_path):
    odd = '<img src="x">\x1b'
    rows = pl.DataFrame({"case": "1", "event": ["a", odd], "kind": odd})
    scratch.ingest(rows, sequence="case", event="event", keep="kind")
    page = {"html": tmp_path / "page.html", "overwrite": True}
    for ask in (lambda: scratch.paths(**page), lambda: scratch.funnel(odd, by="kind", **page)):
        frame = ask()
        picture, _, _ = frame._repr_html_().partition('class="dataframe"')
        for text in (picture, page["html"].read_text("utf-8")):
            assert "&lt;img" in text and "<img" not in text and "\x1b" not in text
        assert type(frame) is pl.DataFrame
        assert "overflow-x" not in frame.head(1)._repr_html_()
    with pytest.raises(squishdb.OutputError):
        scratch.paths(html=page["html"])


def test_no_path_and_bad_options(file, cli):
    done = cli("paths", "--after", "k k k k k", "--json", "--html", "none.html", "--db", file)
    assert json.loads(done.stdout) == []
    assert "0 of 150 sequences contain" in done.stderr
    assert len(json.loads(cli("paths", "--top", 2, "--json", "--db", file).stdout)) == 2
    for wrong in (["--after", "a", "--before", "b"], ["--steps", 0], ["--after", "nothing"]):
        cli("paths", *wrong, "--db", file, code=2)
