"""Times the flows of a day under one topology after another, in OpenDSS and on one thread of the `cpu` backend.

    cargo build --release
    python benches/opendss_flows.py MASTER...

It needs OpenDSSDirect.py. Controls are off, the loads follow the paper's factors, and both solve to 1e-6 pu. OpenDSS
factorises once for each topology, starts each flow from the one before, and hands over its loss and its voltages. It
fails if the two disagree on a loss.
"""

import json
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import opendssdirect
from command import gridwolf, paper_day

REPEATS = 3
FLAGS = ["--controls", "off", "--quiet"]


def opendss_day(engine: Any, before: set[str], opened: set[str], factors: list[float]) -> list[float]:
    """The loss of each step in kW."""
    for line in before ^ opened:
        action = "open" if line in opened else "close"
        engine.Text.Commands(f'enable "line.{line}"\n{action} "line.{line}" 1\n{action} "line.{line}" 2')
    losses_kw = []
    for factor in factors:
        engine.Solution.LoadMult(factor)
        engine.Solution.SolveSnap()
        engine.Circuit.AllBusMagPu()
        losses_kw.append(engine.Circuit.Losses()[0] / 1e3)
    return losses_kw


def rates(master: Path, scenario: Path) -> tuple[int, list[tuple[float, float]]]:
    """The buses, and for each turn the flows a second of OpenDSS and of gridwolf."""
    factors = json.loads(scenario.read_text())["load"]
    search = ["--switching", "hourly", "--limits", "ignore", "--iterations", 2, "--no-refine"]
    found, normal = gridwolf("solve", scenario, *search, *FLAGS), gridwolf("flow", master, *FLAGS)
    names = found["names"]["branches"]
    states = [{names[str(line)] for line in opened} for opened in [normal["open"], *found["schedule"]["open"]]]
    engine = opendssdirect.dss.NewContext()
    engine.Text.Commands(f'redirect "{master}"\nset controlmode=off mode=snapshot tolerance=1e-6 maxiterations=200')
    turns = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        days = [opendss_day(engine, *pair, factors) for pair in zip(states, states[1:] + states[:1], strict=True)]
        theirs = len(days) * len(factors) / (time.perf_counter() - start)
        if not all(math.isclose(days[at][at], step["loss_kw"], rel_tol=1e-3) for at, step in enumerate(found["steps"])):
            raise SystemExit(f"{master}: OpenDSS and gridwolf disagree on a loss")
        batches = ["--backend", "cpu", "--threads", 1, "--switching", "daily", "--population", 100]
        turns.append((theirs, gridwolf("bench", scenario, *batches, *FLAGS)["results"][0]["flows_per_second"]))
    return normal["buses"], turns


def main() -> None:
    print("| circuit | buses | OpenDSS | `cpu` | times as fast |\n|" + "---|" * 5)
    for master in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder:
            buses, turns = rates(master, paper_day(master, Path(folder)))
        theirs, ours = (statistics.median(side) for side in zip(*turns, strict=True))
        least, median, most = sorted(own / other for other, own in turns)
        cells = [f"{buses:,}", f"{theirs:,.0f}", f"{ours:,.0f}", f"{median:.0f} ({least:.0f} to {most:.0f})"]
        print(f"| {master.parent.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
