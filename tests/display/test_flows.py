"""What is told of a flow: its figures, its forms, its sentence and its diagram."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from statistics import mean, median

import pytest
from rich.cells import cell_len

from squishdb.display.sentence import sentence
from squishdb.display.terminal.diagram import diagram
from squishdb.model.flow import is_optional, repeats
from squishdb.model.flow_text import parse
from squishdb.results.flow_figures import Box, Marks, Stage, read_flows
from squishdb.results.tables import read_run
from squishdb.text import duration, percent
from tests.results.conftest import AWKWARD


def stages(text, share=0.7, times=2.5, delay=""):
    """A flow with the same figures wherever it has a mark."""

    def marks(mark):
        return Marks(share if is_optional(mark) else None, times if repeats(mark) else None)

    def box(slot):
        each = percent(1 / len(slot.events)) if len(slot.events) > 1 else ""
        return Box([(event, each) for event in slot.events], marks(slot.mark), delay)

    return [Stage([list(map(box, b)) for b in s.branches], marks(s.mark)) for s in parse(text)]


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


def naive_marks(mark, counts):
    present = [count for count in counts if count]
    return Marks(
        len(present) / len(counts) if is_optional(mark) else None,
        pytest.approx(mean(present)) if repeats(mark) else None,
    )


def naive_box(slot, number, found):
    uses = Counter(row["event"] for rows in found for row in rows if row["slot"] == number)
    delays = [
        (row["event_time"] - before["event_time"]).total_seconds()
        for rows in found
        for before, row in pairwise(rows)
        if row["slot"] == number
    ]
    return Box(
        [(e, percent(uses[e] / uses.total()) if len(slot.events) > 1 else "") for e in slot.events],
        naive_marks(slot.mark, [sum(row["slot"] == number for row in rows) for rows in found]),
        duration(median(delays)) if delays else "",
    )


def naive_stages(flow, found):
    last = 0
    for step in flow:
        first, branches = last + 1, defaultdict(list)
        for b, branch in enumerate(step.branches):
            for slot in branch:
                last += 1
                branches[b].append(naive_box(slot, last, found))
        rounds = [{row["round"] for row in rows if first <= row["slot"] <= last} for rows in found]
        yield Stage(list(branches.values()), naive_marks(step.mark, list(map(len, rounds))))


@pytest.fixture(scope="module")
def flows(journeys):
    with read_run(journeys._store, None) as (connection, _):
        return read_flows(connection)


def test_shares_repeats_and_delays_are_those_of_the_occurrences(journeys, flows):
    texts = journeys.patterns()["pattern"]
    assert all(sign in "".join(texts) for sign in ("{", ")+", ")?", '"?', "|"))
    for number, text in enumerate(texts, 1):
        expected = naive_stages(parse(text), occurrences(journeys, number))
        assert flows[number].stages == list(expected)


def test_the_forms_are_the_commonest_of_the_occurrences(journeys, flows):
    assert max(figures.all_forms for figures in flows.values()) > 5
    for number, figures in flows.items():
        forms = Counter(tuple(r["event"] for r in rows) for rows in occurrences(journeys, number))
        assert figures.all_forms == len(forms)
        assert [form.usage for form in figures.forms] == [n for _, n in forms.most_common(5)]
        for runs, _, usage in figures.forms:
            assert forms[tuple(event for event, count in runs for _ in range(count))] == usage


def test_show_gives_a_sentence_a_diagram_and_forms(scratch, journeys):
    scratch.ingest([["f", *[AWKWARD[2]] * n, "h"] for n in (1, 3, 3, 3)])
    scratch.apply(journeys)
    shown = scratch.show(1, width=80).replace("\\x1b[2Jred\\nline", "g")
    assert "First “f”, then “g” (2.5 times on average), then “h”." in shown
    assert "╰─◀ 2.5 times ─" in shown
    assert "Commonest of 2 forms\n3  75%  f → g ×3 → h\n1  25%  f → g → h\n" in shown


def test_steps_that_other_data_never_take_are_still_drawn(scratch, journeys):
    scratch.ingest([["m", "n"], ["r", "t", "v"]] * 5 + [["p"], [AWKWARD[4]], [AWKWARD[6]]])
    scratch.apply(journeys)
    shown = "\n".join(scratch.show(n, width=200) for n in scratch.patterns()["pattern_id"])
    assert "First “m”, then “n”. Then this series (optional):" in shown
    assert shown.count("skip 100%") == 2


@pytest.mark.parametrize("width", [20, 80])
def test_awkward_events_stay_text_and_fit_the_terminal(journeys, width):
    shown = [journeys.show(n, width=width) for n in journeys.patterns()["pattern_id"]]
    lines = "\n".join(shown).split("\n")
    assert max(map(cell_len, lines)) <= width
    assert all(line.isprintable() for line in lines)
    assert width < 80 or any("─▶ \\x1b[2Jred\\nline " in line for line in lines)


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ("a+", "“a” (2.5 times on average)."),
        ("a b? c*", "First “a”, then “b” (usually), then “c” (usually; 2.5 times on average)."),
        ("a a b b b", "First “a” (twice), then “b” (3 times)."),
        ("[a|b|c] d", "First either “a”, “b” or “c”, then “d”."),
        ("[a|b|c|d|e|f] g", "First either “a”, “b”, “c”, “d” or one of 2 others, then “g”."),
        ("{a?, b, c}", "These in any order: “a” (usually), “b” and “c”."),
        ("a (b c)? d", "First “a”. Then this series (usually): “b”, then “c”. Then “d”."),
        ("{a b, c}+", "These side by side (2.5 times on average): (a) “a”, then “b”; (b) “c”."),
    ],
)
def test_the_sentence_needs_no_signs(flow, words):
    assert sentence(stages(flow)) == words


@pytest.mark.parametrize(
    ("share", "times", "words"),
    [
        (0.95, 1.05, "almost always; 1.1 times on average"),
        (0.94, 1.04, "usually; rarely repeated"),
        (0.35, 1, "often; may repeat"),
        (0.05, 1200, "sometimes; 1,200.0 times on average"),
        (0.04, 2, "rarely; 2.0 times on average"),
        (0, 0, "optional; may repeat"),
    ],
)
def test_the_sentence_words_shares_and_repeats(share, times, words):
    assert sentence(stages("a b*", share, times)) == f"First “a”, then “b” ({words})."


def test_a_step_in_an_optional_group_is_worded_among_those_that_reach_it():
    first, group = stages("a (b c?)?", share=0.2)
    assert sentence([first, group._replace(marks=Marks(0.25, None))]).endswith(
        "(sometimes): “b”, then “c” (usually)."
    )


def test_the_diagram_has_branches_bypasses_and_loops():
    assert diagram(stages("a {b c?, [d|e]} (f g)*", delay="2 s"), 100) == [
        "              ╔═ in any order ═════════════╗",
        "              ║             ╭─ skip 30% ──╮║╭─ skip 30% ───────────────╮",
        "●─▶ a ────────╫─▶ b ────────┴─▶ c ────────┴╫┼─▶ f ─────────▶ g ────────┼●",
        "    after 2 s ║   after 2 s     after 2 s  ║│   after 2 s    after 2 s │",
        "              ╟─▶ d (50%) ─────────────────╢╰─◀ 2.5 times ─────────────╯",
        "              ║   or e (50%)               ║",
        "              ║   after 2 s                ║",
        "              ╚════════════════════════════╝",
    ]


def test_a_diagram_that_is_too_wide_turns_into_the_next_row():
    assert diagram(stages("first second+ third fourth?", times=1.02), 36) == [
        "●──▶ first ┬─▶ second ─────┬╮",
        "           ╰─◀ 1.02 times ─╯│",
        " ╭──────────────────────────╯",
        " │         ╭─ skip 30% ─╮",
        " ╰─▶ third ┴─▶ fourth ──┴────●",
    ]


@pytest.mark.parametrize(
    "flow", ["A {B* C? D, [E|F]+}* (G H* I)+ J", "{A, B, C}", "A B C D E F G H I J"]
)
def test_a_diagram_fits_any_width_and_loses_no_name(flow):
    letters = sorted(filter(str.isupper, flow))
    long = "".join(f'"{c * 9} 語語 {c * 21}"' if c.isupper() else c for c in flow)
    for width in (20, 21, 33, 80):
        lines = diagram(stages(long, delay="1.5 min"), width)
        assert max(map(cell_len, lines)) <= width
        assert Counter(filter(str.isupper, "".join(lines))) == dict.fromkeys(letters, 30)
