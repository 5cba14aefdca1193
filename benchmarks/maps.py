"""Maps: their quality beside pm4py's miners, and their speed."""

import argparse
import json
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

import squishdb as api
from benchmarks import planted_process
from benchmarks.measure import measure, print_table, squishdb
from benchmarks.runs import Bench, bench, parser, whole_hdfs
from benchmarks.synthetic import Sequences

_PROCESSES = "Sepsis", "Receipt", "Incidents", "Loans"
_PEERS = {"Inductive Miner": "inductive", "Split Miner": "split"}
_PATIENCE = 40


def judged(judge: str, model: Path, database: Path) -> str:
    command = [*shlex.split(judge), str(model), str(database)]
    try:
        printed = subprocess.check_output(command, timeout=_PATIENCE, stderr=subprocess.DEVNULL)
    except subprocess.SubprocessError:
        return "not judged"
    figures = json.loads(printed)
    return f"{figures['fitness']:.3f} / {figures['precision']:.3f}"


def quality(runner: Bench, arguments: argparse.Namespace) -> Iterator[list[object]]:
    sources: dict[str, str | Sequences] = {name: name for name in _PROCESSES}
    for name, source in (sources | {"Planted": list(planted_process.cases(2000))}).items():
        path = runner.mine(runner.ingest(source), "--mode", "map").path
        model, events = path.with_suffix(".pnml"), path.with_suffix(".csv")
        api.open(path).map(model)
        row: list[object] = [name, judged(arguments.judge, model, path)]
        rows = "SELECT sequence_id, event FROM events ORDER BY sequence_id, pos"
        api.open(path).sql(rows).write_csv(events)
        for miner in _PEERS.values() if arguments.pm4py else ():
            script = Path(__file__).with_name("pm4py_miners.py")
            measure(arguments.pm4py, "-P", script, miner, events, model)
            row.append(judged(arguments.judge, model, path))
        yield row


def speed(runner: Bench) -> Iterator[list[object]]:
    """Of `map PAGE` on data that have no map yet."""
    sources: dict[str, str | Sequences] = {name: name for name in (*_PROCESSES, "Ecom", "FIFA")}
    sources |= {"Planted": list(planted_process.cases(85_000)), "HDFS": whole_hdfs(runner.data)}
    for name, source in sources.items():
        path = runner.ingest(source)
        process = squishdb("map", path.with_suffix(".html"), "--db", path)
        runner.check(path)
        facts = """
            SELECT (SELECT count(*) FROM events), patterns, gain_bits / baseline_bits, seconds
            FROM runs
        """
        events, stages, saved, mining = api.open(path).sql(facts).row(0)
        times = f"{process.seconds:.1f}", f"{mining:.1f}", f"{process.megabytes:,.0f}"
        yield [name, f"{events:,}", stages, f"{saved:.0%}", *times]


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "--judge",
        metavar="COMMAND",
        help="gets a PNML file and a database, and prints `fitness` and `precision` as JSON",
    )
    options.add_argument("--pm4py", metavar="PYTHON", help="a Python that has pm4py")
    options.add_argument("--only", choices=["quality", "speed"])
    arguments = options.parse_args()
    with bench(arguments) as runner:
        runner.mine([["a", "b"], ["c"]] * 20, "--mode", "map")  # compiles the kernels for maps
        if arguments.judge and arguments.only != "speed":
            peers = _PEERS if arguments.pm4py else ()
            print_table(["Fitness / precision", "squishdb", *peers], quality(runner, arguments))
        if arguments.only != "quality":
            header = ["Data", "Events", "Stages", "Bits saved", "Seconds", "Of those, mining", "MB"]
            print_table(header, speed(runner))


if __name__ == "__main__":
    main()
