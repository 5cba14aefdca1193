"""A figure on the map is a figure of the log."""

import json
import random
import re
from collections import Counter, defaultdict
from datetime import timedelta
from itertools import groupby, pairwise
from statistics import median

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import squishdb
from benchmarks.planted_process import cases
from squishdb.display.maps import fragment, terminal_text
from squishdb.mining.memory_map import memory_map
from squishdb.model.flow import events_of
from squishdb.results.maps.figures import map_figures
from squishdb.store.runs import find_run
from tests.display.map_walks import map_of, walked
from tests.maps import naive
from tests.maps.conftest import timed


def figures(db, where=None, **filters):
    with db._store.read() as connection:
        run = find_run(connection)
    return db.select(where=where, **filters)._scope.ask(map_figures, run)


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
    found = {row[:2]: list(row[3:8]) for row in frame.rows()}
    assert found == {way: pytest.approx(summary(uses)) for way, uses in links.items()}


def test_the_views_agree_with_a_recount_and_add_up(mapped):
    links, stages, walks = recount(mapped)
    frame = mapped.sql("FROM map_links")
    check_links(frame, links)
    assert set(frame["drawn"]) == {True, False}
    rows = mapped.sql("FROM map_stages").rows()
    for stage, _, _, sequences, visits, middle, total, _ in rows:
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
    assert all(
        routes[tuple(stages)] == n for stages, n in found.routes["stages", "sequences"].rows()
    )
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
        ("extra", "x", 3),
        ("missing", None, 2),
        ("jump", None, 1),
    ]
    assert [each.sequence_id for each in found.examples[found.deviations["via"][2]]] == ["1206"]
    assert (found.total_seconds, len(found.waits)) == (None, 0)
    assert [note.text for note in found.caveats] == [
        'Not drawn: "x" (in <1% of the sequences). In all, <1% of the events are in no stage.'
    ]


def test_a_log_without_order_or_with_too_many_events_gets_a_note(scratch):
    rng = random.Random(0)
    weights = [1 / rank for rank in range(1, 60)]
    lengths = [1 + int(rng.expovariate(0.2)) for _ in range(150)]
    scratch.ingest([list(map(str, rng.choices(range(59), weights, k=n))) for n in lengths])
    scratch.mine(mode="map", size=8)
    _, crowded, orderless = figures(scratch).caveats
    assert "more kinds of event than fit" in crowded.text
    assert "little order" in orderless.text


def test_sequences_cut_off_by_the_end_of_the_log_get_a_note(mapped, scratch):
    assert "unfinished" not in str(figures(mapped).caveats)
    late = timed(cases(60)).with_columns(
        at=pl.datetime(2025, 1, 1)
        + pl.duration(days=pl.col("case").rle_id() + 2 * pl.int_range(pl.len()).over("case"))
    )
    cut = late.filter(pl.col("at") < pl.datetime(2025, 3, 2))
    scratch.ingest(cut, sequence="case", event="step")
    scratch.mine(mode="map", iterations=1)
    unfinished = cut.group_by("case").agg(pl.last("step")).filter(pl.col("step") != "close")
    assert f"{len(unfinished)} sequences" in figures(scratch).caveats[-1].text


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


def check_views(db, found):
    assert_frame_equal(found.table, db.sql("FROM map_links"))
    assert_frame_equal(found.stages.drop("via"), db.sql("FROM map_stages"))


def check_filters(db, found, **run):
    frames = found.stages, found.links, found.slots, found.routes, found.deviations
    rows = [row for frame in frames for row in frame["via", "sequences"].rows()]
    rows += found.outcomes["via", "sequences"].rows() * found.is_current
    for via, count in [*rows, ("exact", found.exact_sequences)]:
        assert len(db.select(via=via, **run)) == count, via
        assert len(db.select(via=f"!{via}", **run)) == len(db.select()) - count


def test_the_figures_in_memory_equal_the_views_and_open_no_file(mapped, monkeypatch):
    check_views(mapped, mapped._scope.map(None))
    length = mapped.sql("SELECT count(*) FROM sequences WHERE length > 6").item()
    monkeypatch.setattr(type(mapped._store), "read", None)
    found = mapped.select(where="length > 6")._scope.map(None)
    assert found.sequences == length
    assert found.examples.keys() >= {*found.links["via"], *found.routes["via"]}


def test_each_thing_on_the_map_has_a_filter_that_selects_its_sequences(mapped, path, tmp_path):
    check_filters(mapped, found := figures(mapped))
    route = found.routes.row(1, named=True)
    copy = squishdb.open(tmp_path / "copy.duckdb")
    assert copy.ingest(path, via=route["via"]).sequences == route["sequences"]
    assert mapped.map(via=route["via"])["uses"][0] == route["sequences"]


