"""XES event logs (IEEE 1849), streamed into a table with the column names that pm4py uses."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.formats.shared import classifiers, xml_tags
from squishdb.ingest.formats.shared.format import FileFormat, Input, Sign
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import BATCH, OUTSIDE, Table, ahead, no_events, sample_of

_NUMBER, _KEY, _EVENT, _TIME = "trace", "case:concept:name", "concept:name", "time:timestamp"

_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?log[\s>]|html)", re.IGNORECASE)
_SAMPLE = 200
"""Events."""
_TYPES: dict[str, type] = {"string": str, "id": str, "float": float}
"""The values of the other types show what they are."""

_DEPTH, _NAME, _OF_EVENT, _OF_TRACE = (pl.col(c) for c in ("depth", "name", "event", "trace"))


class _Part(NamedTuple):
    """Some whole traces. Events and traces are numbered from 1 through the file."""

    events: pl.DataFrame
    """`line`, `event`, and `trace`, which is null outside any."""
    attributes: pl.DataFrame
    """`name`, `value`, `element`, `trace`, and `event`, which is null for a trace's."""

    def column(self, name: str) -> pl.Series:
        """For each event, its trace's value or else its own. Of two values, the later counts."""
        named = self.attributes.filter(name=name)
        of_trace = named.filter(_OF_EVENT.is_null())
        found = _spread(named.filter(_OF_EVENT.is_not_null()), self.events["event"])
        if name == _NUMBER:
            return self.events["trace"].cast(pl.String).fill_null(found)
        return _spread(of_trace, self.events["trace"]).fill_null(found) if len(of_trace) else found


def _spread(attributes: pl.DataFrame, owners: pl.Series) -> pl.Series:
    """The last value that each of the events or traces in `owners` has. Both are in order."""
    if attributes.is_empty():
        return attributes["value"].clear(len(owners))
    having = attributes[owners.name]
    places = having.search_sorted(owners.fill_null(0), "right").clip(1) - 1
    return attributes["value"].gather(places.set(having.gather(places).ne_missing(owners), None))


def looks_like_xes(source: Input, *, classifier: str | None) -> bool:
    return bool(_START.match(source.text.sample))


def read_xes(source: Input, *, classifier: str | None) -> Table:
    """The start of the file gives the columns. Then only those that are wanted are read."""
    text, log = source.text, _Log(source.text)
    samples, first_values = _survey(log, whole=source.hints.every_column or classifier is not None)
    if not (columns := list(samples)):
        raise no_events(text.name)
    roles = {"sequence": _KEY, "time": _TIME}
    defaults: dict[str, tuple[str, ...]] = {
        role: (name,) if name in columns else () for role, name in roles.items()
    }
    if _NUMBER not in columns:  # no traces, so an attribute of the events must be the key
        del defaults["sequence"]
    advice = None
    if classifier is None:
        defaults["event"] = (_EVENT,)
        advice = classifiers.advice(log.classifiers, first_values, _EVENT)
    else:
        attributes = [name for name in columns if name != _NUMBER]
        defaults["event"] = classifiers.keys_of(classifier, log.classifiers, attributes, text.name)

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        names, keys = [columns[i] for i in wanted], _Keys(source.keys)
        for part in log.parts(names):
            log.note_types(part)
            if _KEY in names:
                part = keys.kept_apart(part)
            cells = (part.column(columns[i]).alias(str(i)) for i in wanted)
            batch, traces = pl.DataFrame([part.events["line"], *cells]), part.events["trace"]
            if _NUMBER in columns and _KEY not in columns:
                batch = batch.with_columns(number=traces)
            elif _NUMBER in columns and _KEY in names:
                keyless = traces.is_null() & batch[str(columns.index(_KEY))].is_null()
                batch = batch.with_columns(fault=pl.when(keyless).then(pl.lit(OUTSIDE)))
            yield batch
        if log.empty:
            notice(f"{text.name}: traces without events are left out ({log.empty:,}).")
        if keys.renamed:
            notice(
                f"{text.name}: traces with the name of an earlier one are kept apart as "
                f'"name (2)" and so on ({keys.renamed:,}).'
            )

    return Table(
        *(text.name, "xes", "line", columns, list(samples.values()), read),
        defaults=defaults,
        types=log.types,
        made_up=(_NUMBER,),
        event_advice=advice,
    )


