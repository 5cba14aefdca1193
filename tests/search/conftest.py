from collections import Counter

import numpy as np
import pytest

from squishdb.model.data import Part
from squishdb.model.run import Start
from squishdb.search import setup
from squishdb.search.loading import NO_OCCURRENCES, NO_VARIANTS
from squishdb.search.workspace import LocalWorkspace


@pytest.fixture(scope="session")
def as_data():
    """Turns sequences of letters into `Data`, and into the same sequences as lists of symbols."""

    def convert(sequences):
        lengths = np.array([len(sequence) for sequence in sequences])
        symbols = np.unique([e for sequence in sequences for e in sequence], return_inverse=True)[1]
        lists = [part.tolist() for part in np.split(symbols, np.cumsum(lengths)[:-1])]
        return Part.whole(lengths, symbols).indexed(symbols.max() + 1), lists

    return convert


@pytest.fixture(scope="session")
def new_search():
    """Starts a search without a database."""

    def begin(data, settings, variants=NO_VARIANTS, cover=NO_OCCURRENCES):
        lengths = Counter(data.lengths.tolist())
        start = Start(settings, data.support, lengths, variants, 0, len(variants), None)
        return setup.new_search(start, LocalWorkspace(start, data, cover))

    return begin
