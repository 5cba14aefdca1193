"""Every question knows the same outcomes."""

from squishdb.store.settings import save_outcomes

LOG = [["open", "check", last] for last in ["pay"] * 9 + ["no:late"] * 6 + ["no:void"] * 5]


def endings(db, **filters):
    chosen = db.select(**filters)._scope.work(lambda selected: selected)
    names = [*chosen.outcomes.events, None]
    return [names[index] for index in chosen.outcome_of], chosen.outcomes.is_named


def test_outcomes_follow_new_names_and_outlast_hiding(scratch):
    scratch.ingest([*LOG, ["open"]])
    stored = [events[-1] for events in LOG] + [None]
    assert endings(scratch) == endings(scratch, hide="pay") == (stored, False)
    assert endings(scratch, hide="open")[0] == stored[:-1]
    assert endings(scratch, rename="no=no:*")[0] == ["pay"] * 9 + ["no"] * 11 + [None]
    assert endings(scratch, rename=["x=pay", "x=check"])[0] == stored


def test_named_outcomes_take_the_place_of_the_guess(scratch):
    scratch.ingest(LOG)
    assert not endings(scratch)[1]
    with scratch._store.write() as connection:
        save_outcomes(connection, ["pay", "gone"])
    assert endings(scratch) == (["pay"] * 9 + [None] * 11, True)
