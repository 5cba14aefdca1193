"""A flow's sentence, its diagram and its table of shares."""

from collections import Counter

import pytest
from rich.cells import cell_len

from squishdb.display.terminal.diagram import diagram
from squishdb.display.terminal.show import show
from squishdb.display.wording import sentence
from squishdb.model.flow import is_optional, repeats
from squishdb.model.flow_text import parse
from squishdb.results.figures.flow import Box, Marks, Share, Stage
from squishdb.results.figures.subject import read_subject
from tests.results.conftest import AWKWARD


def stages(text, share=0.7, times=2.5, delay=None, in_log=None):
    """A flow with the same figures wherever it has a mark."""

    taken = Share(round(100 * share), 100, round(1000 * (in_log or share)), 1000)

    def marks(mark):
        return Marks(taken if is_optional(mark) else None, times if repeats(mark) else None)

    def box(slot):
        each = Share(*(1, len(slot.events)) * 2) if len(slot.events) > 1 else None
        return Box([(event, each) for event in slot.events], marks(slot.mark), delay)

    return [Stage([list(map(box, b)) for b in s.branches], marks(s.mark)) for s in parse(text)]


def test_show_gives_a_sentence_a_diagram_and_forms(scratch, journeys):
    scratch.ingest([["f", *[AWKWARD[2]] * n, "h"] for n in (1, 3, 3, 3)])
    scratch.apply(journeys)
    shown = scratch.show(1, width=80).replace("\\x1b[2Jred\\nline", "g")
    assert "First “f”, then “g” (2.5 times on average), then “h”." in shown
    assert "╰─◀ 2.5 times ─" in shown
    assert "2 forms, as shares of its uses\n3  75%  f → g ×3 → h\n1  25%  f → g → h\n" in shown


def test_steps_that_other_data_never_take_are_still_drawn(scratch, journeys):
    scratch.ingest([["m", "n"], ["r", "t", "v"]] * 5 + [["p"], [AWKWARD[4]], [AWKWARD[6]]])
    scratch.apply(journeys)
    shown = "\n".join(scratch.show(n, width=200) for n in scratch.patterns()["pattern_id"])
    assert "First “m”, then “n”. Then this series (optional):" in shown
    assert shown.count("skip 100%") == 2


def test_awkward_events_stay_text_and_fit_the_terminal(journeys):
    numbers = journeys.patterns()["pattern_id"]
    flows = [read_subject(journeys._store, n, None, 1, 100, None) for n in numbers]
    for width in (20, 80):
        lines = "\n".join(show(flow, 100, width) for flow in flows).split("\n")
        assert max(map(cell_len, lines)) <= width
        assert all(line.isprintable() for line in lines)
    assert any("─▶ \\x1b[2Jred\\nline " in line for line in lines)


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
    assert sentence([first, group._replace(marks=Marks(Share(1, 4, 1, 4), None))]).endswith(
        "(sometimes): “b”, then “c” (usually)."
    )


def test_the_logs_share_stands_beside_the_flows_where_they_differ():
    far, near = stages("a b?", share=0.17, in_log=0.67), stages("a b?", share=0.17, in_log=0.2)
    assert sentence(far) == "First “a”, then “b” (in 17% of uses, 67% in the log)."
    assert "─ skip 83%, log 33% ─" in diagram(far, 80)[0]
    assert sentence(near) == "First “a”, then “b” (sometimes)."
    assert "─ skip 83% ─" in diagram(near, 80)[0]


def test_show_says_what_each_share_is_of(detours):
    shown = " ".join(detours.show(1).split())
    assert "Used 4 times in 4 of 6 sequences" in shown
    assert "In all, 5 sequences (83%) contain it" in shown
    assert "the share of this flow's uses that skip the step" in shown
    assert "flow log 4-5 d, e 25% 1 of 4 60% 3 of 5 The flow's figure is of its own uses." in shown


def test_the_diagram_has_branches_bypasses_and_loops():
    assert diagram(stages("a {b c?, [d|e]} (f g)*", delay=2), 100) == [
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
        lines = diagram(stages(long, delay=90, in_log=0.1), width)
        assert max(map(cell_len, lines)) <= width
        assert Counter(filter(str.isupper, "".join(lines))) == dict.fromkeys(letters, 30)
