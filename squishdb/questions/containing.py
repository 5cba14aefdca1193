"""Which sequences contain patterns that may have been found in other data."""

import logging
from collections.abc import Iterable, Iterator

from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.flow import Flow, renamed
from squishdb.questions.contrast.outcome import before, symbol_for
from squishdb.questions.log import Log, Sequences
from squishdb.questions.matches import contains

logger = logging.getLogger("squishdb")


def containing(log: Log, flows: Iterable[Flow[str]], outcome: str | None) -> Iterator[Array]:
    """For each flow, a flag for each sequence. Only what precedes the `outcome` counts."""
    data, absent = log.sequences, len(log.names)
    if outcome is not None:
        try:
            data = before(data, symbol_for(log, "--before", outcome))
        except OptionError as error:  # as in new data, whose outcomes are yet to come
            logger.warning("%s Whole sequences count.", error)
    data = Sequences(data.lengths, data.symbols, absent + 1)
    for flow in flows:
        yield contains(data, renamed(flow, lambda event: log.symbol_of.get(event, absent)))
