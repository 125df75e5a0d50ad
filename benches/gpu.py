"""Tests the shaders on a card, measures it against all of its host's cores, and writes the manual's tables.

`scripts/measure-gpu` runs this. It needs only Python and two binaries. A step that fails or runs out of time is
reported and leaves its cells empty, and the others go on.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from command import BINARY, paper_day
from feeders import made_up

# Buses and ties.
SIZES = [(33, 5), (136, 21), (880, 27)]
BACKENDS = ["cpu", "gpu", "gpu-resident"]
KERNELS = ["specialised", "cooperative", "general"]
SHADER_TESTS = ["flow::", "search::resident::", "study::runner::"]
# No step may take more than this share of the whole time.
STEP_SHARE = 0.2
Row = dict[str, Any]


@dataclass
class Runner:
    """Runs the steps within one time limit, and keeps what they print."""

    seconds: float
    start: float = field(default_factory=time.monotonic)
    log: list[Row] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def run(self, name: str, command: Sequence[object]) -> Row | None:
        """The step's `stdout` and `seconds`, or `None` if it failed."""
        begun = time.monotonic()
        limit = max(0.0, min(STEP_SHARE * self.seconds, self.start + self.seconds - begun))
        words, environment = [str(word) for word in command], os.environ | {"GRIDWOLF_REQUIRE_GPU": "1"}
        step: Row = {"step": name}
        try:
            done = subprocess.run(words, capture_output=True, text=True, timeout=limit, env=environment, check=False)
            step |= {"stdout": done.stdout, "stderr": done.stderr}
            last_line = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
            failure = f"exit code {done.returncode}: {last_line}" if done.returncode else None
        except subprocess.TimeoutExpired:
            failure = f"it did not end in {limit:.0f} s"
        except OSError as error:
            failure = str(error)
        step["seconds"] = time.monotonic() - begun
        self.log.append(step)
        print(f"{name}: {failure or 'done'} ({step['seconds']:.1f} s)", file=sys.stderr, flush=True)
        if failure:
            self.failures.append(f"{name}: {failure}")
        return None if failure else step

    def bench(self, name: str, *flags: object) -> list[Row]:
        step = self.run(name, [BINARY, "bench", *flags, "--json"])
        document = json.loads(step["stdout"]) if step else {"results": [], "notes": []}
        self.failures += [f"{name}: {note}" for note in document["notes"]]
        return list(document["results"])


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def figure(value: float | None) -> str:
    """Three significant digits."""
    return "" if value is None else f"{float(f'{value:.3g}'):,g}"


def ratio(numerator: float | None, denominator: float | None) -> str:
    return f"{numerator / denominator:.1f}" if numerator and denominator else ""


def find(rows: list[Row], key: str, scale: float, **wanted: object) -> float | None:
    """`key` times `scale`, in the first row that has the wanted values."""
    return next((scale * row[key] for row in rows if wanted.items() <= row.items()), None)


def flows_table(runner: Runner, feeders: dict[str, Path], options: argparse.Namespace, flags: list[str]) -> str:
    rows = []
    for name, scenario in feeders.items():
        results = runner.bench(f"flows, {name}", scenario, "--backend", "cpu,gpu", "--switching", "daily", *flags)
        for wolves in options.population:
            cells = [figure(find(results, "flows_per_second", 1e-6, population=wolves, backend="cpu"))]
            for kernel in KERNELS:
                cell = figure(find(results, "flows_per_second", 1e-6, population=wolves, kernel=kernel))
                cells.append(f"**{cell}**" if cell and find(results, "chosen", 1, kernel=kernel) else cell)
            rows.append([name, f"{wolves:,}", *cells])
    caption = "Millions of flows a second, from schedules on the host to costs on the host. A run gets the bold kernel."
    return f"{caption}\n\n{table(['feeder', 'wolves', '`cpu`', *KERNELS], rows)}"


def search_table(runner: Runner, feeders: dict[str, Path], options: argparse.Namespace, flags: list[str]) -> str:
    jobs: list[tuple[str, object, str]] = [(name, scenario, "daily") for name, scenario in feeders.items()]
    rows = []
    for name, scenario, switching in [*jobs, ("the paper's, hourly", "paper", "hourly")]:
        results = runner.bench(
            f"search, {name}", scenario, "--search", "--repeats", 1, "--switching", switching, *flags
        )
        for wolves in options.population:
            rates = [find(results, "wolf_iterations_per_second", 1e-3, population=wolves, backend=b) for b in BACKENDS]
            rows.append([name, f"{wolves:,}", *map(figure, rates), ratio(rates[-1], rates[0])])
    caption = "Thousands of wolf iterations a second, in whole searches with no refinement and without start-up."
    return f"{caption}\n\n{table(['feeder', 'wolves', *(f'`{b}`' for b in BACKENDS), 'times `cpu`'], rows)}"