@pytest.mark.parametrize(
    ("via", "message"),
    [
        *((via, "not a way") for via in ("", "!", "1 start", "end 1", "1 end 2", "jump 1", "1,2")),
        *((via, "not a way") for via in ("missing 1", "jump 1.1 2", "exact 1", "open 1", "-1")),
        ("99", "and no 99"),
        ("0", "and no 0"),
        ("1.99", "has no step 99"),
        ("extra 1 2 nothing", "there is no event"),
        ("outcome nothing", "is no outcome"),
    ],
)
def test_a_way_that_is_none_is_refused(mapped, via, message):
    with pytest.raises(squishdb.OptionError, match=message):
        mapped.select(via=via)


def test_a_map_mined_before_a_merge_keeps_its_figures(mapped):
    before = figures(mapped)
    first = mapped.sql("SELECT min(event_time) FROM events WHERE sequence_id = 'c5'").item()
    late = timed([["open", "stray"]], 5).with_columns(at=first - timedelta(hours=1))
    new = pl.concat([late, timed(cases(5), 700)])
    mapped.ingest(new, sequence="case", event="step", keep="team", merge=True)
    after = figures(mapped)
    check_views(mapped, after)
    for part in ("links", "slots", "routes", "deviations", "outcomes"):
        assert_frame_equal(getattr(after, part), getattr(before, part))
    assert "does not count them" in after.caveats[0].text
    check_filters(mapped, after, run=1)
    with pytest.raises(squishdb.DatabaseError, match="--run 1"):
        mapped.select(via="1")


def test_work_and_waiting_add_up_with_overlaps_counted_once(scratch):
    rng = random.Random(0)
    rows = timed([*cases(150), ["stray", "open", "stray", "close", "stray"], ["stray"]])
    lasts = pl.Series([timedelta(seconds=rng.choice([0, 0, 30, 4000])) for _ in range(len(rows))])
    rows = rows.with_columns(until=pl.col("at") + lasts)
    scratch.ingest(rows, sequence="case", event="step", time="at", end="until")
    scratch.mine(mode="map", iterations=3)
    total = work = 0
    for _, own in rows.group_by("case"):
        spans = [(a.timestamp(), b.timestamp()) for a, b in own["at", "until"].rows()]
        cuts = sorted({time for span in spans for time in span})
        total += cuts[-1] - cuts[0]
        work += sum(b - a for a, b in pairwise(cuts) if any(x <= a < y for x, y in spans))
    check_views(scratch, found := figures(scratch))
    parts = found.table["total_seconds"].sum() + found.stages["total_seconds"].sum()
    sums = found.total_seconds, parts, found.waits["total_seconds"].sum()
    assert (*sums, found.work_seconds) == pytest.approx((total, total, total, work))
    assert f"Work is {work / total:.0%} of all time" in terminal_text(found, 200)
    open_hours = figures(scratch, hours="Mon-Sun 0:30-1:30")
    assert 0 < open_hours.waits["total_seconds"].sum() == pytest.approx(open_hours.total_seconds)
    assert open_hours.total_seconds < total


def by_hand(stages, links, *texts, **options):
    """`b2.1` is b in slot 1 of stage 2, and `x` a detour. After `=` no time has passed."""

    def walk(text):
        visit, last = 0, None
        for tie, event, stage, slot in re.findall(r"(=?)([a-z])(?:(\d)\.(\d))?", text):
            visit, last = visit + (stage not in ("", last)), stage or last
            place = (int(stage), visit, int(slot), 1) if stage else (None,) * 4
            yield event, *place, 0 if tie else 60

    return walked(map_of(stages, links), [[*walk(text)] for text in texts], **options)


@pytest.mark.parametrize(
    ("stage", "walk", "told"),
    [
        ("a b c", "a1.1 c1.3", ["missing 1.2"]),
        ("a b c", "a1.1 c1.3 b", ["later 1.2"]),
        ("a b c", "b a1.1 c1.3", ["earlier 1.2"]),
        ("a b c", "b b a1.1 c1.3", ["extra start 1 b", "earlier 1.2"]),
        ("a b c", "b1.2 a c1.3", ["later 1.1"]),
        ("a b c", "a1.1 c b1.2", ["earlier 1.3"]),
        ("a b c", "a1.1 c1.3 =b", []),
        ("a b c", "b =a1.1 c1.3", []),
        ("a b c", "b x =a1.1 c1.3", ["extra start 1 x", "earlier 1.2"]),
        ("a b? c", "a1.1 c1.3", []),
        ("a b? c", "a1.1 c1.3 =b", []),
        ("a b? c", "a1.1 c1.3 b", ["later 1.2"]),
        ("{a b, c}", "c1.3 b1.2 a", ["later 1.1"]),
        ("{a b, c}", "c1.3 b1.2 =a", []),
        ("{a b, c}", "b a1.1 c1.3", ["earlier 1.2"]),
        ("a (b c)?", "a1.1 b1.2", ["missing 1.3"]),
        ("a b a", "a1.1 b1.2", ["earlier 1.3"]),
    ],
)
def test_a_step_is_missing_only_if_the_sequence_lacks_it(stage, walk, told):
    """The neighbours have every event, which must not count."""
    found = by_hand([stage], "0>1 1>0", "a b c", walk, "a b c")
    found = found.among(np.array([False, True, False]))
    assert found.deviations["via"].to_list() == told
    assert found.exact_sequences == (not told)
    if not told:
        assert found.slots["uses"].sum() == len(walk.split())


