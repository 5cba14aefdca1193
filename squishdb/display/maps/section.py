"""The map on a page: the picture, the lists beside it, and a panel for all that can be clicked."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from operator import itemgetter

from squishdb.display import page as pages
from squishdb.display.maps.lists import Item, Number, Ranking, Words, rankings, summary, title
from squishdb.display.maps.markup import Content, Markup, joined, lines, tag
from squishdb.display.maps.outline import END, START, LinkText, Outline, Row
from squishdb.display.maps.picture import document, drawing, heat_key, legend, link_key, stage_key
from squishdb.results.maps.figures import MapFigures
from squishdb.text import clipped, counted, duration, percent

ASSETS = ("maps/map.css", "maps/map.js")
"""What a page with `section` needs."""
_ITEMS, _MOST_ITEMS = 4, 20
_NAME = 48


def page(figures: MapFigures) -> str:
    return pages.page(title(figures), section(figures), assets=ASSETS)


def section(figures: MapFigures) -> Markup:
    outline = Outline(figures)
    ranked = [each._replace(items=each.items[:_MOST_ITEMS]) for each in rankings(outline)]
    panels = [_stage_panel(outline, stage) for stage in outline.stages]
    panels += [_link_panel(outline, link) for link in outline.links]
    panels += [panel for ranking in ranked for panel in _item_panels(outline, ranking)]
    picture = tag(
        "figure",
        _tools(outline),
        tag("div", document(drawing(outline), title(figures)), class_="paper"),
        tag("p", " ".join(legend(outline)), class_="note"),
        class_="card",
    )
    back = tag("button", "← Back to the lists", type="button", id="map-back")
    side = tag(
        "aside",
        tag("div", [_ranking(outline, ranking) for ranking in ranked], id="map-lists"),
        tag("div", back, lines(panels), id="map-detail", tabindex="-1", hidden=""),
        class_="card",
    )
    return tag(
        "section",
        tag("h1", title(figures)),
        tag("p", summary(figures), " Click a stage, an arrow or a row for figures and examples."),
        map(_note, figures.notes),
        tag("div", picture, side, class_="with-side"),
        lines(_examples(figures)),
        id="map",
        class_="timed" if outline.has_times else None,
    )


def _note(note: str) -> Markup:
    parts = [tag("code", part) if i % 2 else part for i, part in enumerate(note.split("`"))]
    return tag("p", parts, class_="advice")


def _tools(outline: Outline) -> Markup:
    switch = tag(
        "label", Markup('<input id="map-time" type="checkbox" checked>'), " Colour by time spent"
    )
    key = tag("span", document(heat_key(), "Colours", 3), class_="key")
    zoom = [
        tag("button", sign, type="button", data_zoom=factor, aria_label=name)
        for sign, factor, name in (("-", "0.8", "Zoom out"), ("+", "1.25", "Zoom in"))
    ]
    return tag(
        "div", [switch, key] * outline.has_times, tag("span", zoom, class_="zoom"), class_="tools"
    )


def _badge(stage: int) -> Markup:
    return tag("span", str(stage), class_="stage-number")


def _words(outline: Outline, words: Words) -> Markup:
    def written(word: str | int | Number) -> Content:
        if isinstance(word, str):
            return word
        if isinstance(word, Number):
            return [_badge(word.stage), f"\xa0{clipped(word.words, _NAME)}" * bool(word.words)]
        name = clipped(outline.stages[word].name, _NAME)
        return name if word in (START, END) else [_badge(word), f"\xa0{name}"]

    return joined(map(written, words))


def _opener(key: str, *content: Content) -> Markup:
    return tag("button", content, type="button", class_="plain", data_key=key)


def _ranking(outline: Outline, ranking: Ranking) -> Markup:
    def entry(place: int, item: Item) -> Markup:
        share = tag("b", percent(item.share), style=f"--share: {item.share:.1%}")
        words = _words(outline, item.words)
        detail = tag("span", item.detail, class_="note")
        return tag("li", _opener(_item_key(ranking, place), share, tag("span", words, " ", detail)))

    entries = [entry(place, item) for place, item in enumerate(ranking.items)]
    more = tag("details", tag("summary", "More"), tag("ol", entries[_ITEMS:]))
    return tag(
        "div",
        tag("h3", ranking.title, " ", tag("span", f"% of {ranking.whole}", class_="note")),
        tag("ol", entries[:_ITEMS]),
        more if entries[_ITEMS:] else None,
        class_=f"ranking {ranking.key}",
    )


def _item_key(ranking: Ranking, place: int) -> str:
    """A wait opens the panel of its link or stage."""
    way = ranking.items[place].way
    if ranking.key == "wait":
        return link_key(*way) if way[1:] else stage_key(*way)
    return f"{ranking.key}{place + 1}"


def _panel(key: str, way: list[int], heading: Content, content: Content, row: Row) -> Markup:
    lit = [*map(stage_key, way), *(link_key(*pair) for pair in pairwise(way))]
    examples = [tag("div", data_example=str(each)) for each in row.get("examples") or ()]
    return tag(
        "div",
        tag("h3", heading),
        content,
        [tag("h4", "Example sequences"), examples] if examples else None,
        data_panel=key,
        data_lit=" ".join(lit),
        hidden="",
    )


def _table(headings: list[str], rows: Iterable[list[Content]]) -> Markup:
    def cells(name: str, row: Iterable[Content]) -> Markup:
        found = zip(headings, row, strict=False)
        return tag(
            "tr", [tag(name, c, class_="number" if i else None) for i, (_, c) in enumerate(found)]
        )

    body = tag("tbody", [cells("td", row) for row in rows])
    return tag("table", tag("thead", cells("th", headings)), body)


def _facts(outline: Outline, row: Row, count: str, time: float, noun: str) -> Markup:
    sequences, everyone = row.get("sequences", 0), outline.figures.sequences
    facts = [
        f"{count} in {counted(sequences, 'sequence')}, which is "
        f"{percent(sequences / (everyone or 1))} of the {everyone:,}."
    ]
    if time:
        facts.append(f" The median {noun} is {duration(row['median_seconds'])}")
        if row.get("p90_seconds") is not None:
            facts.append(f", and nine in ten are within {duration(row['p90_seconds'])}")
        total = duration(row["total_seconds"])
        facts.append(f". They add up to {total}, or {percent(time)} of all the sequences' time.")
    return tag("p", facts)


def _stage_panel(outline: Outline, number: int) -> Markup:
    stage, content = outline.stages[number], []
    times = ["Median wait", "Of all time"] * outline.has_times

    def timing(row: Row, time: float) -> list[Content]:
        return [duration(row["median_seconds"]), percent(time)] if time else ["", ""]

    def ways(heading: str, found: list[tuple[LinkText, int]]) -> Markup:
        rows: list[list[Content]] = []
        for link, other in found:
            jump = None if link.is_drawn else tag("span", " jump", class_="jump")
            name = _opener(link_key(link.source, link.target), _words(outline, [other]), jump)
            rows.append([name, f"{link.uses:,}", *timing(link.row, link.time)])
        rows.append([tag("b", "In all"), tag("b", f"{stage.row['visits']:,}"), "", ""])
        return _table([heading, "Times", *times], rows)

    if stage.steps:
        visits = counted(stage.row["visits"], "visit")
        content.append(_facts(outline, stage.row, visits, stage.time, "visit"))
    if stage.slots[1:] or stage.time:
        steps = [[s.name, f"{s.row['visits']:,}", *timing(s.row, s.time)] for s in stage.slots]
        content.append(_table(["Step", "Visits", *times], steps))
    if number != START:
        content.append(ways("From", [(k, k.source) for k in outline.links if k.target == number]))
    if number != END:
        content.append(ways("To", [(k, k.target) for k in outline.links if k.source == number]))
    return _panel(stage_key(number), [number], _words(outline, [number]), content, stage.row)


def _link_panel(outline: Outline, link: LinkText) -> Markup:
    heading = _words(outline, ["Jump: " * (not link.is_drawn), link.source, " → ", link.target])
    content = [_facts(outline, link.row, f"Taken {counted(link.uses, 'time')}", link.time, "wait")]
    if link.time and (link.source == START or link.target == END):
        content.append(
            tag("p", "This time goes to extra events, which are in no stage.", class_="note")
        )
    way = [link.source, link.target]
    return _panel(link_key(*way), way, heading, content, link.row)


def _item_panels(outline: Outline, ranking: Ranking) -> Iterator[Markup]:
    for place, item in enumerate(ranking.items * (ranking.key != "wait")):
        facts = tag("p", f"{percent(item.share)} of {ranking.whole}: {item.detail}.")
        words: Words = [word.stage if isinstance(word, Number) else word for word in item.words]
        heading = _words(outline, words)
        yield _panel(_item_key(ranking, place), item.way, heading, facts, item.row)


def _examples(figures: MapFigures) -> Iterator[Markup]:
    """Each is written once, and the script copies it into the panels that name it."""
    rows = sorted(figures.examples.to_dicts(), key=itemgetter("sequence_id", "pos"))
    for sequence, group in groupby(rows, itemgetter("sequence_id")):
        events, visits = list(group), []
        for (stage, _), visit in groupby(events, itemgetter("stage_id", "visit")):
            visits.append(_visit(stage, list(visit), bool(figures.total_seconds)))
        if more := events[0]["length"] - len(events):
            visits.append(
                tag("li", tag("span", f"and {counted(more, 'more event')}", class_="note"))
            )
        heading = tag("p", f"Sequence {sequence}", class_="note")
        yield tag("template", heading, tag("ol", visits), data_sequence=str(sequence))


def _visit(stage: int | None, events: list[Row], has_times: bool) -> Markup:
    runs = [(event, len(list(run))) for event, run in groupby(events, itemgetter("event"))]
    names = ", ".join(clipped(event, 2 * _NAME) + f" ×{n}" * (n > 1) for event, n in runs)
    seconds = events[0]["seconds"] if has_times else None
    return tag(
        "li",
        _badge(stage) if stage else tag("span", "extra", class_="jump"),
        tag("span", names),
        tag("span", f"at {duration(seconds)}", class_="note") if seconds else None,
    )
