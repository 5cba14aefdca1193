"""Made-up logs with known flows in them."""

import random
from collections.abc import Iterator

from squishdb.model.flow import Flow, is_optional, repeats
from squishdb.model.flow_text import parse

SIX = ["a {b, c, d} e", "f g+ h", "i (j k)+ l", "m n (o p q)?", "r [s|t] u? v", "w {A B, C D} x"]


def _times(mark: str, rng: random.Random, present: float) -> int:
    times = int(not is_optional(mark) or rng.random() < present)
    while times and repeats(mark) and rng.random() < 0.5:
        times += 1
    return times


def occurrence(flow: Flow[str], rng: random.Random, present: float = 0.5) -> Iterator[str]:
    """What is optional is there with the chance `present`."""
    for step in flow:
        for _ in range(_times(step.mark, rng, present)):
            branches = [
                [rng.choice(s.events) for s in branch for _ in range(_times(s.mark, rng, present))]
                for branch in step.branches
            ]
            while branches := [branch for branch in branches if branch]:
                yield rng.choice(branches).pop(0)


def planted(
    texts: list[str],
    times: int,
    noise: list[str],
    seed: int = 0,
    present: float = 0.5,
    strays: float = 0.1,
) -> list[list[str]]:
    """Each flow so many times, among as many events of noise, of which some stray inside."""
    rng, units = random.Random(seed), []
    for flow in [parse(text) for text in texts] * times:
        events = list(occurrence(flow, rng, present))
        unit = events[:1]
        for event in events[1:]:
            unit += [rng.choice(noise)] * (rng.random() < strays) + [event]
        units += [unit, *([rng.choice(noise)] for _ in range(2 * len(events) - len(unit)))]
    rng.shuffle(units)
    return [[e for unit in units[i : i + 40] for e in unit] for i in range(0, len(units), 40)]


def six(times: int = 300, seed: int = 0) -> list[list[str]]:
    return planted(SIX, times, [f"n{i}" for i in range(50)], seed)


def rules(seed: int = 0) -> tuple[list[str], list[list[str]]]:
    """Twenty rules whose tails follow three times in four, in 10,000 events over 500 symbols."""
    symbols = [f"e{i}" for i in range(500)]
    drawn = random.Random(seed).sample(symbols, 100)
    texts = ["{} {} ({} {} {})?".format(*drawn[i : i + 5]) for i in range(0, 100, 5)]
    return texts, planted(texts, 59, symbols, seed, present=0.75)


def process(events: int = 260_000, seed: int = 0) -> list[list[str]]:
    """Loan applications: 36 kinds of event in three strands that interleave and may break off."""
    strands = [
        "submit check (preaccept accept)? {finalise, review} [approve|decline|cancel] archive?",
        "(select create send return?)+ [sign|refuse|lapse] {register, activate}?",
        "plan (open close)+ queue (dial note? hang)+ (assess verify)* (ask answer)* "
        "(flag inspect clear)? {file, bill, thank?}",
    ]
    rng, flows, log = random.Random(seed), [parse(text) for text in strands], []
    while events > 0:
        running = [list(occurrence(flow, rng)) for flow in flows[:: rng.choice([1, 1, 2])]]
        case = [running[0].pop(0)]
        while (running := [strand for strand in running if strand]) and rng.random() > 0.01:
            case.append(rng.choices(running, [len(strand) for strand in running])[0].pop(0))
        log.append(case)
        events -= len(case)
    return log
