"""The automaton of a flow takes what the language says, and labels its moves truly."""

import itertools
import random

import pytest

from squishdb.matching.automaton import START, State, Transition, automaton_of
from squishdb.model.flow import letters_of, renamed
from squishdb.model.flow_text import parse
from tests.flows.language import matches, random_flow

STRINGS = [s for n in range(5) for s in itertools.product(range(3), repeat=n)]


def flow_of(text):
    return renamed(parse(text), "abc".index)


def takes(automaton, string):
    now = {START}
    for symbol in string:
        now = {m.target for m in automaton.moves if m.source in now and m.symbol == symbol}
    return any(automaton.states[state].may_end for state in now)


FLOWS = [
    *map(flow_of, ["a", "a?", "[a|b]*", "a? b*", "{a?, b? c?}", "(a b)* c?"]),
    *(random_flow(random.Random(seed), [0, 1, 2]) for seed in range(40)),
]


def test_it_takes_exactly_the_strings_of_its_flow():
    for flow in FLOWS:
        automaton = automaton_of(flow)
        assert [takes(automaton, s) for s in STRINGS] == [matches(flow, s) for s in STRINGS], flow


def test_a_move_names_the_letter_whose_slot_its_target_has_reached():
    for flow in FLOWS:
        (states, moves), letters = automaton_of(flow), letters_of(flow)
        assert {move.letter for move in moves} == set(range(len(letters)))
        for move in moves:
            letter, target = letters[move.letter], states[move.target]
            branch = [x.slot for x in letters if (x.step, x.branch) == (letter.step, letter.branch)]
            assert (move.symbol, target.step) == (letter.event, letter.step - 1)
            assert target.reached[(letter.branch or 1) - 1] == letter.slot - branch[0] + 1


@pytest.mark.parametrize(
    ("text", "states", "moves"),
    [
        ("b+", [(0, (1,), True)], [(0, 1, 0, 1, True), (1, 1, 0, 1, False)]),
        (
            "(b a)+",
            [(0, (1,), False), (0, (2,), True)],
            [(0, 1, 0, 1, True), (1, 2, 1, 0, False), (2, 1, 0, 1, True)],
        ),
    ],
)
def test_a_group_repeats_in_a_new_round_and_a_slot_within_its_own(text, states, moves):
    expected = [State(-1, (), False), *map(State._make, states)], list(map(Transition._make, moves))
    assert automaton_of(flow_of(text)) == expected
