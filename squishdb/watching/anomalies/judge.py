"""The command: reading the logs, and a row for each sequence with its strangest finding."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.selecting.answer import Listing, Notes
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.text import counted
from squishdb.watching.anomalies.scores import score
from squishdb.watching.anomalies.watched import Watched, attribute
from squishdb.watching.finished import finished

FEWEST_SEQUENCES, FEWEST_EVENTS = 30, 1000
"""Either is enough to learn from."""

_TITLE = "Unusual sequences"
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
    selected: Selected,
    attributes: str | Sequence[str] | None = None,
    like: Snapshot | None = None,
    everything: bool = False,
) -> Listing:
    """The filters choose which sequences are listed. What is usual is learned from all."""
    names = [attributes] if isinstance(attributes, str) else list(attributes or ())
    model = None if like is None else selected.alike(like)
    notes, listed, log = selected.notes(), selected.numbers, _watched(selected, names, model)
    keys = selected.whole.keys.gather(listed)
    if model is not None:
        path = model.snapshot.store.path
        log = _watched(model, names).judging(log, path.name if path else "the model")
        listed = listed + log.learned
        _mention_differences(log, notes)
    if log.learned < FEWEST_SEQUENCES and log.learned_events < FEWEST_EVENTS:
        notes.warn(
            f"Too little data to tell what is usual: {(like or selected.snapshot).store.name} has "
            f"{counted(log.learned, 'sequence')} and {counted(log.learned_events, 'event')}, and "
            f"it takes {counted(FEWEST_SEQUENCES, 'sequence')} or "
            f"{counted(FEWEST_EVENTS, 'event')}. Nothing is flagged.",
            "--like MODEL learns from a larger database.",
        )
        rows = [(key, 0.0, False, None, None, None) for key in keys if everything]
        return Listing(_TITLE, pl.DataFrame(rows, _SCHEMA, orient="row"), notes)
    _compile()
    return Listing(_TITLE, _table(log, listed, keys, everything, notes), notes)


def _watched(selected: Selected, names: list[str], model: Selected | None = None) -> Watched:
    log = selected.whole
    is_finished = finished(selected, model) if log.is_timed else np.zeros(len(log), bool)
    return Watched.of(log, is_finished, (attribute(selected, name) for name in names))


def _mention_differences(log: Watched, notes: Notes) -> None:
    usual, judged = np.split(log.sequences.symbols, [log.learned_events])
    if len(unknown := judged[judged > usual.max()]):
        notes.tell(
            f"{log.source} has never seen {len(unknown):,} of the {counted(len(judged), 'event')}, "
            f"such as {log.labels[np.bincount(unknown).argmax()][:80]}."
            + " Were both ingested in the same way?"
            * (2 * len(unknown) > len(judged))
        )
    usual, judged = np.split(np.isnat(log.times), [log.learned_events])
    if usual.all() and not judged.all():
        notes.tell(f"{log.source} has no times, so waits are not judged.")


def _table(
    log: Watched, listed: Array, keys: pl.Series, everything: bool, notes: Notes
) -> pl.DataFrame:
    findings, bits, level, rare_kinds = score(log)
    strangest, firsts = bits.max(axis=0), log.first_stretches
    peaks = np.maximum.reduceat(strangest, firsts[:-1])[listed]
    flagged = np.count_nonzero(peaks >= level)
    shown = np.argsort(-peaks, kind="stable")[: None if everything else flagged]
    rows = []
    for sequence in listed[shown[peaks[shown] > _WORTH_A_REASON]].tolist():
        stretch = firsts[sequence] + strangest[firsts[sequence] : firsts[sequence + 1]].argmax()
        kind, place, finding, evidence = findings[bits[:, stretch].argmax()].explain(stretch)
        pos = int(log.positions(np.array([place]), np.array([sequence]))[0])
        rows.append((kind, pos, f"{finding}; {evidence}."))
    notes.tell(
        f"{flagged:,} of {counted(len(listed), 'sequence')} flagged, for a score of "
        f"{_shown(np.array(level)):.1f} bits or more."
    )
    if rare_kinds:
        notes.tell(
            f"{rare_kinds:,} rare kinds of event turn up in the same places, as products or pages "
            "do. They are judged as one."
        )
    if not log.clock and any("of open time" in reason for *_, reason in rows):
        notes.tell(f"Little happens {log.own.text}. Open time leaves that out.")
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
    times, texts = np.zeros(2, "M8[us]"), pl.Series(["", ""])
    plain = Log(texts[:1], [""], sequences, times, times, np.arange(1))
    log = Watched.of(plain, np.zeros(1, bool), [texts])
    warm_up(
        "Compiling the search for repairs. This happens once, and takes some seconds.",
        lambda: score(log),
    )
