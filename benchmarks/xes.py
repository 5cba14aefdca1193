"""Ingesting a gzipped XES file, beside rustxes reading the same file into a frame."""

import gzip
import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.measure import measure, squishdb

HEADER = "Attributes added|Seconds|rustxes' seconds|Ratio|Ratio of CPU seconds|MB|rustxes' MB"
_RUSTXES = "import sys, rustxes; print(len(rustxes.import_xes(sys.argv[1])[0]))"


def write_log(file: Path, events: int, added: int) -> None:
    """Shaped like the public log of road traffic fines: short traces, six attributes an event."""
    rng = random.Random(0)
    days = [f"{date(2000, 1, 1) + timedelta(day)}T00:00:00.000+01:00" for day in range(5000)]
    with gzip.open(file, "wt", compresslevel=3) as out:
        out.write('<?xml version="1.0" encoding="UTF-8" ?>\n<log xes.version="1.0">\n')
        while events:
            out.write(f'\t<trace>\n\t\t<string key="concept:name" value="A{events}"/>\n')
            for day in sorted(rng.sample(range(5000), min(events, rng.choice([2, 2, 3, 5, 5, 6])))):
                more = (f'\t\t\t<int key="more {i}" value="{day + i}"/>\n' for i in range(added))
                out.write(
                    f"\t\t<event>\n"
                    f'\t\t\t<float key="amount" value="{rng.randrange(900) / 10}"/>\n'
                    f'\t\t\t<string key="org:resource" value="{rng.randrange(150)}"/>\n'
                    f'\t\t\t<string key="concept:name" value="Step {rng.randrange(11)}"/>\n'
                    f'\t\t\t<string key="lifecycle:transition" value="complete"/>\n'
                    f'\t\t\t<date key="time:timestamp" value="{days[day]}"/>\n'
                    f'\t\t\t<int key="points" value="{day % 3}"/>\n'
                    f"{''.join(more)}\t\t</event>\n"
                )
                events -= 1
            out.write("\t</trace>\n")
        out.write("</log>\n")


def table(events: int) -> Iterator[list[object]]:
    """Each is a whole process. The second file has three times the attributes, and none is kept."""
    for added in (0, 12):
        with tempfile.TemporaryDirectory() as name:
            file = Path(name, "log.xes.gz")
            write_log(file, events, added)
            peer = measure(sys.executable, "-c", _RUSTXES, file)
            ours = squishdb("ingest", file, "--db", Path(name, "squish.duckdb"))
        if f"{events:,} events and" not in ours.output or str(events) not in peer.output:
            raise SystemExit(f"Not {events:,} events:\n{ours.output}\n{peer.output}")
        yield [
            added,
            f"{ours.seconds:.1f}",
            f"{peer.seconds:.1f}",
            f"{ours.seconds / peer.seconds:.2f}",
            f"{ours.cpu_seconds / peer.cpu_seconds:.2f}",
            f"{ours.megabytes:.0f}",
            f"{peer.megabytes:.0f}",
        ]
