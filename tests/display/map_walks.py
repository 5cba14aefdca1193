"""Maps for the tests of drawing, with the figures of random walks on them."""

import random
from collections import defaultdict
from itertools import groupby, pairwise
from statistics import median

import polars as pl

from squishdb.model.flow import Slot, Step, fault_of_step, is_optional, renamed, repeats
from squishdb.model.flow_text import parse
from squishdb.model.map import Map
from squishdb.results.maps.figures import MapFigures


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
    """Each event with the number of its slot."""

    def times(mark):
        count = 0 if is_optional(mark) and rng.random() < 0.4 else 1
        while count and repeats(mark) and rng.random() < 0.5:
            count += 1
        return range(count)

    first = 1
    for step in flow:
        for _ in times(step.mark):
            numbers = iter(range(first, first + len(step.slots)))
            branches = [
                [
                    (n, rng.choice(s.events))
                    for s, n in zip(b, numbers, strict=False)
                    for _ in times(s.mark)
                ]
                for b in step.branches
            ]
            while branches := [branch for branch in branches if branch]:
                yield rng.choice(branches).pop(0)
        first += len(step.slots)


def _walks(drawn, sequences, rng):
    """Rows of sequence, visit, stage, slot, event and the wait before it."""
    for sequence in range(1, sequences + 1):
        stage, visit = 0, 0
        while True:
            targets = [target for source, target in drawn.links if source == stage]
            stage = rng.choices(targets, [4 if t == stage + 1 else 1 for t in targets])[0]
            if drawn.stages and rng.random() < 0.03:
                stage = rng.randint(1, len(drawn.stages))
            if not stage:
                break
            visit += 1
            for place, (slot, event) in enumerate(_visit(drawn.stages[stage - 1], rng)):
                wait = rng.expovariate(1) * 60 * 6 ** (stage % 4 + (not place))
                yield sequence, visit, stage, slot, event, wait * (visit > 1 or place > 0)


def figures_of(drawn, sequences=200, *, timed=True):
    rows = list(_walks(drawn, sequences, random.Random(0)))
    stages, links, slots, routes = (defaultdict(list) for _ in range(4))
    examples = []
    for sequence, walk in groupby(rows, lambda row: row[0]):
        visits = [list(visit) for _, visit in groupby(walk, lambda row: row[1])]
        route = [visit[0][2] for visit in visits]
        waits = [visit[0][5] for visit in visits] + [0]
        for ends, wait in zip(pairwise([0, *route, 0]), waits, strict=True):
            links[ends].append((sequence, wait))
        seconds, length = 0, sum(map(len, visits))
        for visit in visits:
            stages[visit[0][2]].append((sequence, sum(row[5] for row in visit[1:])))
            for place, (_, number, stage, slot, event, wait) in enumerate(visit):
                seconds += wait
                slots[stage, slot].append((sequence, wait if place else None, number, event))
                examples.append(
                    {
                        "sequence_id": sequence,
                        "pos": len(examples),
                        "event": event,
                        "length": length,
                    }
                    | {"stage_id": stage, "visit": number, "seconds": seconds if timed else None}
                )
        routes[tuple(route)].append((sequence, seconds))
    total = sum(row[5] for row in rows)

    def counts(found):
        ids = sorted({each[0] for each in found})
        times = sorted(each[1] for each in found if each[1] is not None and timed)
        return {
            "sequences": len(ids),
            "uses": len(found),
            "examples": ids[:3],
            "median_seconds": median(times) if times else None,
            "p90_seconds": times[len(times) * 9 // 10] if times else None,
            "total_seconds": float(sum(times)) if times else None,
        }

    def ends(source, target, slot=None):
        return {"source": source or None, "target": target or None, "slot": slot}

    def frame(found, by=None, whole=1):
        if by:
            found = [row | {"share": row[by] / whole} for row in found if row[by]]
            found.sort(key=lambda row: -row["share"])
        return pl.DataFrame(found, infer_schema_length=None)

    def slot_row(stage, slot, found):
        events = [s for step in drawn.stages[stage - 1] for s in step.slots][slot - 1].events
        return counts(found) | {
            **ends(stage, stage, slot),
            "stage_id": stage,
            "visits": len({(each[0], each[2]) for each in found}),
            "event_uses": [sum(each[3] == event for each in found) for event in events],
        }

    link_rows = [ends(*k) | counts(v) | {"drawn": k in drawn.links} for k, v in links.items()]
    slot_rows = [slot_row(*key, found) for key, found in slots.items()]
    jumps = [row | {"kind": "jump", "event": None} for row in link_rows if not row["drawn"]]
    jumpers = {each[0] for key, found in links.items() if key not in drawn.links for each in found}
    durations = [seconds for found in routes.values() for _, seconds in found]
    return MapFigures(
        name="walks",
        map=drawn,
        sequences=sequences,
        all_sequences=sequences,
        exact_sequences=sequences - len(jumpers),
        events=len(rows),
        median_seconds=median(durations) if timed and durations else None,
        total_seconds=total if timed else None,
        stages=frame([{"stage_id": k, "visits": len(v)} | counts(v) for k, v in stages.items()]),
        links=frame(link_rows),
        slots=frame(slot_rows),
        waits=frame(link_rows + slot_rows, "total_seconds", total),
        routes=frame(
            [{"stages": [*k]} | counts(v) for k, v in routes.items()], "sequences", sequences
        ),
        deviations=frame(jumps, "sequences", sequences),
        examples=frame(examples),
        notes=("A note with `--size` & <b>.",),
    )