def _survey(log: "_Log", whole: bool) -> tuple[dict[str, list[str]], dict[str, set[object]]]:
    """A sample of each column, and the first values of the attributes that classifiers name."""
    samples: dict[str, list[str]] = {}
    first_values: dict[str, set[object]] = {}

    def classifies() -> pl.Expr:
        written = pl.lit(" ".join([_EVENT, *log.classifiers.values()]))
        return written.str.contains(_NAME, literal=True) & bool(log.classifiers)

    def telling() -> pl.Expr:
        early = _OF_EVENT.is_null() | (_OF_EVENT <= _SAMPLE)
        return early | _NAME.is_first_distinct() | (classifies() & (_OF_EVENT <= BATCH))

    for part in log.parts(None, telling):
        log.note_types(part)
        starts = part.events.drop_nulls("trace").unique("trace", keep="first", maintain_order=True)
        numbers = starts.head(1).select("trace", name=pl.lit(_NUMBER))
        found = (
            pl.concat([numbers, part.attributes], how="diagonal")
            .join(starts.select("trace", start="event"), "trace", "left", maintain_order="left")
            .with_columns(at=pl.coalesce("event", "start"))
            .drop_nulls("at")
            .sort("at", _OF_EVENT.is_null(), maintain_order=True)
        )
        first = found.filter(pl.col("at") <= BATCH)
        sampled = part._replace(events=part.events.filter(_OF_EVENT <= _SAMPLE))
        for name in (found if whole else first)["name"].unique(maintain_order=True):
            values = sampled.column(name) if len(sampled.events) else ()
            samples.setdefault(name, []).extend(sample_of(values))
            first_values.setdefault(name, set())
        for name, value in first.filter(classifies()).select("name", "value").unique().iter_rows():
            first_values[name].add(value)
        if not whole and part.events["event"][-1] >= BATCH:
            break
    return samples, first_values


