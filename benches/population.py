"""Makes the tables of docs/algorithm-figures.md that say how far the wolves alone end from the best known loss."""

import argparse
import statistics
from collections.abc import Sequence
from pathlib import Path

from command import gridwolf
from quality import Row, network_rows

ALGORITHMS = ("egwo", "gwo", "pso", "de", "ga", "gwo-pso", "gwo-ga")
# A prior, the wolves, and the seeds. The largest pack takes minutes for each seed.
PACKS = (
    ("none", 100, 10),
    ("none", 1_000, 10),
    ("meshed", 100, 10),
    ("meshed", 1_000, 10),
    ("meshed", 5_000, 10),
    ("meshed", 100_000, 1),
)
# A prior, the wolves, and the iterations.
BUDGETS = (("none", 100, 100), ("meshed", 20, 20), ("meshed", 100, 100), ("meshed", 500, 100))
BUDGET_SEEDS = 10


def median_gap(network: Row, seeds: int, **settings: object) -> str:
    """How far the loss is above the best known, in per cent, over the seeds from 1."""
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
    losses = [
        gridwolf("solve", *network.flags, *flags, "--no-refine", "--backend", "cpu", "--seed", seed)[network.key]
        for seed in range(1, seeds + 1)
    ]
    return f"{100 * (statistics.median(losses) / network.known - 1):z.2f}"


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(cells: Sequence[str]) -> None:
    print_row(cells)
    print("|---" * len(cells) + "|")


def print_populations(networks: list[Row]) -> None:
    print_head(["prior", "wolves", "seeds", *(f"{network.labels[1]} buses" for network in networks)])
    for prior, wolves, seeds in PACKS:
        gaps = [median_gap(network, seeds, prior=prior, population=wolves, iterations=100) for network in networks]
        print_row([f"`{prior}`", f"{wolves:,}", str(seeds), *gaps])


def print_algorithms(networks: list[Row]) -> None:
    print_head(["buses", "prior", "wolves × iterations", *(f"`{algorithm}`" for algorithm in ALGORITHMS)])
    for network in networks:
        for prior, wolves, iterations in BUDGETS:
            budget = {"prior": prior, "population": wolves, "iterations": iterations}
            gaps = [median_gap(network, BUDGET_SEEDS, algorithm=algorithm, **budget) for algorithm in ALGORITHMS]
            print_row([network.labels[1], f"`{prior}`", f"{wolves} × {iterations}", *gaps])


def main() -> None:
    tables = {"populations": print_populations, "algorithms": print_algorithms}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables, help="EGWO against its population, or each algorithm at some budgets")
    parser.add_argument(
        "networks",
        type=Path,
        metavar="CSV",
        help="a table with the columns file (relative to it), buses and best_known_loss_kw",
    )
    parser.add_argument("--buses", type=int, nargs="+", help="take only the networks of these sizes")
    args = parser.parse_args()
    try:
        networks = network_rows(args.networks)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{args.networks}: cannot read file, buses and best_known_loss_kw: {error}")
    if args.buses:
        networks = [network for network in networks if network.labels[1] in {f"{buses:,}" for buses in args.buses}]
    if not networks:
        parser.error(f"{args.networks} has no such network with a best known loss")
    tables[args.table](networks)


if __name__ == "__main__":
    main()
