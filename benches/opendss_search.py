"""Counts the seeds on which `solve` reaches the best known loss of OpenDSS circuits, with controls off and limits ignored.

    cargo build --release
    python benches/opendss_search.py OPTIMA.csv

The table has a row for each circuit: its `file`, relative to the table, and its `best_loss_kw`.
"""

import csv
import statistics
import sys
import time
from pathlib import Path

from command import gridwolf

SEEDS = range(1, 11)
TOLERANCE = 1e-6


def main() -> None:
    table = Path(sys.argv[1])
    print("| circuit | best known (kW) | worst seed (kW) | seeds that reach it | median seconds |\n|" + "---|" * 5)
    for row in csv.DictReader(table.read_text().splitlines()):
        master, best_kw, losses_kw, seconds = table.parent / row["file"], float(row["best_loss_kw"]), [], []
        for seed in SEEDS:
            start = time.perf_counter()
            found = gridwolf("solve", master, "--controls", "off", "--limits", "ignore", "--seed", seed, "--quiet")
            seconds.append(time.perf_counter() - start)
            losses_kw.append(found["loss_kwh"])
        reached = sum(loss_kw <= best_kw * (1 + TOLERANCE) for loss_kw in losses_kw)
        cells = [f"{best_kw:.4f}", f"{max(losses_kw):.4f}", str(reached), f"{statistics.median(seconds):.2f}"]
        print(f"| {master.parent.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
