"""Times the jobs that users run, through the command and through Python, beside an earlier build.

    cargo build --release
    python benches/jobs.py --against ../gridwolf-0.2.0/target/release/gridwolf

Each job is made from a seed, small and ten times as large along buses, steps and devices. The two builds take turns.
It needs GNU time.
"""

import argparse
import json
import math
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from command import BINARY
from feeders import made_up

DAY = 24
# A job is repeated until it has taken this long, and at most so many times.
ENOUGH_SECONDS = 2.0
MOST_REPEATS = 7
IN_PYTHON = """
import json, sys, time, gridwolf
start = time.perf_counter()
getattr(gridwolf, sys.argv[1])(sys.argv[2], **json.loads(sys.argv[3]))
print(time.perf_counter() - start)
"""


@dataclass(frozen=True)
class Size:
    buses: int = 88
    days: int = 1
    devices: int = 4


@dataclass(frozen=True)
class Job:
    command: str
    settings: dict[str, object] = field(default_factory=dict)
    # What its devices are: "plants and stores", "capacitors" or "plants to place".
    devices: str = "plants and stores"
    small: Size = Size()
    # Whether it replays a schedule, which is then a short search's, and whether its profiles are in a CSV file.
    has_schedule: bool = False
    has_files: bool = False
    min_voltage_pu: float = 0.94


JOBS = {
    "robustness": Job("robustness", {"samples": 10_000}, has_schedule=True),
    "robustness-33": Job("robustness", {"samples": 10_000}, small=Size(buses=33), has_schedule=True),
    "risk": Job("solve", {"risk": 0.02, "switching": "daily"}, small=Size(buses=33), min_voltage_pu=0.934),
    "siting": Job("solve", {"switching": "daily"}, "plants to place", Size(buses=33, devices=2)),
    "capacitors": Job("solve", {"switching": "hourly"}, "capacitors", Size(buses=33, devices=3)),
    "front": Job("front", {"switching": "daily"}),
    "solve-daily": Job("solve", {"switching": "daily"}),
    "solve-hourly": Job("solve", {"switching": "hourly"}),
    "solve-long": Job("solve", {"switching": "fixed"}, small=Size(buses=33, days=36, devices=0)),
    "evaluate": Job("evaluate", small=Size(days=365), has_files=True),
    "read": Job("flow", small=Size(buses=3000, devices=0)),
    "write": Job("evaluate", {"out": "out"}, small=Size(days=7)),
}


