"""The command: reading the logs, and a row for each sequence with its strangest finding."""

import logging
from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from squishdb.errors import DatabaseError
from squishdb.interrupts import interruptible
from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.questions.filters import Filters, select
from squishdb.questions.log import Sequences, load_log
from squishdb.store.file import Store
from squishdb.text import counted
from squishdb.watching.anomalies.scores import score
from squishdb.watching.anomalies.watched import Watched, load_attributes

logger = logging.getLogger("squishdb")

FEWEST_SEQUENCES, FEWEST_EVENTS = 30, 1000
"""Either is enough to learn from."""

_WORTH_A_REASON = 1.0
_SCHEMA = pl.Schema(
    {
        "sequence_id": pl.String,
        "score": pl.Float64,
        "flagged": pl.Boolean,
        "kind": pl.String,
        "pos": pl.Int32,
        "reason": pl.String,
    }
)


def anomalies(
    store: Store,
    attributes: str | Sequence[str] | None,
    like: Store | None,
    filters: Filters,
    everything: bool,
) -> pl.DataFrame:
    """The filters choose which sequences are listed. What is usual is learned from all."""
    names = [attributes] if isinstance(attributes, str) else list(attributes or ())
    with store.read() as connection, interruptible(connection):
        stored = load_log(connection, timed=True)
        listed = select(connection, filters, stored, may_be_empty=True).numbers
        log = Watched.of(stored, load_attributes(connection, names, stored.sequences, store.name))
    keys = stored.keys.gather(listed)
    del stored
    if like is not None:
        log = _read_model(like, names).judging(log, like.path.name if like.path else "the model")
        listed = listed + log.learned
        _mention_differences(log)
    if log.learned < FEWEST_SEQUENCES and log.learned_events < FEWEST_EVENTS:
        logger.warning(
            "Too little data to tell what is usual: %s has %s and %s, and it takes %s or %s. "
            "Nothing is flagged. --like MODEL learns from a larger database.",
            (like or store).name,
            counted(log.learned, "sequence"),
            counted(log.learned_events, "event"),
            counted(FEWEST_SEQUENCES, "sequence"),
            counted(FEWEST_EVENTS, "event"),
        )
        rows = [(key, 0.0, False, None, None, None) for key in keys if everything]
        return pl.DataFrame(rows, _SCHEMA, orient="row")
    _compile()
    return _table(log, listed, keys, everything)


def _read_model(store: Store, attributes: list[str]) -> Watched:
    if store.path and not store.exists():
        raise DatabaseError(f"There is no database at {store.name}. Name one with usual sequences.")
    with store.read(untouched=True) as connection, interruptible(connection):
        log = load_log(connection, timed=True)
        return Watched.of(log, load_attributes(connection, attributes, log.sequences, store.name))


def _mention_differences(log: Watched) -> None:
    usual, judged = np.split(log.sequences.symbols, [log.learned_events])
    if len(unknown := judged[judged > usual.max()]):
        logger.info(
            "%s has never seen %s of the %s, such as %s.%s",
            log.source,
            f"{len(unknown):,}",
            counted(len(judged), "event"),
            log.labels[np.bincount(unknown).argmax()][:80],
            " Were both ingested in the same way?" * (2 * len(unknown) > len(judged)),
        )
    usual, judged = np.split(np.isnat(log.times), [log.learned_events])
    if usual.all() and not judged.all():
        logger.info("%s has no times, so waits are not judged.", log.source)


def _table(log: Watched, listed: Array, keys: pl.Series, everything: bool) -> pl.DataFrame:
    findings, bits, level = score(log)
    strangest, firsts = bits.max(axis=0), log.first_stretches
    peaks = np.maximum.reduceat(strangest, firsts[:-1])[listed]
    flagged = np.count_nonzero(peaks >= level)
    shown = np.argsort(-peaks, kind="stable")[: None if everything else flagged]
    rows = []
    for sequence in listed[shown[peaks[shown] > _WORTH_A_REASON]].tolist():
        stretch = firsts[sequence] + strangest[firsts[sequence] : firsts[sequence + 1]].argmax()
        kind, place, finding, evidence = findings[bits[:, stretch].argmax()].explain(stretch)
        rows.append((kind, place - log.sequences.starts[sequence] + 1, f"{finding}; {evidence}."))
    logger.info(
        "%s of %s flagged, for a score of %.1f bits or more.",
        f"{flagged:,}",
        counted(len(listed), "sequence"),
        _shown(np.array(level)),
    )
    reasons = pl.DataFrame(rows, dict(list(_SCHEMA.items())[3:]), orient="row")
    reasons = pl.concat([reasons, reasons.clear(len(shown) - len(rows))])
    scores = {
        "sequence_id": keys.gather(shown),
        "score": _shown(peaks[shown]),
        "flagged": peaks[shown] >= level,
    }
    return pl.DataFrame(scores).hstack(reasons)


def _shown(bits: Array) -> Array:
    """About the same for many bits, and near 0 where no repair pays. The order stays."""
    score: Array = np.logaddexp2(0, bits)
    return score


@cache
def _compile() -> None:
    sequences = Sequences(np.array([2]), np.zeros(2, np.int32), 1)
    log = Watched([""], sequences, np.zeros(2, "M8[us]"), [pl.Series(["", ""])], 1)
    warm_up(
        "Compiling the search for repairs. This happens once, and takes some seconds.",
        lambda: score(log),
    )
