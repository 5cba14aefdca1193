"""Timing whole processes, and printing what was measured."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    """Peak resident memory."""
    output: str
    """Standard output and standard error."""
    cpu_seconds: float


# A process inherits its parent's peak memory as its own, so a small one starts the command.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
cpu = usage.ru_utime + usage.ru_stime
print("\\n", time.perf_counter() - start, usage.ru_maxrss, cpu, end="")
sys.exit(os.waitstatus_to_exitcode(status))
"""


def measure(*command: object) -> Measured:
    """Run a command to its end. It must succeed."""
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise SystemExit(f"{command} ended with {done.returncode}:\n{done.stdout}")
    output, seconds, peak, cpu = done.stdout.rsplit(" ", 3)
    megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Measured(float(seconds), megabytes, output, float(cpu))


def squishdb(*arguments: object) -> Measured:
    return measure(sys.executable, "-m", "squishdb", *arguments)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
