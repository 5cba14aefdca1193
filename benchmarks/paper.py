"""squishdb on the paper's experiments, beside the paper's gains. compare.py has the times."""

from collections.abc import Iterator

from benchmarks.measure import print_table
from benchmarks.runs import PAPER_GAINS, Bench, bench, parser
from benchmarks.synthetic import planted


def real_data(runner: Bench) -> Iterator[list[object]]:
    for name, quoted in PAPER_GAINS.items():
        for search, mode in [*(("refined", mode) for mode in quoted), ("paper", "choice")]:
            mined = runner.mine(name, "--search", search, "--mode", mode, "--budget", "10m")
            gain = mined.run["gain_bits"]
            yield [
                name,
                search,
                mode,
                mined.run["status"],
                f"{mined.run['baseline_bits']:,.1f}",
                f"{gain:,.0f}",
                f"{quoted[mode]:,}",
                f"{gain / quoted[mode]:.1%}",
            ]


def generated_data(runner: Bench) -> Iterator[list[object]]:
    for name, count in {"Indep": 0, "Plant-10": 10, "Plant-50": 50}.items():
        sequences, patterns = planted(count)
        found = runner.mine(sequences).most_used()
        yield [name, count, len(found), sum(pattern in found for pattern in patterns)]


def main() -> None:
    with bench(parser(__doc__).parse_args()) as runner:
        header = "Data|Search|Mode|Status|Baseline|Gain|Paper (quoted)|Ratio"
        print_table(header.split("|"), real_data(runner))
        print_table(["Data", "Planted", "Found", "Exactly"], generated_data(runner))


if __name__ == "__main__":
    main()
