"""Reads and solves OpenDSS circuits with gridwolf and with OpenDSS, in turns, and prints a table of their times.

    python benches/opendss.py MASTER...

It needs the package gridwolf and OpenDSSDirect.py. Both run in this process, with controls on, from the file to the
solved flow. gridwolf's time includes handing every bus and branch to Python, which OpenDSS's does not.
"""

import re
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import gridwolf
import opendssdirect

REPEATS = 7


def by_opendss(master: Path) -> float:
    """The loss in kW, at OpenDSS's own tolerance. The file's `Solve` is left out, so that it solves once."""
    opendssdirect.Basic.DataPath(str(master.parent))
    opendssdirect.Text.Commands(re.sub(r"(?im)^\s*solve\b.*$", "", master.read_text("latin-1")))
    opendssdirect.Text.Commands("set controlmode=static maxcontroliter=200 maxiterations=200\nsolve")
    return float(opendssdirect.Circuit.Losses()[0]) / 1e3


def by_gridwolf(master: Path) -> float:
    return float(gridwolf.flow(master)["loss_kw"])


def timed(solve: Callable[[Path], float], master: Path) -> tuple[float, float]:
    opendssdirect.Text.Command("clear")
    start = time.perf_counter()
    loss_kw = solve(master)
    return time.perf_counter() - start, loss_kw


def main() -> None:
    warnings.simplefilter("ignore", gridwolf.GridwolfWarning)
    print("| circuit | buses | OpenDSS (ms) | gridwolf (ms) | times as fast | losses differ by |\n|" + "---|" * 6)
    for master in [Path(name).resolve() for name in sys.argv[1:]]:
        turns = [(timed(by_opendss, master), timed(by_gridwolf, master)) for _ in range(REPEATS)]
        theirs, ours = (sorted(side)[REPEATS // 2] for side in zip(*turns, strict=True))
        cells = [
            master.parent.name,
            f"{gridwolf.flow(master)['buses']:,}",
            f"{1e3 * theirs[0]:.1f}",
            f"{1e3 * ours[0]:.1f}",
            f"{theirs[0] / ours[0]:.1f}",
            f"{abs(ours[1] / theirs[1] - 1):.0e}",
        ]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
