"""Makes the tables of docs/proof-figures.md: the gap that `gridwolf solve --prove` reaches, and how long it all takes."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

from command import gridwolf
from quality import Row, network_rows, paper_rows


def proven_gap(result: Any) -> str:
    """The gap of a result with a proof, rounded up."""
    gap = result["proof"]["gap"]
    return "none" if gap is None else f"{math.ceil(1e5 * gap) / 1e3:.3f} %"


def print_table(heads: list[str], rows: list[Row], seconds: float) -> None:
    heads = [*heads, "objective", "lower bound", "gap", "status", "relaxations", "seconds"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        start = time.perf_counter()
        result = gridwolf("solve", *row.flags, "--backend", "cpu", "--prove", "--time-limit", seconds)
        proof, elapsed = result["proof"], time.perf_counter() - start
        bound = "none" if proof["lower_bound"] is None else f"{proof['lower_bound']:.6f}"
        figures = [f"{result['objective']:.6f}", bound, proven_gap(result), f"`{proof['status']}`"]
        print(f"| {' | '.join([*row.labels, *figures])} | {proof['relaxations']:,} | {elapsed:.1f} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=Path, metavar="CSV", help="a table of networks, as for quality.py")
    parser.add_argument("--no-paper", action="store_true", help="leave out the paper's system")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="for each row (default: 60)")
    args = parser.parse_args()
    try:
        networks = network_rows(args.networks) if args.networks else []
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{args.networks}: cannot read file, buses and best_known_loss_kw: {error}")
    if networks:
        print_table(["network", "buses"], networks, args.time_limit)
    if not args.no_paper:
        others = [
            (["`full`, loss weight 1", "hourly", "ignore"], ["--limits", "ignore", "--loss-weight", "1"]),
            (["`dsr`", "hourly", "enforce"], ["--case", "dsr"]),
        ]
        rows = paper_rows() + [Row(labels, flags, "objective", float("nan")) for labels, flags in others]
        print_table(["case", "switching", "limits"], rows, args.time_limit)


if __name__ == "__main__":
    main()
