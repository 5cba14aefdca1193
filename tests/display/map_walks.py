"""Maps for the tests of drawing, with the figures of random walks on them."""

import random

import numpy as np
import polars as pl

from squishdb.model.flow import Slot, Step, events_of, fault_of_step, is_optional, renamed, repeats
from squishdb.model.flow_text import parse
from squishdb.model.map import Map
from squishdb.model.outcomes import Outcomes
from squishdb.results.maps.figures import MapFigures, Mined
from squishdb.results.maps.tallies import Tallies
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.maps.walks import Walks


def map_of(stages, links):
    pairs = tuple(tuple(map(int, link.split(">"))) for link in links.split())
    return Map(tuple(map(parse, stages)), pairs)


CLINIC = map_of(
    [
        '"Register patient" Triage {"Blood test", Scan?, "See doctor" Fluids? Antibiotics?}',
        '["Admit to ward"|"Admit to intensive care"]',
        '["Blood test"|Scan|"See doctor"]+',
        'Release (Letter [Call|Visit]+ "Close file")?',
        "Return",
    ],
    "0>1 1>2 1>0 2>3 2>4 3>2 3>4 4>5 4>0 5>5 5>0",
)
NAMES = [
    *("<script>alert(1)</script>", "a\"b'c", "\\N \\G \\", "R&amp;D & co", "]]> -->", "tau"),
    *(
        "tab\tline\nreturn\r",
        "\x1b[31m\x00\uffff",
        "\u202eright",
        "入院の手続き 🙂",
        "$body",
        " x ",
    ),
    "Receiving block <*> src: <*> dest: <*> " * 12,
    *("W" * 300, "start"),
]


def with_names(drawn, names):
    events = dict.fromkeys(e for s in drawn.stages for t in s for o in t.slots for e in o.events)
    new = dict(zip(events, names, strict=False))
    return Map(tuple(renamed(s, lambda e: new.get(e, e)) for s in drawn.stages), drawn.links)


def random_map(seed, stages, names="abc", steps=2):
    rng = random.Random(seed)

    def mark():
        return rng.choice(["", "", "", "?", "+", "*"])

    def step():
        while True:
            branches = tuple(
                tuple(
                    Slot(tuple(rng.sample(names, rng.choice([1, 1, 2]))), mark())
                    for _ in range(rng.choice([1, 1, 2]))
                )
                for _ in range(rng.choice([1, 1, 2]))
            )
            if not fault_of_step(found := Step(branches, mark())):
                return found

    def stage():
        while not any(each.is_needed for each in flow):
            flow[:] = [step() for _ in range(rng.randint(1, steps))]
        return tuple(flow)

    flows, links = [], set()
    for number in range(1, stages + 1):
        flow = []
        flows.append(stage())
        links.add((rng.randrange(max(0, number - 3), number), number))
        links.add((number, after if (after := number + rng.randint(1, 3)) <= stages else 0))
        if rng.random() < 0.4:
            links.add((number, rng.randint(max(1, number - 4), number)))
    return Map(tuple(flows), tuple(sorted(links)))


def _visit(flow, rng):
    """Each event with its slot and round."""

    def times(mark):
        count = 0 if is_optional(mark) and rng.random() < 0.4 else 1
        while count and repeats(mark) and rng.random() < 0.5:
            count += 1
        return range(1, count + 1)

    first = 1
    for step in flow:
        for turn in times(step.mark):
            numbers = iter(range(first, first + len(step.slots)))
            branches = [
                [
                    (rng.choice(s.events), n, turn)
                    for s, n in zip(b, numbers, strict=False)
                    for _ in times(s.mark)
                ]
                for b in step.branches
            ]
            while branches := [branch for branch in branches if branch]:
                yield rng.choice(branches).pop(0)
        first += len(step.slots)


def _walk(drawn, rng):
    stage, visit = 0, 0
    while True:
        targets = [target for source, target in drawn.links if source == stage]
        stage = rng.choices(targets, [4 if t == stage + 1 else 1 for t in targets])[0]
        if drawn.stages and rng.random() < 0.03:
            stage = rng.randint(1, len(drawn.stages))
        if not stage:
            break
        visit += 1
        for place, (event, slot, turn) in enumerate(_visit(drawn.stages[stage - 1], rng)):
            wait = 1 + rng.expovariate(1) * 60 * 6 ** (stage % 4 + (not place))
            yield event, stage, visit, slot, turn, wait
    if not visit:
        yield "stray", None, None, None, None, 0


def figures_of(drawn, sequences=200, **options):
    rng = random.Random(0)
    found = walked(drawn, [[*_walk(drawn, rng)] for _ in range(sequences or 1)], **options)
    return found if sequences else found.among(~found.flags)


def walked(drawn, walks, *, timed=True, outcomes=(), notes=(), zone=None):
    """A walk has for each event its name, stage, visit, slot and round, and the wait before it."""
    columns = {
        "event": pl.String,
        **dict.fromkeys(["stage_id", "visit", "slot", "round"], pl.Int32),
    }
    rows = [(*row, number) for number, walk in enumerate(walks) for row in walk]
    steps = pl.DataFrame(rows, columns | {"wait": pl.Float64, "walk": pl.Int32}, orient="row")
    names = sorted({*steps["event"], *(e for stage in drawn.stages for e in events_of(stage))})
    symbols = np.array([*map(names.index, steps["event"])], np.int32)
    data = Sequences(np.array([*map(len, walks)]), symbols, len(names))
    spent = steps.select((pl.col("wait") * 1e6).cast(pl.Int64).cum_sum().over("walk"))["wait"]
    times = np.datetime64("2025-01-01" if timed else "NaT", "us") + spent.to_numpy()
    numbers = np.arange(len(walks))
    log = Log(pl.Series(numbers).cast(pl.String), names, data, times, times, numbers, zone)
    last = [[e for e, *_ in walk if e in outcomes][-1:] for walk in walks]
    ended = Outcomes(outcomes, False), np.array([outcomes.index(*e) if e else -1 for e in last])
    tallies = Tallies(Walks.of("walks", drawn, log, steps, numbers), log)
    return MapFigures(log, tallies, numbers >= 0, lambda: ended, Mined(notes=notes))