class _Log:
    """Takes the attributes of traces and events. Those nested in them describe the attribute."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self.types = defaultdict[str, set[type]](set)
        self.classifiers: dict[str, str] = {}
        """Those of events: the keys of each, as they are written."""
        self.empty = 0
        """Traces without events."""

    def parts(
        self, names: Collection[str] | None, keep: Callable[[], pl.Expr] | None = None
    ) -> Iterator[_Part]:
        """With the attributes of these `names`, or with those of all that `keep` selects."""
        held: list[_Part] = []
        traces = filled = 0
        for tags in self._placed_tags(names):
            events = tags.filter("is_event").select("line", "event", "trace")
            attributes = _attributes(tags.filter("is_attribute", "wanted"))
            part = _Part(events, attributes.filter(keep()) if keep else attributes)
            traces += int(tags["is_trace"].sum())
            # The last trace or event may go on, and a trace's attributes may follow its events.
            if len(tops := tags.filter(depth=1)):
                event, trace = tops.select("event", "trace").row(-1)
                goes_on = _OF_TRACE.eq_missing(trace) if trace else _OF_EVENT.eq_missing(event or 0)
                whole = _joined([*held, _Part(*(each.filter(~goes_on) for each in part))])
                held, part = [], _Part(*(each.filter(goes_on) for each in part))
                filled += whole.events["trace"].drop_nulls().n_unique()
                yield from [whole] * bool(len(whole.events))
            held.append(_Part(*map(_compact, part)))
        if held and len((whole := _joined(held)).events):
            filled += whole.events["trace"].drop_nulls().n_unique()
            yield whole
        self.empty = traces - filled

    def note_types(self, part: _Part) -> None:
        for name, element in part.attributes.select("name", "element").unique().iter_rows():
            self.types[name].add(_TYPES.get(element.rpartition(":")[2], object))

    def _placed_tags(self, names: Collection[str] | None) -> Iterator[pl.DataFrame]:
        """With the `trace` and the `event` that each is, or lies in."""
        keys = {key for name in names or () for key in (name, name.removeprefix("case:"))}
        wanted = xml_tags.may_have_key(keys) if names else pl.lit(names is None)
        traces = events = 0
        trace = event = None
        matters = _DEPTH.is_between(1, 2) | ((_DEPTH == 3) & pl.col("wanted"))
        read = xml_tags.start_tags(self._text, _check_root)
        for tags in ahead(each.with_columns(wanted=wanted).filter(matters) for each in read):
            if tags.is_empty():
                continue
            self._read_header(tags.filter(depth=1).filter(~xml_tags.is_named("trace", "event")))
            is_trace, is_event = pl.col("is_trace"), pl.col("is_event")
            tags = (
                tags.lazy()
                .with_columns(is_trace=(_DEPTH == 1) & xml_tags.is_named("trace"))
                .with_columns(trace=_numbered(is_trace, _DEPTH == 1, traces, trace))
                .with_columns(level=_OF_TRACE.is_not_null().cast(pl.Int32) + 1)  # of events
                .with_columns(is_event=(pl.col("level") == _DEPTH) & xml_tags.is_named("event"))
                .with_columns(event=_numbered(is_event, pl.col("level") >= _DEPTH, events, event))
                .with_columns(
                    is_attribute=pl.when(_OF_EVENT.is_null())
                    .then((_DEPTH == 2) & _OF_TRACE.is_not_null())
                    .otherwise(pl.col("level") + 1 == _DEPTH)
                )
                .collect()
            )
            traces += int(tags["is_trace"].sum())
            events += int(tags["is_event"].sum())
            trace, event = tags["trace"][-1], tags["event"][-1]
            yield tags

    def _read_header(self, tags: pl.DataFrame) -> None:
        if len(tags.filter(xml_tags.is_named("events", "object-types"))):
            raise InputError(
                f"{self._text.name} is OCEL's XML. Export the log as OCEL's JSON or CSV."
            )
        for each in xml_tags.attributes_of(tags.filter(xml_tags.is_named("classifier"))["tag"]):
            if each.get("scope", "event") == "event" and "name" in each:
                self.classifiers.setdefault(each["name"], each.get("keys", ""))


def _numbered(starts: pl.Expr, ends: pl.Expr, before: int, open_one: int | None) -> pl.Expr:
    """The number of the element that a tag starts or lies in. A tag that `ends` it lies outside."""
    number = pl.when(starts).then(starts.cum_sum() + before).when(ends).then(0)
    return number.forward_fill().fill_null(open_one or 0).cast(pl.UInt32).replace(0, None)


def _attributes(tags: pl.DataFrame) -> pl.DataFrame:
    found = tags.select("trace", "event").hstack(xml_tags.keys_and_values(tags["tag"]))
    name = pl.when(_OF_EVENT.is_null()).then("case:" + pl.col("key")).otherwise("key")
    return found.with_columns(name=name).drop_nulls("key").drop("key")


def _compact(frame: pl.DataFrame) -> pl.DataFrame:
    """A string that was cut from a block of the file would keep all of the block in memory."""
    return frame.with_columns(pl.concat_str(c, pl.lit("")) for c in frame if c.dtype == pl.String)


def _joined(parts: list[_Part]) -> _Part:
    return _Part(*(pl.concat(frames) for frames in zip(*parts, strict=True)))


def _check_root(place: str, name: str) -> None:
    if name != "log":
        raise InputError(
            f'{place}: the root element is {quoted(name)}, and an XES file\'s is "log". Export the '
            "data as XES or CSV."
        )


class _Keys:
    """Gives each trace a name of its own. `met` is as `Input.keys`."""

    def __init__(self, met: dict[str, int]) -> None:
        self._met, self.renamed = met, 0

    def kept_apart(self, part: _Part) -> _Part:
        is_key = _OF_EVENT.is_null() & (_NAME == _KEY)
        keys = (
            part.attributes.filter(is_key)
            .unique("trace", keep="last", maintain_order=True)
            .join(part.events, "trace", "semi", maintain_order="left")
        )
        unused = self._all_unused(keys["value"])
        others = part.attributes.filter(~is_key)
        return part._replace(attributes=pl.concat([others, keys.with_columns(value=unused)]))

    def _all_unused(self, keys: pl.Series) -> pl.Series:
        """Names are compared as they will be stored."""
        names = keys.str.normalize("NFC").str.replace_all("\xa0", " ").str.strip_chars().to_list()
        if len(fresh := dict.fromkeys(names, 1)) == len(names) and self._met.keys().isdisjoint(
            fresh
        ):
            self._met |= fresh
            return pl.Series(names, dtype=pl.String)
        return pl.Series([name and self._unused(name) for name in names], dtype=pl.String)

    def _unused(self, stem: str) -> str:
        name = stem
        while name in self._met:
            self._met[stem] += 1
            name = f"{stem} ({self._met[stem]})"
        self._met[name] = 1
        self.renamed += name != stem
        return name


FORMAT = FileFormat(
    "xes",
    ("classifier",),
    read=read_xes,
    suffixes=(".xes",),
    recognise=looks_like_xes,
    sign=Sign.SYNTAX,
)
