"""The figures of patterns and flows, against a plain recount and against `find`."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from statistics import mean, median

import pytest

from squishdb.model.flow import Slot, is_optional, repeats
from squishdb.model.flow_text import parse, text_of
from squishdb.results.figures.flow import Box, Marks, Share, Stage, read_flows
from squishdb.results.figures.usage import read_usage
from squishdb.results.tables import read_run


def occurrences(db, pattern):
    """Each as a list of its rows in `cover`, with their times."""
    rows = db.sql(
        """
        SELECT occurrence_id, event, slot, round, event_time
        FROM cover JOIN events USING (sequence_id, pos, event)
        WHERE pattern_id = ? ORDER BY occurrence_id, pos
        """,
        [pattern],
    ).rows(named=True)
    return [list(own) for _, own in groupby(rows, lambda row: row["occurrence_id"])]


def contain(db, flow, s, step):
    """The sequences with the flow up to step `s`, which is this one, or up to its first needed."""
    last = max(s, next(i for i, each in enumerate(flow) if each.is_needed))
    return len(db.find(text_of((*flow[:s], step, *flow[s + 1 : last + 1]))))


def with_slot(step, b, i, slot):
    branches = [list(branch) for branch in step.branches]
    branches[b][i] = slot
    return step._replace(branches=tuple(map(tuple, branches)), mark="+" * step.is_group)


def naive_marks(mark, counts, in_log):
    present = [count for count in counts if count]
    return Marks(
        Share(len(present), len(counts), *in_log()) if is_optional(mark) else None,
        pytest.approx(mean(present)) if repeats(mark) else None,
    )


def naive_box(db, flow, place, number, found):
    s, b, i = place
    slot = flow[s].branches[b][i]
    uses = Counter(row["event"] for rows in found for row in rows if row["slot"] == number)
    delays = [
        (row["event_time"] - before["event_time"]).total_seconds()
        for rows in found
        for before, row in pairwise(rows)
        if row["slot"] == number
    ]

    def having(*events):
        return contain(db, flow, s, with_slot(flow[s], b, i, Slot(events)))

    def choice(event):
        return Share(uses[event], uses.total(), having(event), having(*slot.events))

    return Box(
        [(event, choice(event) if len(slot.events) > 1 else None) for event in slot.events],
        naive_marks(
            slot.mark,
            [sum(row["slot"] == number for row in rows) for rows in found],
            lambda: (having(*slot.events), contain(db, flow, s, flow[s])),
        ),
        median(delays) if delays else None,
    )


def naive_stages(db, flow, found):
    last = 0
    for s, step in enumerate(flow):
        first, branches = last + 1, defaultdict(list)
        for b, branch in enumerate(step.branches):
            for i in range(len(branch)):
                last += 1
                branches[b].append(naive_box(db, flow, (s, b, i), last, found))
        rounds = [{row["round"] for row in rows if first <= row["slot"] <= last} for rows in found]

        def in_log(s=s, step=step):
            return [contain(db, flow, s, each) for each in (step._replace(mark="+"), step)]

        yield Stage(list(branches.values()), naive_marks(step.mark, list(map(len, rounds)), in_log))


@pytest.fixture(scope="module")
def flows(journeys):
    with read_run(journeys._store, None) as (connection, _):
        return read_flows(connection)


def test_shares_repeats_and_delays_are_those_of_the_occurrences(journeys, flows):
    texts = journeys.patterns()["pattern"]
    assert all(sign in "".join(texts) for sign in ("{", ")+", ")?", '"?', "|"))
    for number, text in enumerate(texts, 1):
        expected = naive_stages(journeys, parse(text), occurrences(journeys, number))
        assert flows[number].stages == list(expected)


@pytest.mark.quick
def test_the_forms_are_the_commonest_of_the_occurrences(journeys, flows):
    assert max(figures.all_forms for figures in flows.values()) > 5
    for number, figures in flows.items():
        forms = Counter(tuple(r["event"] for r in rows) for rows in occurrences(journeys, number))
        assert figures.all_forms == len(forms)
        assert [form.usage for form in figures.forms] == [n for _, n in forms.most_common(5)]
        for runs, _, usage, share in figures.forms:
            assert share == usage / forms.total()
            assert forms[tuple(event for event, count in runs for _ in range(count))] == usage


def test_a_patterns_usage_stands_beside_what_find_counts_in_the_data_of_its_run(shop):
    expected = {
        number: (used, len(shop.find(number)), 300)
        for number, used in shop.patterns()["pattern_id", "sequences"].rows()
    }
    assert any(used < containing for used, containing, _ in expected.values())
    shop.ingest([["search", "results", "product", "reviews"]] * 7, append=True)
    with read_run(shop._store, None) as (connection, run):
        usage = read_usage(connection, 1, run.patterns)
    assert {n: (u.sequences, u.containing, u.all_sequences) for n, u in usage.items()} == expected
