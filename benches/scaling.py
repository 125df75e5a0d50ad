"""How gridwolf's time and memory grow with the pack and with the feeder.

    cargo build --release
    python benches/scaling.py case136ma.m larger.m

Each network that is named is measured under the paper's 24 load factors, with daily switching.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from command import BINARY, PAPER_FEEDER, gridwolf, paper_day

ITERATIONS = 30


def by_wolves(population: int) -> None:
    flags = ["--switching", "daily", "--backend", "cpu", "--population", population, "--iterations", ITERATIONS]
    start = time.perf_counter()
    command = [str(BINARY), "solve", "--no-refine", "--json", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    microseconds = 1e6 * (time.perf_counter() - start) / (population * result["search"]["iterations"])
    print(f"| {population:,} | {microseconds:.2f} | {usage.ru_maxrss / 1024:.0f} |", flush=True)


def by_buses(network: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = gridwolf("bench", paper_day(network, Path(folder)), "--backend", "cpu", "--population", 200)
    row = bench["results"][0]
    nanoseconds = 1e9 / row["flows_per_second"] / bench["buses"]
    print(f"| {bench['buses']:,} | {row['flows_per_second']:,.0f} | {row['mean_sweeps']:.1f} | {nanoseconds:.2f} |")


def main() -> None:
    print("| wolves | µs for each wolf and iteration | peak memory (MiB) |\n|---|---|---|")
    for population in (1000, 10_000, 100_000):
        by_wolves(population)
    print("\n| buses | flows a second | sweeps | ns for each flow and bus |\n|---|---|---|---|")
    for network in [PAPER_FEEDER, *map(Path, sys.argv[1:])]:
        by_buses(network)


if __name__ == "__main__":
    main()