def study_table(runner: Runner, feeders: dict[str, Path], options: argparse.Namespace) -> str:
    rows = []
    for name, scenario in feeders.items():
        grid = {"switching": "daily", "population": 100, "iterations": options.iterations}
        study = scenario.with_name("study.json")
        study.write_text(json.dumps({"scenario": scenario.name, "seeds": options.runs, "grid": grid}))
        seconds = []
        for backend in BACKENDS:
            flags = ["--backend", backend, "--adapter", options.adapter, "--out", scenario.with_name(backend)]
            step = runner.run(f"study, {name}, {backend}", [BINARY, "study", study, *flags])
            seconds.append(step["seconds"] if step else None)
        rows.append([name, *map(figure, seconds), ratio(seconds[0], seconds[-1])])
    caption = (
        f"Seconds for a whole `study` of {options.runs:,} runs of 100 wolves and {options.iterations} iterations, with "
        "start-up and the report."
    )
    return f"{caption}\n\n{table(['feeder', *(f'`{b}`' for b in BACKENDS), 'times `cpu`'], rows)}"


def sampling_table(runner: Runner, feeders: dict[str, Path], options: argparse.Namespace) -> str:
    rows = []
    for name, scenario in feeders.items():
        for threads in dict.fromkeys([os.cpu_count() or 2, 2]):
            flags = ["--samples", options.samples, "--threads", threads, "--adapter", options.adapter]
            command = [BINARY, "robustness", scenario, *flags, "--backend"]
            steps = [runner.run(f"days, {name}, {threads} threads, {b}", [*command, b]) for b in BACKENDS[:2]]
            seconds = [step["seconds"] if step else None for step in steps]
            rows.append([name, str(threads), *map(figure, seconds), ratio(*seconds)])
    caption = f"Seconds for a whole `robustness` of {options.samples:,} days, with start-up."
    return f"{caption}\n\n{table(['feeder', 'threads', '`cpu`', '`gpu`', 'times `cpu`'], rows)}"


def heading(runner: Runner, options: argparse.Namespace) -> str:
    step = runner.run("devices", [BINARY, "devices", "--json"])
    adapters = json.loads(step["stdout"])["adapters"] if step else []
    card = "No adapter"
    for adapter in adapters[options.adapter :][:1]:
        warning = " It is a software adapter, so these are not a GPU's figures." if adapter["software"] else ""
        card = f"{adapter['name']} ({adapter['api']}, driver {adapter['driver']}).{warning}"
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    host = f"The host has {os.cpu_count()} threads of {model[1] if model else platform.processor()}."
    if not options.tests:
        return f"{card} {host} The shader tests were not run."
    if options.adapter < len(adapters):
        os.environ["WGPU_ADAPTER_NAME"] = adapters[options.adapter]["name"]
    step = runner.run("shader tests", [options.tests, *SHADER_TESTS])
    passed = re.search(r"(\d+) passed", step["stdout"]) if step else None
    verdict = f"All {passed[1]} tests of the kernels and the shaders pass." if passed else "The shader tests failed."
    return f"{card} {host} {verdict}"


def numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def main() -> None:
    parser = argparse.ArgumentParser("scripts/measure-gpu", description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("gpu-figures"), help="the folder for tables.md and log.json")
    parser.add_argument("--tests", type=Path, help="the binary of the library's unit tests")
    parser.add_argument("--adapter", type=int, default=0, help="its number in `gridwolf devices`")
    parser.add_argument("--buses", type=numbers, default=[buses for buses, _ in SIZES], help="some of 33,136,880")
    parser.add_argument("--population", type=numbers, default=[100, 100_000], help="the wolves of the benchmarks")
    parser.add_argument("--runs", type=int, default=1000, help="the runs of each study")
    parser.add_argument("--iterations", type=int, default=100, help="the iterations of each of those")
    parser.add_argument("--samples", type=int, default=400_000, help="the days of `robustness`")
    parser.add_argument("--time-limit", type=float, default=460, help="the seconds after which no step goes on")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    runner = Runner(options.time_limit)
    flags = ["--adapter", str(options.adapter), "--population", ",".join(map(str, options.population))]
    with tempfile.TemporaryDirectory() as scratch:
        feeders = {}
        for buses, ties in (size for size in SIZES if size[0] in options.buses):
            folder = Path(scratch, str(buses))
            folder.mkdir()
            feeders[f"{buses} buses"] = paper_day(made_up(buses, ties, folder), folder)
        parts = [
            heading(runner, options),
            search_table(runner, feeders, options, flags),
            flows_table(runner, feeders, options, flags),
            study_table(runner, feeders, options),
            sampling_table(runner, feeders, options),
        ]
    if runner.failures:
        parts.append(
            "\n".join(["These steps failed; `log.json` has what they printed.\n", *map("- {}".format, runner.failures)])
        )
    text = "\n\n".join(parts) + "\n"
    (options.out / "tables.md").write_text(text)
    (options.out / "log.json").write_text(json.dumps(runner.log, indent=1))
    print(text, end="")
    sys.exit(1 if runner.failures else 0)


if __name__ == "__main__":
    main()
