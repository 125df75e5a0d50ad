"""Running the release build, or the binary that GRIDWOLF_BIN names, from a benchmark."""

import json
import os
import subprocess
import tomllib
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("GRIDWOLF_BIN", PROJECT / "target" / "release" / "gridwolf"))
PAPER_FEEDER = PROJECT / "data" / "paper" / "feeder33.m"


def gridwolf(*arguments: object) -> Any:
    """The JSON document of one command."""
    run = subprocess.run([BINARY, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    if run.returncode != 0:
        raise SystemExit(run.stderr)
    return json.loads(run.stdout)


def paper_day(network: Path, folder: Path) -> Path:
    """Writes a scenario of `network` under the paper's load factors, with no devices."""
    factors = tomllib.loads(PAPER_FEEDER.with_name("scenario.toml").read_text())["load"]
    scenario = folder / "day.json"
    scenario.write_text(json.dumps({"format": 1, "network": str(network.resolve()), "load": factors}))
    return scenario
