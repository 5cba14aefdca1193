"""What stopping, killing, reading and saving cost a run."""

import logging
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import squishdb as api
from benchmarks.measure import print_table
from benchmarks.runs import Bench, bench, parser
from benchmarks.synthetic import half_noise, parallel, planted

COMMAND = [sys.executable, "-m", "squishdb"]
_KILLS = (
    ("Plant-10", 3, "--search thorough"),
    ("Receipt", 4, "--mode flow"),
    ("Sepsis", 4, "--mode map"),
    ("HDFS", 4, "--mode choice"),
    ("Sign", 4, "--mode interleaved"),
    ("Gazelle", 4, "--mode disjoint"),
    ("Gazelle", 3, "--search paper"),
    ("Parallel", 4, "--mode choice"),
)


def start_mining(path: Path, *options: str) -> subprocess.Popen[str]:
    command = [*COMMAND, "mine", *options, "--db", str(path)]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True
    )


def _result(path: Path) -> object:
    db = api.open(path)
    run = db.runs().row(-1, named=True)
    views = ("map_stages", "map_cover") if run["mode"] == "map" else ("patterns", "occurrences")
    return run["total_bits"], [db.sql(f"FROM {view} ORDER BY ALL").rows() for view in views]


def kills(runner: Bench) -> Iterator[list[object]]:
    """Kill each call at a random moment. A run that converges meanwhile is compared, and redone."""
    generated = {"Parallel": parallel(1_000_000)[0], "Plant-10": planted(10)[0]}
    rng = random.Random(0)
    for name, times, options in _KILLS:
        source, due, same = generated.get(name, name), times, []
        alone = runner.mine(source, *options.split())
        while due:
            path = runner.ingest(source)
            while True:
                with start_mining(path, *options.split()) as miner:
                    try:
                        miner.wait(rng.uniform(0.3, 0.8) * alone.process.seconds if due else None)
                        break
                    except subprocess.TimeoutExpired:
                        miner.kill()
                        due -= 1
            runner.check(path)
            same.append(_result(path) == _result(alone.path))
        yield [
            f"`kill -9` {times} times on {name}, with `{options}`",
            f"{sum(same)} of {len(same)} runs end as if undisturbed",
        ]


def stops(runner: Bench) -> Iterator[list[object]]:
    for name, budget in (("Sign", 2), ("FIFA", 10)):
        mined = runner.mine(name, "--budget", f"{budget}s")
        yield [
            f"`--budget {budget}s` on {name}",
            f"{mined.run['status']} after {mined.process.seconds:.2f} s",
        ]
    for number in (signal.SIGINT, signal.SIGTERM):
        with start_mining(mined.path) as miner:
            time.sleep(6)
            start = time.perf_counter()
            miner.send_signal(number)
        yield [
            f"{number.name} on FIFA",
            f"exit {miner.returncode} after {time.perf_counter() - start:.2f} s",
        ]


def worst_stop(path: Path, moments: Iterable[float]) -> float:
    """The most seconds that a new run takes to end after Ctrl-C at one of these moments."""
    waits = []
    for moment in moments:
        with start_mining(path, "--new") as miner:
            time.sleep(moment)
            start = time.perf_counter()
            miner.send_signal(signal.SIGINT)
        if miner.returncode == 130:
            waits.append(time.perf_counter() - start)
    return max(waits)


def large_stops(runner: Bench) -> Iterator[list[object]]:
    path, moments = runner.ingest(half_noise(10_000_000)[0]), range(2, 8)
    late = max(runner.mine(path, "--new", "--budget", f"{n}s").process.seconds - n for n in moments)
    yield ["Budgets of 2 to 7 s on 10 million events", f"exit at most {late:.1f} s late"]
    worst = worst_stop(path, (n - 0.5 for n in moments))
    yield ["SIGINT at six moments on those", f"exit after at most {worst:.1f} s"]


def reads(runner: Bench) -> Iterator[list[object]]:
    """Each query compares two views, so it would notice a checkpoint that is not whole."""
    whole = """
        SELECT CASE WHEN (SELECT coalesce(sum(usage), 0) FROM patterns)
            = (SELECT count(*) FROM occurrences) THEN 1 ELSE error('torn') END
    """
    path = runner.mine("FIFA", "--budget", "2s").path
    queries = [["sql", whole], ["patterns", "--top", "5"], ["runs"]]
    with start_mining(path) as miner:
        codes = [
            subprocess.run(
                [*COMMAND, *queries[i % 3], "--db", str(path)], capture_output=True
            ).returncode
            for i in range(100)
        ]
        during = "during" if miner.poll() is None else "during and after"
        miner.terminate()
    yield [f"100 reads {during} a run on FIFA", f"{sum(code != 0 for code in codes)} failed"]


class _Checkpoints(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.seconds: list[float] = []
        self.times: list[float] = []

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "checkpoint_seconds"):
            self.seconds.append(record.checkpoint_seconds)
            self.times.append(record.created)


def checkpoints(runner: Bench) -> Iterator[list[object]]:
    logger = logging.getLogger("squishdb")
    logger.setLevel(logging.DEBUG)
    for name in ("Sign", "Gazelle", "FIFA"):
        path, saved = runner.ingest(name), _Checkpoints()
        logger.addHandler(saved)
        run = api.open(path).mine(budget="1m")
        logger.removeHandler(saved)
        apart = max(later - earlier for earlier, later in pairwise(saved.times))
        yield [
            f"Checkpoints on {name}",
            f"{sum(saved.seconds) / run.seconds:.1%} of {run.seconds:.1f} s, at most {apart:.1f} s "
            f"apart; the file is {path.stat().st_size / 1e6:.1f} MB",
        ]


TRIALS = {trial.__name__: trial for trial in (stops, large_stops, checkpoints, reads, kills)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        rows = (row for name in arguments.only for row in TRIALS[name](runner))
        print_table(["Trial", "Outcome"], rows)


if __name__ == "__main__":
    main()
