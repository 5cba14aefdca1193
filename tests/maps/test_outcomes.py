import random

import numpy as np
import pytest

from squishdb.model import outcomes
from squishdb.model.outcomes import OPEN, guess_outcomes, outcome_of_each


def arrays(log):
    names = list(dict.fromkeys(event for events in log for event in events))
    symbols = np.array([names.index(event) for events in log for event in events], np.int32)
    return np.array([len(events) for events in log], np.int32), symbols, names


def guess(log):
    lengths, symbols, names = arrays(log)
    return [names[symbol] for symbol in guess_outcomes(lengths, symbols, names)]


def applications(count, cut=0.1):
    """With an early choice, a loop, three ends, and a last step that they share."""
    rng = random.Random(0)
    for _ in range(count):
        events = ["apply", rng.choice(["web", "desk"]), "check", *["call"] * rng.randrange(4)]
        [end] = rng.choices([["grant", "pay"], ["refuse"], ["withdraw"]], [6, 3, 0.4])
        events += ["assess", *end, "close"]
        yield events[: rng.randrange(1, 4)] if rng.random() < cut else events


def test_the_guess_is_the_late_choice_and_not_a_shared_end():
    assert guess(list(applications(500))) == ["pay", "refuse", "withdraw"]


@pytest.mark.parametrize("longest", [1, 2, 3, 8, 40])
@pytest.mark.parametrize("kinds", [2, 5, 30])
def test_random_events_have_no_outcomes(kinds, longest):
    rng = random.Random(kinds)
    log = [[str(rng.randrange(kinds)) for _ in range(rng.randint(1, longest))] for _ in range(200)]
    assert guess(log) == []


@pytest.mark.parametrize(
    "log",
    [[], [["a", "b", "c"]] * 50, list(applications(6)), list(applications(300, cut=0.6))],
    ids=["empty", "one way", "few", "mostly open"],
)
def test_weak_evidence_gives_no_guess(log):
    assert guess(log) == []


def test_a_sample_does_not_depend_on_the_order(monkeypatch):
    monkeypatch.setattr(outcomes, "_LIMITS", outcomes._Limits(sample=1000))
    log, samples = [[], *applications(600), []], set()
    for seed in range(3):
        random.Random(seed).shuffle(log)
        lengths, symbols, names = arrays(log)
        samples.add(tuple(names[s] for s in outcomes._sample(lengths, symbols, names)[1]))
        assert guess(log)[:2] == ["pay", "refuse"]
    assert len(samples) == 1


def test_a_sequence_has_its_last_outcome():
    lengths, symbols, names = arrays([["a", "no", "yes", "b"], ["a"], [], ["no"], ["b", "a"]])
    yes, no = names.index("yes"), names.index("no")
    assert outcome_of_each(lengths, symbols, [yes, no]).tolist() == [yes, OPEN, OPEN, no, OPEN]
    assert outcome_of_each(lengths, symbols, []).tolist() == [OPEN] * 5
