"""squishdb, GoKrimp and prefixspan side by side: a table, and a plot of gain against time."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from benchmarks.measure import print_table
from benchmarks.peers import run_peer
from benchmarks.runs import FIGURES, PAPER_GAINS, Bench, bench, parser

PAPER_RUNS = {"Sign": (93, 103), "Gazelle": (605, 159 * 60), "JMLR": (334, 420 * 60)}
"""Patterns and seconds in choice mode, quoted from table 2 of the paper."""

OURS = {
    "squishdb": ([], "#0072b2"),
    "squishdb `--max-gap 16`": (["--max-gap", "16"], None),
    "squishdb `--search paper`": (["--search", "paper"], "#e69f00"),
}
PEERS = {"GoKrimp": ("#009e73", "s"), "prefixspan": ("#cc79a7", "^")}


def compare(runner: Bench, name: str, cap: float, axes: Axes) -> Iterator[list[object]]:
    for miner, (options, colour) in OURS.items():
        mined = runner.mine(name, *options, "--budget", f"{cap}s")
        if colour:
            axes.plot(
                *zip(*mined.history(), strict=True),
                ".-",
                color=colour,
                label=miner.replace("`", ""),
            )
        yield [name, miner, *mined.figures]
    for miner, (colour, marker) in PEERS.items():
        peer = run_peer(miner, runner.ingest(name), cap)
        if peer.patterns is None:
            yield [name, miner, "not finished", "", "", f"{cap:g}", ""]
            continue
        axes.plot(peer.seconds, peer.gain_bits, marker, color=colour, label=miner)
        yield [
            name,
            miner,
            "finished",
            peer.patterns,
            f"{peer.gain_bits:,.0f}",
            f"{peer.seconds:.1f}",
            "",
        ]
    (patterns, seconds), gain = PAPER_RUNS[name], PAPER_GAINS[name]["choice"]
    axes.plot(seconds, gain, "D", color="black", fillstyle="none", label="the paper (quoted)")
    yield [name, "the paper (quoted)", "converged", patterns, f"{gain:,}", f"{seconds:,}", ""]
    axes.set(title=name, xscale="log", xlabel="seconds", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--cap", type=float, default=120, help="seconds for each miner")
    options.add_argument("--plot", type=Path, default=Path("gain.png"), help="the picture to write")
    arguments = options.parse_args()
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = dict(zip(PAPER_RUNS, figure.subplots(1, len(PAPER_RUNS)), strict=True))
    with bench(arguments) as runner:
        rows = (
            row for name in panels for row in compare(runner, name, arguments.cap, panels[name])
        )
        print_table(["Data", "Miner", *FIGURES], rows)
    legend = {line.get_label(): line for axes in panels.values() for line in axes.get_lines()}
    figure.legend(
        legend.values(), map(str, legend), loc="outside lower center", ncols=5, frameon=False
    )
    figure.supylabel("gain in bits", fontsize="medium")
    figure.savefig(arguments.plot, dpi=110)


if __name__ == "__main__":
    main()
