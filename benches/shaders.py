"""What AMD's compiler makes of the shaders that a hardware GPU gets. It needs no GPU, and fails if any of them spills.

    cargo build --release
    python benches/shaders.py case69.m case136ma.m

Each network is compiled under the paper's load factors, after the paper's own system and a circuit that is solved by
phase. With none, made-up feeders of the usual benchmarks' sizes stand in.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from command import BINARY, PROJECT, paper_day
from feeders import made_up

# Buses and ties.
SIZES = [(69, 5), (136, 21), (415, 59), (880, 27)]
SEARCHES = [("gpu", "egwo"), ("gpu-resident", "egwo"), ("gpu-resident", "gwo"), ("gpu-resident", "pso")]


def compiled(scenario: Path | str, backend: str, algorithm: str) -> tuple[list[list[int]], float]:
    """The columns of `shader-stats` for each shader, and the seconds of the whole command."""
    flags = ["--backend", backend, "--algorithm", algorithm, "--switching", "hourly", "--population", "1000"]
    start = time.perf_counter()
    command = [str(PROJECT / "scripts" / "shader-stats"), str(BINARY), "solve", str(scenario), *flags]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return [[int(figure) for figure in line.split()] for line in lines[1:]], time.perf_counter() - start


def report(name: str, scenario: Path | str) -> bool:
    """Prints a row, and says whether all shaders stay in their registers."""
    runs = [compiled(scenario, *search) for search in SEARCHES]
    registers, spilled, scratch, _, instructions = (
        max(column) for column in zip(*(row for rows, _ in runs for row in rows), strict=True)
    )
    seconds = max(seconds for _, seconds in runs)
    print(f"| {name} | {registers} | {spilled} | {scratch} | {instructions:,} | {seconds:.1f} |", flush=True)
    return not (spilled or scratch)


def main() -> None:
    print("| feeder | registers | spilled | scratch bytes | instructions | seconds |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        networks = [Path(path) for path in sys.argv[1:]] or [made_up(*size, folder) for size in SIZES]
        fits = [
            report("paper", "paper"),
            report("by phase", PROJECT / "tests" / "fixtures" / "opendss" / "varied.toml"),
        ]
        fits += [report(path.stem, paper_day(path, folder)) for path in networks]
    if not all(fits):
        raise SystemExit("a shader spills registers or uses scratch memory")


if __name__ == "__main__":
    main()