def scenario(job: Job, size: Size, seed: int, folder: Path) -> Path:
    """A made-up feeder whose lowest voltage at peak is near its limit, with devices at random buses."""
    draw, hours = random.Random(seed), range(DAY * size.days)
    network = made_up(size.buses, max(4, size.buses // 30), folder, seed)
    load = [round(0.72 - 0.23 * math.cos((hour - 5) * math.tau / DAY) + draw.uniform(-0.04, 0.04), 3) for hour in hours]
    sun = [round(max(0.0, -math.cos(hour * math.tau / DAY)) * draw.uniform(0.7, 1.0), 3) for hour in hours]
    profiles: dict[str, Any] = {"load": load, "sun": sun}
    if job.has_files:
        rows = (f"{factor},{share}\n" for factor, share in zip(load, sun, strict=True))
        (folder / "profiles.csv").write_text("load,sun\n" + "".join(rows))
        profiles = {name: {"file": "profiles.csv", "column": name} for name in profiles}
    # Together the devices have half of the feeder's peak load.
    each_mw = 0.05 * size.buses / max(size.devices, 1)
    places = [{"name": f"d{at}", "bus": draw.randrange(2, size.buses + 1)} for at in range(size.devices)]
    devices: dict[str, list[dict[str, Any]]]
    if job.devices == "capacitors":
        devices = {"capacitor": [at | {"step_mvar": each_mw / 4, "steps": 4, "max_operations": 6} for at in places]}
    elif job.devices == "plants to place":
        plant = {"candidates": "all", "max_rating_mw": each_mw, "profile": profiles["sun"]}
        devices = {"pv": [plant | {"name": at["name"]} for at in places]}
    else:
        devices = {
            "pv": [at | {"rating_mw": each_mw, "profile": profiles["sun"]} for at in places[::2]],
            "lot": [at | {"power_mw": each_mw / 2, "capacity_mwh": 2 * each_mw} for at in places[1::2]],
        }
    keys = {"network": network.name, "load": profiles["load"], "limits": {"min_voltage_pu": job.min_voltage_pu}}
    # The builds differ in this default.
    keys["curtailment"] = "free"
    path = folder / "scenario.json"
    path.write_text(json.dumps(keys | devices))
    return path


@dataclass
class Run:
    seconds: float
    megabytes: float
    printed: str


def run(command: Sequence[object], folder: Path) -> Run:
    """A child of this script would report the script's own peak memory if that is larger, so GNU time starts it."""
    words = ["/usr/bin/time", "--format=%M", *map(str, command)]
    with tempfile.TemporaryFile("w+") as printed:
        start = time.perf_counter()
        done = subprocess.run(words, cwd=folder, stdout=printed, stderr=subprocess.PIPE, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(f"{command} failed:\n{done.stderr}")
        printed.seek(0)
        return Run(seconds, int(done.stderr.split()[-1]) / 1024, printed.read())


def in_turns(commands: Sequence[Sequence[object]], folder: Path) -> list[list[Run]]:
    """The runs of each command."""
    rounds: list[list[Run]] = []
    while len(rounds) < MOST_REPEATS and sum(own.seconds for runs in rounds for own in runs) < ENOUGH_SECONDS:
        rounds.append([run(command, folder) for command in commands])
    return [list(runs) for runs in zip(*rounds, strict=True)]


def with_ratio(seconds: list[float]) -> list[str]:
    return [f"{seconds[0]:.3g}", f"{seconds[1] / seconds[0]:.1f}" if seconds[1:] else ""]


def batch_share(job: Job, command: list[object], seconds: float, folder: Path) -> str:
    """The share of a job's time that is spent in the backend's batches, which a GPU can take."""
    if job.command == "robustness":
        unsampled = [0 if word == job.settings["samples"] else word for word in command]
        return f"{100 * (1 - min(own.seconds for own in in_turns([unsampled], folder)[0]) / seconds):.0f} %"
    if job.command in ("solve", "front"):
        return str(re.findall(r"(\d+ %) of it in the backend's batches", run(command, folder).printed)[0])
    return "none"


def row(job: Job, size: Size, args: argparse.Namespace, folder: Path) -> list[str]:
    path, binaries = scenario(job, size, args.seed, folder), [BINARY, *filter(None, [args.against])]
    flags = [word for key, value in job.settings.items() for word in (f"--{key}", value)]
    if job.has_schedule:
        search = ["solve", path, "--switching", "hourly", "--no-refine", "--iterations", 5, "--json"]
        (folder / "plan.json").write_text(run([binaries[-1], *search], folder).printed)
        flags += ["--schedule", "plan.json"]
    runs = in_turns([[binary.resolve(), job.command, path, *flags, "--json"] for binary in binaries], folder)
    seconds = [statistics.median(own.seconds for own in of_build) for of_build in runs]
    cells = [*with_ratio(seconds), batch_share(job, [BINARY.resolve(), job.command, path, *flags], seconds[0], folder)]
    cells.append(" against ".join(f"{of_build[0].megabytes:.0f}" for of_build in runs))
    objectives = [json.loads(of_build[0].printed).get("objective") for of_build in runs]
    is_compared = job.command == "solve" and len(runs) == 2
    cells.append(f"{100 * (objectives[0] / objectives[1] - 1):+.2f} %" if is_compared else "")
    if not args.python or job.command not in ("solve", "evaluate"):
        return [*cells, "", ""]
    calls = [[python, "-c", IN_PYTHON, job.command, path, json.dumps(job.settings)] for python in args.python]
    return cells + with_ratio(
        [statistics.median(float(own.printed) for own in runs) for runs in in_turns(calls, folder)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    axes = ["small", "buses", "days", "devices"]
    parser.add_argument("--against", type=Path, metavar="BINARY", help="the earlier build")
    parser.add_argument("--python", nargs="+", metavar="PYTHON", help="one that has this build, and one the earlier")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument(
        "--sizes", nargs="+", choices=axes, default=axes, help="small, or ten times as large along these"
    )
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    heads = ["job", "buses", "days", "devices", "seconds", "times as fast", "in batches", "peak MB", "objective"]
    heads += ["Python", "times as fast"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for name in args.jobs:
        job = JOBS[name]
        larger = {axis: replace(job.small, **{axis: 10 * getattr(job.small, axis)}) for axis in axes[1:]}
        for size in dict.fromkeys(larger.get(axis, job.small) for axis in args.sizes):
            with tempfile.TemporaryDirectory() as folder:
                cells = [
                    name,
                    f"{size.buses:,}",
                    str(size.days),
                    str(size.devices),
                    *row(job, size, args, Path(folder)),
                ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
