"""The kernels of `compare`, against plain arithmetic."""

import math
import random
from collections import Counter
from itertools import combinations, product, takewhile

import numpy as np
import pytest

from squishdb.questions.contrast.beam_search import BeamSearch
from squishdb.questions.contrast.candidates import Penalty, plain
from squishdb.questions.contrast.outcome import before, endings
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.contrast.tuning import Budget
from squishdb.selecting.log import Sequences


def exact_mid_p(strata, contains):
    chances = np.ones(1)
    for stratum, (size, members) in enumerate(zip(strata.sizes, strata.members, strict=True)):
        drawn = int(contains[strata.stratum == stratum].sum())
        ways = [
            math.comb(members, k) * math.comb(size - members, drawn - k) for k in range(drawn + 1)
        ]
        chances = np.convolve(chances, [each / sum(ways) for each in ways])
    both = (contains & strata.is_member).sum()
    return chances[both] / 2 + chances[both + 1 :].sum()


def test_evidence_is_close_to_the_exact_tail():
    rng, checked = np.random.default_rng(0), 0
    for size, rate, effect in product([12, 60, 400], [0.05, 0.5], [0.2, 0.5, 1]):
        for flags in range(4):
            contains = rng.random(size) < rate
            is_member = rng.random(size) < np.where(contains, 0.2 + effect, 0.2)
            strata = Strata(is_member).split(rng.random((flags, size)) < 0.5)
            exact = -math.log(exact_mid_p(strata, contains))
            assert strata.evidence(contains) <= exact + 0.2
            if exact > 3:
                assert strata.evidence(contains) == pytest.approx(exact, abs=0.2)
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("rank", [1, 2, 9])
def test_the_weights_of_all_patterns_sum_to_one_at_most(rank):
    penalty = Penalty(np.array([90, 10]), groups=1)
    every = (plain(symbols) for size in range(1, 10) for symbols in product([0, 1], repeat=size))
    assert 0.75 < sum(math.exp(-penalty(flow, rank)) for flow in every) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_the_search_rates_what_a_naive_count_would(seed):
    """On regular and repetitive sequences, some of them empty."""
    rng = random.Random(seed)
    alphabet = 1 + seed % 3
    lists = [
        rng.choices(range(alphabet), k=rng.randint(0, 3)) * rng.randint(1, 4) for _ in range(30)
    ]
    symbols = np.array([symbol for each in lists for symbol in each], np.int32)
    data = Sequences(np.array(list(map(len, lists))), symbols, alphabet)
    is_member = np.arange(30) % 2 == 0
    search, budget = BeamSearch(), Budget(1e9, 1e9, candidates=50)
    for members in (is_member, ~is_member):  # the second reuses the search of the first
        candidates = list(search(data, Strata(members), budget))
        assert candidates
        for pattern, estimate in candidates:
            contains = np.array([all(s in rest for s in pattern) for rest in map(iter, lists)])
            count, seen = contains.sum(), (contains & members).sum()
            divergence = sum(n * math.log(2 * n / count) for n in (seen, count - seen) if n)
            naive = np.sign(2 * seen - count) * divergence * 29 / (30 - count) if count < 30 else 0
            assert estimate == pytest.approx(naive)
        pairs = Counter(pair for each in lists for pair in set(combinations(each, 2)))
        proposed = {tuple(pattern) for pattern, _ in candidates if len(pattern) == 2}
        assert proposed == {pair for pair, count in pairs.items() if count > 2}


@pytest.mark.parametrize("seed", range(4))
def test_what_precedes_an_outcome_and_the_endings_are_those_of_a_naive_count(seed):
    """The outcome is 0. Symbol 3 closes the other sequences, and 4 sometimes opens them too."""
    rng = random.Random(seed)
    lists = [rng.choices(range(3), k=rng.randint(0, 4)) for _ in range(80)]
    lists = [each if 0 in each else [4] * (seed % 2) + each + [3, 4] for each in lists]
    symbols = np.array([symbol for each in lists for symbol in each], np.int32)
    cut = before(Sequences(np.array(list(map(len, lists))), symbols, 5), 0)
    naive = [list(takewhile(bool, each)) for each in lists]
    assert [each.tolist() for each in np.split(cut.symbols, cut.starts[1:-1])] == naive
    is_ending = endings(cut, np.array([0 in each for each in lists]))
    assert np.flatnonzero(is_ending).tolist() == ([3] if seed % 2 else [3, 4])
