"""`ingest` suggests the --hide or --rename that would help, and only then."""

import json
import random
import shlex
import uuid

import pytest

PAGES = ["/", "/cart", "/pay", "/api/list.json", "/product/new"]


def suggested(db, draw):
    rng = random.Random(0)
    visits = [[e for _ in range(4) for e in (rng.choice(PAGES), *draw(rng))] for _ in range(60)]
    warnings = [each for each in db.ingest(visits).warnings if "drown" in each]
    return shlex.split(warnings[0].rpartition("add: ")[2]) if warnings else []


@pytest.mark.parametrize(
    ("draw", "others"),
    [
        (lambda r: ["/a.css", f"/app.js?v={r.randrange(9)}", f"/i/{r.randrange(99)}.PNG"], []),
        (lambda r: ["it's alive"] * 9, []),
        (lambda r: [f"/product/{r.randrange(500)}"], ["/product/ID"]),
        (
            lambda r: [f"/product/{r.randrange(99)}{r.choice(['', '/reviews'])}", "/a.css"],
            ["/product/ID", "/product/ID/reviews"],
        ),
        (lambda r: [f"/view?id={uuid.UUID(int=r.getrandbits(128))}"], ["/view?id:ID"]),
    ],
)
def test_the_suggestion_works_as_printed(cli, db, draw, others):
    paths = json.loads(cli("paths", "--json", *suggested(db, draw)).stdout)
    assert {event for row in paths for event in row["path"]} == {*PAGES, *others}


@pytest.mark.parametrize(
    "draw",
    [
        lambda r: [],
        lambda r: ["/logo.png"] * (r.random() < 0.1),
        lambda r: [f"step {r.randrange(12)}"],
        lambda r: [str(r.randrange(500))],
        lambda r: ["work"] * 2,
    ],
)
def test_an_ordinary_log_gets_none(scratch, draw):
    assert suggested(scratch, draw) == []
