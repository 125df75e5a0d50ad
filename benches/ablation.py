"""Makes the table of what each part of refinement is worth, by switching the parts off in turn.

It needs a build that can do so: cargo build --release --features ablation
"""

import argparse
import json
import os
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from command import PAPER_FEEDER, PROJECT, gridwolf
from planted import plant
from quality import network_rows, paper_rows

PARTS = [
    *("annealing", "runners-up", "penalties", "every-tree", "budget"),
    *("joint", "near-misses", "cuts", "approach", "second-start"),
    *("sides", "rescue", "support", "siting-restarts"),
]
# A change of the objective under this share of it counts as none.
NOISE = 2e-6
MOST_BUSES = 1000

Problems = dict[str, list[object]]


@dataclass
class Answer:
    objective: float
    is_feasible: bool


def own_problems(folder: Path, planted: list[int]) -> Problems:
    """The paper's system, also under tighter limits, the examples, and some planted problems."""
    problems: Problems = {f"paper, {', '.join(row.labels)}": [*row.flags] for row in paper_rows()}
    problems["paper, `full`, hourly, 16 operations, enforce"] = ["--max-switch-operations", 16]
    paper = tomllib.loads(PAPER_FEEDER.with_name("scenario.toml").read_text())
    paper["network"] = "paper"
    for band in (0.952, 0.9525):
        path = folder / f"{band}.json"
        path.write_text(json.dumps(paper | {"limits": paper["limits"] | {"min_voltage_pu": band}}))
        problems[f"paper, from {band} pu"] = [path]
    for name in ("tariff", "depot", "volt-var", "siting"):
        problems[f"`{name}.toml`"] = [PROJECT / "examples" / f"{name}.toml"]
    for seed in planted:
        (folder / str(seed)).mkdir()
        problems[f"planted {seed}"] = plant(seed, folder / str(seed))
    return problems


def network_problems(table: Path) -> Problems:
    """Each network with no limit, and with a budget of operations."""
    problems: Problems = {}
    for row in network_rows(table):
        if int(row.labels[1].replace(",", "")) <= MOST_BUSES:
            problems[row.labels[0]] = [*row.flags]
            problems[f"{row.labels[0]}, 20 operations"] = [*row.flags, "--max-switch-operations", 20]
    return problems


def answer(arguments: list[object]) -> Answer:
    result = gridwolf("solve", *arguments, "--backend", "cpu", "--threads", 1)
    return Answer(result["objective"], result["feasible"] or "ignore" in arguments)


def solve_all(problems: Problems, without: str, jobs: int) -> tuple[dict[str, Answer], float]:
    """The answers, and the CPU seconds that they took."""
    os.environ["GRIDWOLF_WITHOUT"], start = without, os.times().children_user
    with ThreadPoolExecutor(jobs) as pool:
        answers = dict(zip(problems, pool.map(answer, problems.values()), strict=True))
    return answers, os.times().children_user - start


def row(part: str, whole: dict[str, Answer], cut: dict[str, Answer], time_share: float) -> str:
    lost = [name for name in whole if whole[name].is_feasible and not cut[name].is_feasible]
    both = [name for name in whole if whole[name].is_feasible and cut[name].is_feasible]
    rises = {name: (cut[name].objective - whole[name].objective) / abs(whole[name].objective) for name in both}
    worst = max(both, key=rises.__getitem__)
    cells = [
        part,
        len(lost),
        sum(rise > NOISE for rise in rises.values()),
        sum(rise < -NOISE for rise in rises.values()),
        f"{100 * rises[worst]:.3f} % ({worst})" if rises[worst] > NOISE else "none",
        f"{time_share:.2f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="further scenarios")
    parser.add_argument("--networks", type=Path, metavar="CSV", help="benchmark feeders, as for quality.py")
    parser.add_argument("--planted", nargs="*", type=int, default=range(40), help="their seeds (default: 0 to 39)")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="switch off only these")
    parser.add_argument("--jobs", type=int, default=2, help="problems solved at a time (default: 2)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        problems = own_problems(Path(folder), list(args.planted))
        problems |= network_problems(args.networks) if args.networks else {}
        problems |= {f"`{path.parent.name}/{path.name}`": [path] for path in args.scenarios}
        whole, whole_seconds = solve_all(problems, "", args.jobs)
        print(f"{len(problems)} problems take {whole_seconds:.0f} CPU seconds.\n")
        print("| without | no longer feasible | worse | better | largest rise | time |\n|---|---|---|---|---|---|")
        for part in args.parts:
            cut, seconds = solve_all(problems, part, args.jobs)
            print(row(part, whole, cut, seconds / whole_seconds), flush=True)


if __name__ == "__main__":
    main()
