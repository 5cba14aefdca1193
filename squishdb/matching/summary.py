"""Reading out a cover of the distinct pieces as what the store keeps: a cover of all the data."""

import numpy as np
import polars as pl

from squishdb.matching.covering import Cover
from squishdb.matching.kernels.tables import OCCURRENCE
from squishdb.matching.pricing import PiecedLog, Prices
from squishdb.model.data import Array
from squishdb.model.flow import letters_of
from squishdb.model.lists import nest
from squishdb.model.run import PARTS_OF_A_BIT, Summary

COUNTS = ("used", "entered", "taken", "rounds")
_LETTERS = pl.Schema(
    dict.fromkeys(["letter", "symbol", "slot", "step", "branch"], pl.Int32)
    | {"step_mark": pl.String, "mark": pl.String}
)


def summarise(pieced: PiecedLog, cover: Cover, ids: Array) -> Summary:
    """`ids` are for the flows, which are all in use."""
    rows = [row for flow in cover.flows for row in letters_of(flow)]
    letters = pl.DataFrame(rows, _LETTERS, orient="row").with_columns(
        variant_id=np.repeat(ids, cover.sizes), **{name: cover.letters[name] for name in COUNTS}
    )
    gains = [cover.gain - cover.gain_without(i) for i in range(len(cover.flows))]
    flows = pl.DataFrame(
        {"variant_id": ids, "gain_bits": np.array(gains, float)}
        | {name: cover.letters[name][cover.firsts] for name in ("usage", "gaps")}
    )
    return Summary(
        gain_bits=cover.gain,
        flows=flows.sort("gain_bits", descending=True, maintain_order=True),
        letters=letters,
        occurrences=_occurrences(pieced, cover, letters),
    )


def _traced(pieced: PiecedLog, prices: Prices, cells: Array) -> tuple[Array, Array, Array]:
    """The TRACED rows of all the data, the cell of each, and the rows that open an occurrence."""
    cells = cells.view(np.int64)[pieced.places].view(cells.dtype)
    traced = prices.trace(pieced.sequences, cells)
    own = cells.view(np.int64)[traced["place"]].view(cells.dtype)
    return traced, own, np.flatnonzero(own["turn"] == OCCURRENCE)


def _costs(traced: Array, firsts: Array) -> pl.Series:
    return nest(np.rint(traced["bits"] * PARTS_OF_A_BIT), np.diff(firsts, append=len(traced)))


def costs_of(pieced: PiecedLog, prices: Prices, cells: Array) -> pl.Series:
    """The column `costs` of a summary's occurrences, at other prices."""
    traced, _, firsts = _traced(pieced, prices, cells)
    return _costs(traced, firsts)


def _occurrences(pieced: PiecedLog, cover: Cover, letters: pl.DataFrame) -> pl.DataFrame:
    traced, cells, firsts = _traced(pieced, Prices.of(cover), cover.cells)
    places, letter, starts = traced["place"], cells["letter"], pieced.sequences.starts
    lengths = np.diff(firsts, append=len(places))
    sequence = np.searchsorted(starts, places[firsts], "right") - 1
    lists = {
        "positions": places + 1 - np.repeat(starts[sequence], lengths),
        "letters": letters["letter"].to_numpy()[letter],
        "slots": letters["slot"].to_numpy()[letter],
        "rounds": traced["number"],
    }
    return pl.DataFrame(
        {"variant_id": letters["variant_id"].to_numpy()[letter[firsts]], "sequence": sequence}
        | {name: nest(items, lengths) for name, items in lists.items()}
        | {"costs": _costs(traced, firsts)}
    )
