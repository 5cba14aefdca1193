"""A figure on the map is a figure of the log."""

import json
import random
from collections import Counter, defaultdict
from itertools import groupby, pairwise
from statistics import median

import numpy as np
import polars as pl
import pytest

from benchmarks.planted_process import cases
from squishdb.results.maps.reading import map_figures
from squishdb.store.runs import find_run
from tests.maps import naive
from tests.maps.conftest import timed


def figures(db, where=None):
    with db._store.read() as connection:
        run = find_run(connection)
    return db.select(where=where)._scope.ask(map_figures, run)


def recount(db, where="true"):
    """The seconds of each use of a link, and of each visit, with its sequence; and the walks."""
    rows = db.sql(f"""
        SELECT sequence_id, event, stage_id, visit, epoch(event_time)
        FROM map_cover JOIN events USING (sequence_id, pos, event)
        JOIN sequence_attributes USING (sequence_id)
        WHERE {where} ORDER BY sequence_id, pos
    """).rows()
    links, stages, walks = defaultdict(list), defaultdict(list), {}
    for key, events in groupby(rows, lambda row: row[0]):
        walks[key] = events = list(events)
        on_map = [row for row in events if row[2]]
        visits = [list(rows) for _, rows in groupby(on_map, lambda row: row[3])]
        spans = [(visit[0][2], visit[0][4], visit[-1][4]) for visit in visits]
        for stage, first, last in spans:
            stages[stage].append((key, last - first))
        ends = [(None, at, at) for at in (events[0][4], events[-1][4])]
        for (source, _, left), (target, entered, _) in pairwise([ends[0], *spans, ends[1]]):
            links[source, target].append((key, entered - left))
    return links, stages, walks


def summary(uses):
    keys, seconds = zip(*uses, strict=True)
    return [len(set(keys)), len(keys), median(seconds), np.quantile(seconds, 0.9), sum(seconds)]


def check_links(frame, links):
    found = {row[:2]: list(row[3:]) for row in frame.rows()}
    assert found == {way: pytest.approx(summary(uses)) for way, uses in links.items()}


def test_the_views_agree_with_a_recount_and_add_up(mapped):
    links, stages, walks = recount(mapped)
    frame = mapped.sql("FROM map_links")
    check_links(frame, links)
    assert set(frame["drawn"]) == {True, False}
    rows = mapped.sql("FROM map_stages").rows()
    for stage, _, _, sequences, visits, middle, total in rows:
        expected = summary(stages[stage])
        assert [sequences, visits, middle, total] == pytest.approx([*expected[:3], expected[4]])
        for end in ("source", "target"):
            assert frame.filter(pl.col(end) == stage)["uses"].sum() == visits
    assert frame.filter(pl.col("source").is_null())["uses"].sum() == len(walks) == 603
    durations = sum(walk[-1][4] - walk[0][4] for walk in walks.values())
    assert frame["total_seconds"].sum() + sum(row[6] for row in rows) == pytest.approx(durations)


def test_filters_keep_the_stages_and_count_the_selected(mapped):
    links, _, walks = recount(mapped, "team = 'a'")
    check_links(mapped.map(where="team = 'a'"), links)
    found, language = figures(mapped, "team = 'a'"), naive.language(*naive.stored_map(mapped), 14)
    assert (found.sequences, found.all_sequences) == (len(walks), 603)
    assert found.stages["stage"].equals(mapped.sql("FROM map_stages")["stage"])
    events = [tuple(row[1] for row in walk) for walk in walks.values()]
    short = figures(mapped, "team = 'a' AND length <= 14")
    assert short.exact_sequences == sum(each in language for each in events) < short.sequences
    routes = Counter(
        tuple(stage for (stage, _), _ in groupby(row[2:4] for row in walk if row[2]))
        for walk in walks.values()
    )
    assert found.routes["sequences"].to_list() == [n for _, n in routes.most_common(12)]
    assert all(routes[tuple(stages)] == n for stages, n, *_ in found.routes.rows())
    durations = [walk[-1][4] - walk[0][4] for walk in walks.values()]
    assert found.median_seconds == pytest.approx(median(durations))
    assert found.waits["total_seconds"].sum() == pytest.approx(sum(durations))
    assert found.waits["share"].sum() == pytest.approx(1)
    on_map = sum(bool(row[2]) for walk in walks.values() for row in walk)
    assert (found.events, found.slots["uses"].sum()) == (sum(map(len, events)), on_map)


def test_each_kind_of_deviation_is_listed_with_its_sequences(scratch):
    odd = [list("abxcde")] * 3 + [list("acde")] * 2 + [list("abcdeabcde")]
    scratch.ingest([list("abcde"), list("abcf"), list("abcfg")] * 400 + odd)
    scratch.mine(mode="map")
    found = figures(scratch)
    assert found.exact_sequences == 1200
    assert found.deviations["kind", "event", "sequences"].rows() == [
        ("detour", "x", 3),
        ("slip", None, 2),
        ("jump", None, 1),
    ]
    assert found.deviations["examples"][2].to_list() == ["1206"]
    assert (found.total_seconds, found.notes, len(found.waits)) == (None, (), 0)


def test_a_log_without_order_or_with_too_many_events_gets_a_note(scratch):
    rng = random.Random(0)
    weights = [1 / rank for rank in range(1, 60)]
    lengths = [1 + int(rng.expovariate(0.2)) for _ in range(150)]
    scratch.ingest([list(map(str, rng.choices(range(59), weights, k=n))) for n in lengths])
    scratch.mine(mode="map", size=8)
    crowded, orderless = figures(scratch).notes
    assert "more kinds of event than fit" in crowded.text
    assert "little order" in orderless.text


def test_sequences_cut_off_by_the_end_of_the_log_get_a_note(mapped, scratch):
    assert figures(mapped).notes == ()
    late = timed(cases(60)).with_columns(
        at=pl.datetime(2025, 1, 1)
        + pl.duration(days=pl.col("case").rle_id() + 2 * pl.int_range(pl.len()).over("case"))
    )
    cut = late.filter(pl.col("at") < pl.datetime(2025, 3, 2))
    scratch.ingest(cut, sequence="case", event="step")
    scratch.mine(mode="map", iterations=1)
    unfinished = cut.group_by("case").agg(pl.last("step")).filter(pl.col("step") != "close")
    assert f"{len(unfinished)} sequences" in figures(scratch).notes[-1].text


def test_the_command_mines_once_and_writes_each_form(cli, tmp_path):
    (tmp_path / "log.txt").write_text("a b c\na c b\na d\n" * 20)
    cli("ingest", "log.txt", "--format", "lines")
    assert "Starting run 1" in cli("map").stderr
    for suffix, mark in {"html": "<html", "svg": "<svg", "dot": "digraph", "pnml": "<pnml"}.items():
        assert "Starting" not in cli("map", f"map.{suffix}").stderr
        assert mark in (tmp_path / f"map.{suffix}").read_text("utf-8")
    assert "exists" in cli("map", "map.svg", code=1).stderr
    assert ".bpmn" in cli("map", "map.png", code=2).stderr
    links = json.loads(cli("map", "--json", "--containing", "d").stdout)
    assert [link["uses"] for link in links if link["source"] is None] == [20]
    assert "another --size" in cli("map", "--size", 5).stderr
    assert "Starting" not in cli("map", "--size", 50).stderr
    cli("report", "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text("utf-8")
