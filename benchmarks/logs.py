"""Raw logs: how right the templates are, how fast beside drain3, and whether odd requests show."""

import argparse
import gzip
import re
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl
from drain3 import TemplateMiner
from drain3.masking import MaskingInstruction
from drain3.template_miner_config import TemplateMinerConfig

import squishdb
from benchmarks import measure, service_log
from benchmarks.service_log import NEW_ERROR, SKIPPED, SWAPPED

_KEY = r"req-\d+"
_MASKS = [rf"(?<![A-Za-z0-9]){each}(?![A-Za-z0-9])" for each in (r"\d+(\.\d+){3}", r"[-+]?\d+")]
"""Addresses and integers, which are what drain3's README masks."""
_EXPLANATIONS = {
    SKIPPED: r"1 usual step missing.*Charged",
    NEW_ERROR: r"today\.log:\d+\n.*Deadlock",
    SWAPPED: r"Out of order: .*Confirmation.* after .*Saved",
}


def grouping_accuracy(found: pl.Series, labelled: pl.Series) -> float:
    """The share of lines whose group holds exactly the lines of their labelled one."""
    both = pl.len().over("found", "labelled")
    right = (both == pl.len().over("found")) & (both == pl.len().over("labelled"))
    return pl.DataFrame({"found": found, "labelled": labelled}).select(right.mean()).item()


def drained(messages: Sequence[str], *, masks: bool) -> tuple[pl.Series, float, float]:
    """drain3's groups, seconds and CPU seconds. It is spared the file, the header and the time."""
    config = TemplateMinerConfig()
    config.masking_instructions = [MaskingInstruction(each, "*") for each in _MASKS if masks]
    miner, start, cpu = TemplateMiner(config=config), time.perf_counter(), time.process_time()
    groups = [miner.add_log_message(message)["cluster_id"] for message in messages]
    return pl.Series(groups), time.perf_counter() - start, time.process_time() - cpu


def events_by_line(log: Path, lines: int) -> pl.Series:
    """A line that became no event is a group of its own."""
    with squishdb.open() as db:
        db.ingest(log, sequence="none", keep="message")
        query = "SELECT log_line, event FROM events JOIN event_attributes USING (sequence_id, pos)"
        events = dict(db.sql(query).rows())
    return pl.Series([events.get(line, f"line {line}") for line in range(1, lines + 1)])


def labelled_logs(folder: Path, repeats: int, scratch: Path) -> Iterator[list[object]]:
    accuracies = []
    for log in sorted([*folder.glob("*.log"), *folder.glob("*.log.gz")]):
        name = log.name.removesuffix(".gz")
        labels = pl.read_csv(next(folder.glob(f"{name}_structured.csv*")), infer_schema=False)
        accuracy = grouping_accuracy(events_by_line(log, len(labels)), labels["EventId"])
        text = gzip.decompress(log.read_bytes()) if log.suffix == ".gz" else log.read_bytes()
        (scratch / name).write_bytes(
            b"".join((line + b"\n") * repeats for line in text.splitlines())
        )
        with squishdb.open(scratch / f"{name}.duckdb") as db:
            start = time.process_time()
            lines = db.ingest(scratch / name, sequence="none").events
            seconds = time.process_time() - start
        messages = labels["Content"].fill_null("").to_list()
        theirs = grouping_accuracy(drained(messages, masks=True)[0], labels["EventId"])
        # drain3 has no start-up to spread, and on some logs it slows down as they grow.
        messages *= 10
        costs = [drained(messages, masks=each)[2] / len(messages) for each in (True, False)]
        accuracies.append((accuracy, theirs))
        speeds = [f"{lines / seconds:,.0f}", *(f"{cost * lines / seconds:.1f}" for cost in costs)]
        yield [name, f"{accuracy:.1%}", f"{theirs:.1%}", *speeds]
    means = map(statistics.mean, zip(*accuracies, strict=True))
    yield ["Mean", *(f"{each:.1%}" for each in means), "", "", ""]


def large_logs(largest: int, scratch: Path) -> Iterator[list[object]]:
    """squishdb is a whole process. drain3 gets the messages of the smaller log."""

    def row(name: str, lines: int, seconds: float, cpu: float, memory: str = "") -> list[object]:
        return [
            name,
            f"{lines:,}",
            f"{seconds:.1f}",
            f"{cpu:.1f}",
            f"{lines / seconds:,.0f}",
            memory,
        ]

    for lines in (largest // 10, largest):
        log = scratch / f"{lines}.log"
        with log.open("w") as file:
            file.writelines(islice(service_log.lines(lines, seed=0), lines))
        if lines < largest:
            messages = [line.partition(" - ")[2] for line in log.read_text().splitlines()]
            yield row("drain3 with masks", lines, *drained(messages, masks=True)[1:])
            yield row("drain3 without", lines, *drained(messages, masks=False)[1:])
        ours = measure.squishdb("ingest", log, "--sequence-pattern", _KEY, "--db", f"{log}.duckdb")
        if f"{lines:,} events and 9 symbols" not in ours.output:
            raise SystemExit(f"The ingest did not read {lines:,} events:\n{ours.output}")
        yield row("squishdb", lines, ours.seconds, ours.cpu_seconds, f"{ours.megabytes:.0f}")


def odd_requests(scratch: Path) -> Iterator[list[object]]:
    oddities = {137: SKIPPED, 512: NEW_ERROR, 860: SWAPPED}
    usual, today = scratch / "usual.log", scratch / "today.log"
    usual.write_text("".join(service_log.lines(1000, seed=1)))
    today.write_text("".join(service_log.lines(1000, seed=2, oddities=oddities)))
    for mode in ("choice", "flow"):
        path = scratch / f"{mode}.duckdb"
        with squishdb.open(path) as model, squishdb.open() as db:
            model.ingest(usual, sequence_pattern=_KEY)
            model.mine(mode=mode)
            db.ingest(today, sequence_pattern=_KEY, like=path, keep="message")
            db.mine(mode=mode)
            yield [mode, "the same day", *(_verdict(db, *each) for each in oddities.items())]
            db.apply(model)
            yield [mode, "a usual day", *(_verdict(db, *each) for each in oddities.items())]


def _verdict(db: squishdb.Database, request: int, oddity: str) -> str:
    shown = db.show(sequence=service_log.key(request), width=300)
    [rank] = re.findall(r"ranks (\S+) of", shown)
    return f"{rank}, {'explained' if re.search(_EXPLANATIONS[oddity], shown) else 'NOT explained'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, nargs="?", help="with Loghub's NAME.log and NAME.log_structured.csv"
    )
    parser.add_argument("--repeats", type=int, default=250, help="of their lines, for the speed")
    parser.add_argument("--lines", type=int, default=10_000_000, help="of the larger made-up log")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        header = "Mode|Mined from|Rank of the skipped step|Of the new error|Of the swapped steps"
        measure.print_table(header.split("|"), odd_requests(scratch))
        if given.folder:
            header = "Log|Accuracy|drain3's|Lines a CPU second|Times drain3's with masks|Without"
            rows = labelled_logs(given.folder, given.repeats, scratch)
            measure.print_table(header.split("|"), rows)
        header = "Reader|Lines|Seconds|CPU seconds|Lines a second|MB"
        measure.print_table(header.split("|"), large_logs(given.lines, scratch))


if __name__ == "__main__":
    main()
