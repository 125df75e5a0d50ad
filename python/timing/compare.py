"""Times `Problem.evaluate` on 1,000 wolves in Python and in Rust, turn and turn about, on the same genes.

It also gives their rates as shares of `gridwolf bench`'s, which neither converts nor decodes genes.

Its argument is the program that `evaluate.rs` builds to, in the same profile as the installed package.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import gridwolf
import numpy as np

WOLVES = 1000
CALLS = 100


def bench_seconds() -> float:
    """Of one batch of as many schedules."""
    flags = ["--backend", "cpu", "--population", str(WOLVES), "--seconds", "0.5", "--json"]
    run = subprocess.run([sys.executable, "-m", "gridwolf", "bench", "paper", *flags], capture_output=True, check=True)
    return float(next(row["kernel_seconds"] for row in json.loads(run.stdout)["results"] if row["backend"] == "cpu"))


def main() -> None:
    problem = gridwolf.Problem("paper", backend="cpu")
    genes = np.random.default_rng(1).uniform(*problem.bounds, size=(WOLVES, problem.genes))
    layouts = {"Python, rows": genes, "Python, columns": np.asfortranarray(genes)}
    seconds: dict[str, list[float]] = {name: [] for name in ["Rust", *layouts]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "genes")
        genes.tofile(path)
        with subprocess.Popen([sys.argv[1], path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:
            assert rust.stdin and rust.stdout
            for _ in range(CALLS):
                print(file=rust.stdin, flush=True)
                spent, total = map(float, rust.stdout.readline().split())
                seconds["Rust"].append(spent)
                for name, layout in layouts.items():
                    start = time.perf_counter()
                    costs = problem.evaluate(layout)
                    seconds[name].append(time.perf_counter() - start)
                    if not math.isclose(costs.sum(), total, rel_tol=1e-12):
                        sys.exit("the two give different costs")
    batch = bench_seconds()
    for name, times in seconds.items():
        print(f"{name:<16} {1e3 * median(times):8.2f} ms {100 * batch / median(times):4.0f} % of bench's rate")


if __name__ == "__main__":
    main()
