import numpy as np
import pytest

from squishdb.model.data import Data


@pytest.fixture(scope="session")
def as_data():
    """Turns sequences of letters into `Data`, and into the same sequences as lists of symbols."""

    def convert(sequences):
        lengths = np.array([len(sequence) for sequence in sequences])
        symbols = np.unique([e for sequence in sequences for e in sequence], return_inverse=True)[1]
        places = np.arange(len(symbols)) + np.repeat(np.arange(len(lengths)) + 1, lengths)
        index = places[np.argsort(symbols, kind="stable")].astype(np.int32)
        lists = [part.tolist() for part in np.split(symbols, np.cumsum(lengths)[:-1])]
        return Data(lengths, np.bincount(symbols), index), lists

    return convert
