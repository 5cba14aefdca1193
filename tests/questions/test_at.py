"""The log as it was at a time."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

import squishdb
from tests.support import ROOT

CLAIMS = pl.read_csv(ROOT / "examples" / "claims.csv", try_parse_dates=True)
TIME = next(name for name, kind in CLAIMS.schema.items() if kind == pl.Datetime)


def facts(selection, at=None):
    def read(selected):
        then = selected.at(at)
        log, events = then.log, [*then.outcomes.events, None]
        return (
            then.description,
            log.keys.to_list(),
            [log.names[symbol] for symbol in log.sequences.symbols],
            sorted(log.names),
            log.seconds.tolist(),
            then.column("channel").to_list(),
            [events[each] for each in then.outcome_of[then.numbers]],
        )

    return selection._scope.work(read)


@pytest.mark.parametrize("filters", [{}, {"lacking": "approve", "hide": "reject"}])
def test_filters_and_outcomes_know_nothing_of_later_events(scratch, filters):
    scratch.ingest(CLAIMS, keep=["channel"])
    with squishdb.open() as early:
        early.ingest(CLAIMS.filter(pl.col(TIME) <= datetime(2025, 3, 1)), keep=["channel"])
        assert facts(scratch.select(**filters), "2025-03-01") == facts(early.select(**filters))


@pytest.mark.parametrize(
    "at",
    ["2025-06-01", "2025-05-31T22:00Z", date(2025, 6, 1), datetime(2025, 5, 31, 22, tzinfo=UTC)],
)
def test_a_time_is_in_the_zone_unless_it_has_an_offset(scratch, at):
    scratch.ingest(CLAIMS.head(20), zone="Europe/Berlin")
    assert scratch._scope.work(lambda all: all.at(at).log.now) == np.datetime64("2025-05-31T22")


def test_an_event_that_still_lasted_ends_then(scratch):
    scratch.ingest(CLAIMS.head(1))
    log = scratch._scope.work(lambda all: all.log)
    lasting = replace(log, ends=log.times + np.timedelta64(9, "h"))
    assert lasting.until(log.times[0] + np.timedelta64(1, "h")).seconds.tolist() == [3600]


@pytest.mark.parametrize(("at", "fault"), [("soon", "not a time"), ("1999-01-01", "before the")])
def test_a_useless_time_is_refused(same_shop, at, fault):
    with pytest.raises(squishdb.OptionError, match=fault):
        same_shop._scope.work(lambda all: all.at(at))
