"""Mining on a local Dask cluster against one process: gain, speed, memory and traffic."""

import logging
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

import squishdb as api
from benchmarks.measure import print_table
from benchmarks.runs import Bench, bench, parser
from benchmarks.synthetic import half_noise

ROUNDS = 3
MARKS = (15, 30, 60)
"""Seconds. The gain that one process has by then is what the workers must reach."""


def gains(runner: Bench) -> Iterator[list[object]]:
    for name in ("Gazelle", "JMLR", "Sign", "HDFS", "Ecom"):
        alone = runner.mine(name).run["gain_bits"]
        two, eight = (runner.mine(name, "--workers", n).run["gain_bits"] / alone for n in (2, 8))
        yield [f"Gain on {name}", f"{two:.1%} of one process's in 2 shards, {eight:.1%} in 8"]


def speed(runner: Bench) -> Iterator[list[object]]:
    """Each round times one process and the clusters back to back, since a machine's pace drifts."""

    def trace(workers: int | None, budget: int) -> list[api.Progress]:
        path, seen = runner.ingest("FIFA"), list[api.Progress]()
        api.open(path).mine(budget=budget, workers=workers, progress=seen.append)
        runner.check(path)
        return seen

    rounds, stolen = [], []
    for _ in range(ROUNDS):
        alone = trace(None, MARKS[-1])
        psutil.cpu_times_percent()  # the next call covers the time since this one
        two = trace(2, MARKS[-1])
        stolen.append(getattr(psutil.cpu_times_percent(), "steal", math.nan))
        # One worker shows what is owed to the cluster's scheme, and what to the second core.
        rounds.append((alone, {"two workers": two, "one": trace(1, MARKS[-1] * 3 // 2)}))
    for mark in MARKS:
        outcomes = (
            f"{name} {spread([speed_up(alone, seen[name], mark) for alone, seen in rounds], '.2f')}"
            for name in ("two workers", "one")
        )
        yield [f"FIFA, times as fast to one process's gain after {mark} s", ", ".join(outcomes)]
    yield ["Percent of CPU time that the host withheld from two workers", spread(stolen, ".0f")]


def speed_up(alone: list[api.Progress], cluster: list[api.Progress], mark: float) -> float:
    """It is 0 if the cluster never reached the gain that one process had at the mark."""
    gain = max(now.gain_bits for now in alone if now.seconds <= mark)
    return mark / min((now.seconds for now in cluster if now.gain_bits >= gain), default=math.inf)


def spread(values: list[float], style: str) -> str:
    """The median, and in brackets the range."""
    return f"{median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def peaks(path: Path, *options: str) -> tuple[float, float]:
    """The peak megabytes of the `mine` process and of its largest worker, sampled as it runs."""
    command = [sys.executable, "-m", "squishdb", "mine", "--new", *options, "--db", str(path)]
    driver = worker = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as miner:
        while miner.poll() is None:
            with suppress(psutil.Error):
                driver = max(driver, miner.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in miner.children())])
            time.sleep(0.05)
    if miner.returncode:
        raise SystemExit(f"{command} ended with {miner.returncode}")
    return driver / 1e6, worker / 1e6


def memory(runner: Bench) -> Iterator[list[object]]:
    """Idle is the peak on a thousand events."""
    tiny, large = runner.ingest(half_noise(1000)[0]), runner.ingest(half_noise(10_000_000)[0])
    alone = peaks(large)[0] - peaks(tiny)[0]
    idle, busy = peaks(tiny, "--workers", "8"), peaks(large, "--workers", "8")
    runner.check(large)
    for role, before, peak in zip(("the driver", "a worker"), idle, busy, strict=True):
        yield [
            f"Memory above idle of {role}, 10 million events in 8 shards",
            f"{peak - before:,.0f} MB: {(peak - before) / alone:.0%} of {alone:,.0f} MB alone",
        ]


class _Traffic(logging.Handler):
    bytes_moved = waited = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self.bytes_moved += getattr(record, "bytes_moved", 0)
        self.waited += getattr(record, "seconds_waited", 0)


def traffic(runner: Bench) -> Iterator[list[object]]:
    logger = logging.getLogger("squishdb")
    logger.setLevel(logging.DEBUG)
    for events in (1_000_000, 4_000_000):
        db, seen = api.open(runner.ingest(half_noise(events)[0])), _Traffic()
        logger.addHandler(seen)
        run = db.mine(workers=2)
        logger.removeHandler(seen)
        yield [
            f"An iteration on {events:,} events in 2 shards, mean of {run.iterations}",
            f"{seen.bytes_moved / 1e6 / run.iterations:,.0f} MB moved, "
            f"{seen.waited / run.iterations:.1f} s in the workers and "
            f"{(run.seconds - seen.waited) / run.iterations:.1f} s in the driver",
        ]


TRIALS = {trial.__name__: trial for trial in (gains, speed, memory, traffic)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TRIALS, help="run one trial")
    arguments = options.parse_args()
    with bench(arguments) as runner:
        runner.mine(half_noise(1000)[0], "--workers", 2)  # compiles the cluster's kernels
        chosen = [TRIALS[arguments.only]] if arguments.only else TRIALS.values()
        print_table(["Trial", "Outcome"], (row for trial in chosen for row in trial(runner)))


if __name__ == "__main__":
    main()
