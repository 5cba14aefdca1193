"""What `map` does with a map that is unfinished."""

import pytest

FORKS = ["abc", "acb", "add", "ad", "e"] * 20


def interrupt(db, iteration):
    def stop(progress):
        if progress.iteration == iteration:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        db.mine(mode="map", size=8, progress=stop)


def statuses(db):
    return db.runs()["run_id", "status"].rows()


@pytest.fixture
def forks(db):
    db.ingest([list(each) for each in FORKS])
    return db


@pytest.mark.parametrize("iteration", [1, 2])
def test_an_interrupted_map_is_finished(forks, cli, iteration):
    interrupt(forks, iteration)
    assert "Continuing run 1" in cli("map").stderr
    assert statuses(forks) == [(1, "converged")]
    resumed = forks.map()
    forks.mine(mode="map", size=8, new=True)
    assert forks.map().equals(resumed)


def test_a_limit_is_kept_until_the_run_is_interrupted(forks, cli):
    forks.mine(mode="map", size=8, iterations=2)
    assert "unfinished: it is iteration 2 of run 1" in cli("map").stderr
    assert statuses(forks) == [(1, "paused")]
    interrupt(forks, 3)
    assert "unfinished" not in cli("map").stderr
    assert statuses(forks) == [(1, "converged")]


def test_a_map_that_is_named_busy_or_read_only_is_drawn_as_it_stands(forks, path, caplog):
    interrupt(forks, 2)
    named = forks.map(run=1)
    with forks._store.lock():
        assert forks.map().equals(named)
    path.chmod(0o444)
    assert forks.map().equals(named)
    assert statuses(forks) == [(1, "paused")]
    assert caplog.text.count("This map is unfinished") == 3
