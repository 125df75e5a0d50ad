"""Makes the quality tables of docs/refinement-figures.md: `gridwolf solve` over seeds, against the best values known."""

import argparse
import csv
import json
from dataclasses import dataclass
from pathlib import Path

from command import PROJECT, gridwolf

BEST_KNOWN = PROJECT / "data" / "paper" / "best-known"
# The known values are rounded to six decimals.
ROUNDING = 1e-6


@dataclass
class Row:
    """One line of a table: what to run, and the figure of the result to compare."""

    labels: list[str]
    flags: list[str]
    key: str
    known: float
    must_be_feasible: bool = False


def paper_rows() -> list[Row]:
    rows = []
    for path in sorted(BEST_KNOWN.glob("*.json")):
        case, switching, limits = path.stem.split(".")
        flags = ["--case", case, "--switching", switching, "--limits", limits]
        known = json.loads(path.read_text())["objective"]
        rows.append(Row([f"`{case}`", switching, limits], flags, "objective", known, limits == "enforce"))
    # A budget that a daily schedule keeps must do at least as well as the best of those.
    daily = json.loads((BEST_KNOWN / "full.daily.ignore.json").read_text())["objective"]
    flags = ["--limits", "ignore", "--max-switch-operations", "16"]
    return [*rows, Row(["`full`", "hourly, 16 operations", "ignore"], flags, "objective", daily)]


def network_rows(table: Path) -> list[Row]:
    with table.open(newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["best_known_loss_kw"]]
    return [
        Row(
            [f"`{Path(line['file']).name}`", f"{int(line['buses']):,}"],
            [str(table.parent / line["file"]), "--limits", "ignore"],
            "loss_kwh",
            float(line["best_known_loss_kw"]),
        )
        for line in sorted(lines, key=lambda line: int(line["buses"]))
    ]


def print_table(heads: list[str], rows: list[Row], seeds: int) -> None:
    heads = [*heads, "best known", "best", "worst", "seeds equal or better"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        results = [gridwolf("solve", *row.flags, "--seed", seed, "--backend", "cpu") for seed in range(1, seeds + 1)]
        values = [result[row.key] for result in results]
        valid = [result[row.key] for result in results if result["feasible"] or not row.must_be_feasible]
        reached = sum(value <= row.known + ROUNDING for value in valid)
        digits = 6 if row.key == "objective" else 3
        figures = [f"{value:.{digits}f}" for value in (row.known, min(values), max(values))]
        print(f"| {' | '.join([*row.labels, *figures])} | {reached} of {seeds} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--networks",
        type=Path,
        metavar="CSV",
        help="a table with the columns file (relative to it), buses and best_known_loss_kw",
    )
    parser.add_argument("--no-paper", action="store_true", help="leave out the paper's system")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this (default: 10)")
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    try:
        networks = network_rows(args.networks) if args.networks else []
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{args.networks}: cannot read file, buses and best_known_loss_kw: {error}")
    if not args.no_paper:
        print_table(["case", "switching", "limits"], paper_rows(), args.seeds)
    if networks:
        print_table(["network", "buses"], networks, args.seeds)


if __name__ == "__main__":
    main()
