"""Runs power-grid-model and pandapower beside gridwolf, on the same flows, and prints the ratios.

    cargo build --release
    pip install power-grid-model pandapower
    python benches/peers.py case136ma.m

The paper's 33-bus feeder is always measured. Each network that is named is measured too, under the paper's
24 load factors with daily switching. Every solver's answers are checked against the f64 reference.
"""

import argparse
import statistics
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import peer_solvers
import peer_workload
from command import PAPER_FEEDER, gridwolf, paper_day
from peer_workload import Answers, Workload

MAX_LOSS_SHARE = 1e-4
MAX_DEVIATION_PU = 1e-5


def check(solver: str, loss_share: float, deviation_pu: float) -> None:
    if not (loss_share <= MAX_LOSS_SHARE and deviation_pu <= MAX_DEVIATION_PU):
        raise SystemExit(f"{solver} is off the reference by {loss_share:.1e} of the loss and {deviation_pu:.1e} pu")


def show(what: str, solver: str, rate: float, peer_rate: float) -> None:
    print(f"| {what} | {solver} | {rate:,.0f} | {rate / peer_rate:.3g} |", flush=True)


def compare(options: argparse.Namespace, network: Path, switching: str) -> tuple[Workload, float]:
    """Prints the rows of one feeder, and returns its workload and power-grid-model's rate on it."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = paper_day(network, Path(folder))
        flags = ["--switching", switching, "--population", options.population, "--seconds", options.seconds]
        ours = gridwolf("bench", scenario, *flags, "--out", folder, "--workload")
        work = peer_workload.read(Path(folder) / "workload.json")
    peer_rate, answers = peer_solvers.power_grid_model(work, options.repeats)
    check("power-grid-model", *answers.distance(work.reference))
    what = f"{ours['buses']} buses, {switching}"
    show(what, "power-grid-model", peer_rate, peer_rate)
    for row in (row for row in ours["results"] if row["chosen"]):
        solver = f"`{row['backend']}` ({row['device']})"
        check(solver, row["error"]["loss"] + row["error"]["disputed"], row["error"]["deviation_pu"])
        show(what, solver, row["flows_per_second"], peer_rate)
    return work, peer_rate


def whole_solve(options: argparse.Namespace, switching: str) -> float:
    """The flows of a whole process over its wall time, as the median of several."""
    rates = []
    for seed in range(1, 5 * options.repeats + 1):
        start = time.perf_counter()
        result = gridwolf("solve", "--no-refine", "--switching", switching, "--seed", seed)
        rates.append(result["flows"] / (time.perf_counter() - start))
    return float(statistics.median(rates))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path, help="more feeders to measure")
    parser.add_argument("--population", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=1.0, help="how long each of our backends is timed")
    parser.add_argument("--repeats", type=int, default=3, help="how often power-grid-model is timed")
    options = parser.parse_args()

    print(f"power-grid-model {version('power-grid-model')}, pandapower {version('pandapower')}\n")
    print("| flows | solver | flows a second | times power-grid-model |\n|---|---|---|---|")
    for switching in ("daily", "hourly"):
        work, peer_rate = compare(options, PAPER_FEEDER, switching)
        show(f"33 buses, {switching}", "a whole `solve --no-refine`", whole_solve(options, switching), peer_rate)
    schedules = min(2, options.population)
    rate, answers = peer_solvers.pandapower_runpp(work, schedules)
    truth = Answers(work.reference.loss_kw[:schedules], work.reference.deviation_pu[:schedules])
    check("pandapower", *answers.distance(truth))
    show("33 buses, hourly", "pandapower", rate, peer_rate)
    for network in options.networks:
        compare(options, network, "daily")


if __name__ == "__main__":
    main()
