"""The columns that `--attribute` names, without those that would give the groups away."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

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
from squishdb.selecting.columns import TIMES, as_numbers, find_column, kept_column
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


@dataclass(frozen=True)
class _Attribute:
    name: str
    kept: Column | None
    """None for a time."""
    symbol: int | None = None
    """Of the event at which the value is taken."""
    is_named: bool = False


def scales_of(sides: Sides, names: Sequence[str], notes: Notes) -> list[Scale]:
    """Whole columns share half of the weight, and values at a step the other half."""
    first_places = cache(partial(_first_places, sides))
    kinds: dict[bool, list[list[Scale]]] = defaultdict(list)
    dropped: dict[str, list[str]] = defaultdict(list)
    for attribute in _attributes(sides, names, notes):
        check_cancelled()
        values = _plain(sides.selected.column(attribute.name).gather(sides.numbers), sides)
        if values is None:
            dropped[_NO_VALUES].append(attribute.name)
            continue
        is_set = values.is_not_null().to_numpy()
        if not is_set.any():
            continue
        since = np.zeros(len(values), np.int64)
        if sides.known is not None:
            at = attribute.symbol
            since = _first_set(sides, attribute) if at is None else first_places(at)
        is_late = is_set & _is_late(sides, attribute, since)
        is_member = sides.groups[0].is_member
        if (is_late & is_member).sum() > TUNED.late_values * (is_set & is_member).sum():
            if attribute.is_named or attribute.symbol is None:
                dropped[_LATE].append(attribute.name)
            continue
        scales = list(_scales(sides, attribute, values, is_set, is_late))
        is_from_start = not since[is_set].any()
        if sides.kind != "groups" and _gives_away(sides, scales, is_from_start):
            dropped[_GIVING if sides.kind == "outcome" else _RESTATING].append(attribute.name)
        elif scales:
            kinds[attribute.symbol is None].append(scales)
            for scale in scales:
                scale.is_from_start = is_from_start and attribute.symbol is None
    for reason, columns in dropped.items():
        notes.tell(f"{reason}: {listing(columns)}.")
    for columns_scales in kinds.values():
        for scale in (scale for scales in columns_scales for scale in scales):
            scale.penalty += math.log(len(kinds) * len(columns_scales))
    return [scale for each in kinds.values() for scales in each for scale in scales]


def _attributes(sides: Sides, names: Sequence[str], notes: Notes) -> list[_Attribute]:
    selected = sides.selected
    snapshot, found, varying = selected.snapshot, list[_Attribute](), list[Column]()
    for name in names:
        if name == "all" and not kept_column(snapshot, name):
            found += [_Attribute(each.name, each) for each in snapshot.kept if each.per_sequence]
            varying += [each for each in snapshot.kept if not each.per_sequence]
            if not snapshot.kept and sides.kind != "selection":
                notes.warn("These data have no kept columns.", "`ingest --keep COL` keeps one.")
        elif (kept := kept_column(snapshot, name)) and not kept.per_sequence:
            varying.append(kept)
        else:
            found.append(_named(selected, name))
    if varying := list(dict.fromkeys(varying)):
        holders = np.diff(sides.groups[0].contains.data.holders[0])
        symbols = np.argsort(-holders, kind="stable")[: (holders >= TUNED.fewest).sum()].tolist()
        most = max(TUNED.most_at_steps // len(varying), 1)
        if len(symbols) > most:
            notes.tell(
                f"Columns that vary within a sequence are tried at the {most} commonest events.",
                "--attribute COL@EVENT tries another.",
            )
        for symbol in symbols[:most]:
            at_step = (f"{each.name}@{selected.whole.names[symbol]}" for each in varying)
            found += map(partial(_Attribute, symbol=symbol), at_step, varying)
    barred = {name.lower() for name in sides.columns}
    distinct = {each.name: each for each in found if each.name.lower() not in barred}
    return [each for each in distinct.values() if "\0" not in each.name]


def _named(selected: Selected, name: str) -> _Attribute:
    snapshot, log = selected.snapshot, selected.whole
    values = find_column(snapshot, log, name)
    if values is None or (values.name in TIMES and not values.count()):
        own = ", ".join(each.name for each in snapshot.kept)
        way = f"Choose from {own}, or pass all" if own else "Keep it with `ingest --keep COL`"
        raise OptionError(f'For --attribute, there is no kept column "{name}". {way}.')
    if kept := kept_column(snapshot, name):
        return _Attribute(kept.name, kept, is_named=True)
    for at in (at for at, sign in enumerate(name) if sign == "@"):
        kept = kept_column(snapshot, name[:at])
        if (kept or name[:at] == "time") and name[at + 1 :] in log.symbol_of:
            return _Attribute(name, kept, log.symbol_of[name[at + 1 :]], is_named=True)
    symbol = log.symbol_for("--attribute", name.partition("@")[2]) if "@" in name else None
    return _Attribute(values.name, None, symbol, is_named=True)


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
    sides: Sides, attribute: _Attribute, values: pl.Series, is_set: Array, is_late: Array
) -> Iterator[Scale]:
    judged, ordered = is_set & ~is_late, values
    if values.dtype == pl.String:
        is_name = attribute.kept and _NAMES_THINGS.search(attribute.kept.name)
        ordered = values if is_name else _numbers(sides, values)
    elif attribute.kept and _NAMES_THINGS.search(attribute.kept.name) and values.dtype.is_integer():
        ordered = values.clear()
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
    # Whether a step has a value is mostly whether there is that step, which a pattern says.
    if attribute.symbol is None and (is_there := presence(values, ~is_late)):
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


def _is_late(sides: Sides, attribute: _Attribute, since: Array) -> Array:
    if sides.known is None:
        return np.zeros(len(since), bool)
    is_from_start = (since == 0) & (attribute.symbol is None)
    return np.asarray((since >= sides.known) & ~is_from_start)


def _first_places(sides: Sides, symbol: int) -> Array:
    """How many events each sequence has before its first such one."""
    data = sides.selected.log.sequences
    return np.asarray((data.first(data.symbols == symbol) - data.starts[:-1])[sides.numbers])


def _first_set(sides: Sides, attribute: _Attribute) -> Array:
    """How many events each sequence has before the first that has a value in the column."""
    snapshot, log, kept = sides.selected.snapshot, sides.selected.log, attribute.kept
    if kept is None:
        return log.sequences.lengths[sides.numbers] * (attribute.name != "start_time")

    def load() -> Array:
        positions, cell = np.ones(len(snapshot.log), np.int32), kept.stored
        with snapshot.read() as connection:
            [(filled,)] = connection.execute(
                f"SELECT count({cell}) FROM squish_attributes"
            ).fetchall()
            if filled < len(snapshot.log.times):
                rows = fetch(
                    connection,
                    f"SELECT sequence, min(pos) AS pos FROM squish_attributes "
                    f"WHERE {cell} IS NOT NULL GROUP BY sequence",
                )
                positions[rows["sequence"].to_numpy()] = rows["pos"].to_numpy()
        return positions

    positions = snapshot.log.memo(("first set", kept.number), load)[log.numbers]
    if log.stored_positions is None or (positions == 1).all():
        return np.asarray(positions[sides.numbers] - 1)
    is_before = log.stored_positions < np.repeat(positions, log.sequences.lengths)
    return log.sequences.count(is_before)[sides.numbers]


def _gives_away(sides: Sides, scales: list[Scale], is_from_start: bool) -> bool:
    """Whether its values tell the group of nearly every sequence, or only one side has any."""
    is_member = sides.groups[0].is_member
    for scale in scales:
        sizes = np.bincount(scale.codes, minlength=scale.size + 1)
        members = np.bincount(scale.codes[is_member], minlength=scale.size + 1)
        if restates((2 * members > sizes)[scale.codes], is_member):
            return True
        if sides.kind == "outcome" and scale.terms[0] == "IS NULL":
            only_with = members[1] >= max(TUNED.certain * sizes[1], is_member.sum() / 2)
            if only_with or (not members[1] and not is_from_start):
                return True
    return False