def test_a_step_that_one_round_lacks_came_neither_earlier_nor_later():
    walk = [
        (e, 1, 1, 1 + (e == "b"), turn, 60)
        for e, turn in zip("abaab", [1, 1, 2, 3, 3], strict=True)
    ]
    found = walked(map_of(["{a, b}+"], "0>1 1>0"), [walk])
    assert found.deviations["via"].to_list() == ["skipped 1.2"]
    assert "skips a round in 1 visit" in terminal_text(found, 200)


def test_two_stages_swapped_at_one_instant_are_no_way_off_the_map():
    walks = "a1.1 c3.1 =b2.1 d4.1", "a1.1 c3.1 b2.1 d4.1"
    found = by_hand([*"abcd"], "0>1 1>2 2>3 3>4 4>0", *walks)
    assert found.deviations["sequences"].to_list() == [1, 1, 1]
    assert found.exact_sequences == 1


def test_arrows_say_what_decides_the_way_and_how_sequences_end():
    walks = ["a1.1 b1.2 c2.1"] * 20 + ["a1.1 d3.1"] * 18 + ["a1.1 d3.1 x"] * 6
    found = by_hand(["a b?", "c", "d"], "0>1 1>2 1>3 2>0 3>0", *walks, outcomes=("c", "x"))
    text = terminal_text(found, 200)
    for said in ('c  (all with "b"', 'd  (all without "b"', '(75% open; 25% reach "x"'):
        assert said in text
    for said in ("(guessed)", "c  20 (45%), median 2 min", "no outcome  18 (41%), median 1 min"):
        assert said in text


def test_a_stage_says_where_many_jumps_lead():
    walks = ["a1.1 b2.1 c3.1"] * 20 + ["a1.1 c3.1"] * 12 + ["a1.1"] * 3
    found = by_hand([*"abc"], "0>1 1>2 2>3 3>0", *walks)
    assert "15 ─▶ elsewhere, by a jump  (of them 12 to stage 3)" in terminal_text(found, 200)
    assert "of them 12 to stage 3<" in fragment(found)


def test_the_key_counts_an_event_that_some_have_off_the_map():
    found = by_hand([*"ab"], "0>1 1>2 1>0 2>0", "a1.1 b2.1", "b b a1.1", "a1.1")
    assert 'on the map or off it, 2 have "b".' in terminal_text(found, 900)
    assert found.among(np.array([False, True, True])).holders == {"a": 2, "b": 1}


def test_a_wait_that_holds_for_some_visits_says_for_how_many():
    found = by_hand(["a? b"], "0>1 1>0", *["a1.1 b1.2"] * 2, *["b1.2"] * 8)
    assert "b  (wait 1 min in 2 visits" in terminal_text(found, 200)


def test_an_example_shows_its_subject_with_each_events_own_time():
    walks = "x " * 80 + "a1.1 y b2.1" + " x" * 80, "b2.1"
    found = by_hand(["a", "b"], "0>1 1>2 2>0", *walks, zone="Asia/Tokyo")
    [example] = found.examples["1 2"]
    marked = [(each.event, each.time) for each in example.events if each.is_marked]
    assert marked == [("a", "2025-01-01 10:21:00"), ("b", "2025-01-01 10:23:00")]
    [example] = found.examples["extra 1 2 y"]
    assert [each.event for each in example.events if each.is_marked] == ["y"]


def test_changed_events_get_a_map_in_memory_once(scratch, caplog):
    caplog.set_level("INFO", "squishdb")
    rows = timed([["a1", "x", "b", end] for end in "yyn" * 10] + [["a2", "b", "x", "y"]] * 10)
    scratch.ingest(rows, sequence="case", event="step", keep="team")
    changed = scratch.select(rename="a=a?", hide="x")

    def cancel(_):
        changed.cancel()

    with pytest.raises(squishdb.CancelledError):
        changed._scope.ask(memory_map, None, cancel)
    found = changed._scope.map(None)
    assert {event for stage in found.map.stages for event in events_of(stage)} == {*"abyn"}
    assert (found.sequences, found.events, found.exact_sequences) == (40, 120, 40)
    assert set(re.findall(r'data-via="(\w+)', fragment(found))) == {"outcome", "open"}
    half = scratch.map(rename="a=a?", hide="x", where="team = 'a'", hours="Mon-Fri 0-1")
    assert half["uses"][0] == 20
    assert (caplog.text.count("Mining a map"), len(scratch.runs())) == (2, 0)
