"""The columns that `--attribute` names, without those that would give the groups away."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import polars as pl

from squishdb.cancelling import check_cancelled
from squishdb.engine import fetch
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.questions.contrast.conditions import Scale, common_values, presence, thresholds
from squishdb.questions.contrast.notes import listing
from squishdb.questions.contrast.sides import Sides, restates
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import TIMES, as_numbers, find_column, kept_column, known_from
from squishdb.selecting.selected import Selected
from squishdb.store.attributes import Column

_NAMES_THINGS = re.compile(
    r"(?i:(^|[\W_])(id|resource|user|agent|zip|postcode|sku))($|[\W_])|[a-z]I[dD]$"
)
"""Of a column whose numbers have no order."""
_LATE = "Left out what is often known only at the outcome or after it"
_GIVING = "Left out what gives the outcome away"
_RESTATING = "Set apart, since it picks out nearly the same sequences as the selection"
_NO_VALUES = "Left out what holds no names, numbers or dates"


def scales_of(sides: Sides, names: Sequence[str], notes: Notes) -> list[Scale]:
    """Whole columns share half of the weight, and values at a step the other half."""
    kinds: dict[bool, list[list[Scale]]] = defaultdict(list)
    dropped: dict[str, list[str]] = defaultdict(list)
    for name, is_named in _attributes(sides, names, notes).items():
        check_cancelled()
        values = _plain(sides.selected.column(name).gather(sides.numbers), sides)
        if values is None:
            dropped[_NO_VALUES].append(name)
            continue
        is_set = values.is_not_null().to_numpy()
        if not is_set.any():
            continue
        is_whole = name in TIMES or kept_column(sides.selected.snapshot, name) is not None
        since, is_late = np.zeros(len(values), np.int64), np.zeros(len(values), bool)
        if sides.known is not None:
            since = _known_since(sides, name)
            is_late = is_set & (since >= np.maximum(sides.known, is_whole))
        is_member = sides.groups[0].is_member
        if (is_late & is_member).sum() > TUNED.late_values * (is_set & is_member).sum():
            if is_named or is_whole:
                dropped[_LATE].append(name)
            continue
        scales = list(_scales(sides, values, is_set & ~is_late, ~is_late if is_whole else None))
        is_from_start = not since[is_set].any()
        if sides.kind != "groups" and _gives_away(sides, scales, is_from_start):
            dropped[_GIVING if sides.kind == "outcome" else _RESTATING].append(name)
        elif scales:
            kinds[is_whole].append(scales)
            for scale in scales:
                scale.is_from_start = is_from_start and is_whole
    for reason, columns in dropped.items():
        notes.tell(f"{reason}: {listing(columns)}.")
    for columns_scales in kinds.values():
        for scale in (scale for scales in columns_scales for scale in scales):
            scale.penalty += math.log(len(kinds) * len(columns_scales))
    return [scale for each in kinds.values() for scales in each for scale in scales]


def _attributes(sides: Sides, names: Sequence[str], notes: Notes) -> dict[str, bool]:
    """Names that --by would take, and whether the user gave each."""
    selected, barred = sides.selected, {name.lower() for name in sides.columns}
    snapshot, found, varying = selected.snapshot, dict[str, bool](), list[Column]()
    for name in names:
        if name == "all" and not kept_column(snapshot, name):
            found = {each.name: False for each in snapshot.kept if each.per_sequence} | found
            varying += [each for each in snapshot.kept if not each.per_sequence]
            if not snapshot.kept and sides.kind != "selection":
                notes.warn("These data have no kept columns.", "`ingest --keep COL` keeps one.")
        elif (kept := kept_column(snapshot, name)) and not kept.per_sequence:
            varying.append(kept)
        else:
            found[_checked(selected, name)] = True
    if varying := [each for each in dict.fromkeys(varying) if each.name.lower() not in barred]:
        holders = np.diff(sides.groups[0].contains.data.holders[0])
        symbols = np.argsort(-holders, kind="stable")[: (holders >= TUNED.fewest).sum()].tolist()
        most = max(TUNED.most_at_steps // len(varying), 1)
        if len(symbols) > most:
            notes.tell(
                f"Columns that vary within a sequence are tried at the {most} commonest events.",
                "--attribute COL@EVENT tries another.",
            )
        for symbol, each in product(symbols[:most], varying):
            found.setdefault(f"{each.name}@{selected.whole.names[symbol]}", False)
    return {name: found[name] for name in found if name.lower() not in barred and "\0" not in name}


def _checked(selected: Selected, name: str) -> str:
    values = find_column(selected.snapshot, selected.whole, name)
    if values is None or (values.name in TIMES and not values.count()):
        own = ", ".join(each.name for each in selected.snapshot.kept)
        way = f"Choose from {own}, or pass all" if own else "Keep it with `ingest --keep COL`"
        raise OptionError(f'For --attribute, there is no kept column "{name}". {way}.')
    return values.name


def _plain(values: pl.Series, sides: Sides) -> pl.Series | None:
    """As text, truths, numbers, dates or times on the wall, as a condition sees them."""
    kind = values.dtype
    if kind in (pl.Categorical, pl.Enum, pl.Null):
        return values.cast(pl.String)
    if isinstance(kind, pl.Datetime):
        if kind.time_zone:
            values = values.dt.convert_time_zone(sides.selected.whole.zone or "UTC")
        return values.dt.replace_time_zone(None)
    if kind.is_decimal():
        return values.cast(pl.Float64)
    if kind.is_integer():
        return values.cast(pl.Int128 if kind in (pl.UInt64, pl.Int128) else pl.Int64)
    return values if kind.is_float() or kind in (pl.String, pl.Boolean, pl.Date) else None


def _scales(
    sides: Sides, values: pl.Series, judged: Array, on_time: Array | None
) -> Iterator[Scale]:
    """`on_time` are the sequences on which to test whether there is a value at all. At a step it is
    None, since that is mostly whether there is such a step, which a pattern says."""
    ordered = _numbers(sides, values) if values.dtype == pl.String else values
    if ordered.dtype.is_integer() and _NAMES_THINGS.search(values.name.partition("@")[0]):
        ordered = ordered.clear()
    found = []
    if (ordered.dtype.is_numeric() or ordered.dtype.is_temporal()) and ordered.n_unique() > 2:
        if sides.settled is not None and _follows_time(sides, ordered):
            judged &= sides.settled
        zone = sides.selected.whole.zone
        found.append(thresholds(ordered, judged & ordered.is_not_null().to_numpy(), zone))
    if values.dtype != pl.Datetime:
        found.append(common_values(values, judged))
    for scale in (scales := list(filter(None, found))):
        scale.penalty = math.log(len(scales) / (1 - TUNED.presence))
        yield scale
    if on_time is not None and (is_there := presence(values, on_time)):
        is_there.penalty = -math.log(TUNED.presence)
        yield is_there


def _numbers(sides: Sides, texts: pl.Series) -> pl.Series:
    """If those of all sequences are numbers, compared or not, for so a condition decides it."""
    if as_numbers(texts.drop_nulls().head(20)) is None:
        return texts
    selected = sides.selected
    whole = find_column(selected.snapshot, selected.whole, texts.name)
    assert whole is not None
    numbers = as_numbers(whole.cast(pl.String))
    return texts if numbers is None else numbers.gather(selected.numbers[sides.numbers])


def _follows_time(sides: Sides, values: pl.Series) -> bool:
    starts = pl.Series(sides.selected.log.start_times[sides.numbers])
    pairs = pl.DataFrame({"a": values.to_physical(), "b": starts.to_physical()}).drop_nulls()
    pairs = pairs.gather_every(len(pairs) // 5000 + 1)
    tie = pairs.select(pl.corr("a", "b", method="spearman")).item()
    return tie is not None and abs(tie) > TUNED.follows_time


def _known_since(sides: Sides, name: str) -> Array:
    """How many events each sequence has before the one that gives it its value."""
    snapshot, log = sides.selected.snapshot, sides.selected.log
    if (kept := kept_column(snapshot, name)) is None:
        if (places := known_from(snapshot, log, name)) is not None:
            return np.asarray((places - log.sequences.starts[:-1])[sides.numbers])
        return log.sequences.lengths[sides.numbers] * (name != "start_time")

    def have_gaps() -> set[Column]:
        counts = ", ".join(f"count({each.stored})" for each in snapshot.kept)
        with snapshot.read() as connection:
            [filled] = connection.execute(f"SELECT {counts} FROM squish_attributes").fetchall()
        events = len(snapshot.log.times)
        return {each for each, n in zip(snapshot.kept, filled, strict=True) if n < events}

    if kept not in snapshot.log.memo("columns with gaps", have_gaps):
        return np.zeros(len(sides.numbers), np.int64)
    with snapshot.read() as connection:
        rows = fetch(
            connection,
            f"SELECT sequence, min(pos) AS pos FROM squish_attributes "
            f"WHERE {kept.stored} IS NOT NULL GROUP BY sequence",
        )
    positions = np.ones(len(snapshot.log), np.int32)
    positions[rows["sequence"].to_numpy()] = rows["pos"].to_numpy()
    if log.stored_positions is None:
        return np.asarray(positions[log.numbers[sides.numbers]] - 1)
    is_before = log.stored_positions < np.repeat(positions[log.numbers], log.sequences.lengths)
    return log.sequences.count(is_before)[sides.numbers]


def _gives_away(sides: Sides, scales: list[Scale], is_from_start: bool) -> bool:
    """Whether its values tell the group of nearly every sequence, or only one side has any."""
    is_member = sides.groups[0].is_member
    for scale in scales:
        sizes = np.bincount(scale.codes, minlength=scale.size + 1)
        members = np.bincount(scale.codes[is_member], minlength=scale.size + 1)
        if restates(scale.likely(2 * members - sizes)[scale.codes], is_member):
            return True
        if sides.kind == "outcome" and scale.terms[0] == "IS NULL":
            only_with = members[1] >= max(TUNED.certain * sizes[1], is_member.sum() / 2)
            if only_with or (not members[1] and not is_from_start):
                return True
    return False
