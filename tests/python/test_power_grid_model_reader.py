"""`gridwolf flow` and the replay against power-grid-model's own power flow."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from binary import run_json
from generated_datasets import Document, generate, solve
from power_grid_model.utils import json_deserialize, json_serialize

SEEDS = int(os.environ.get("GRIDWOLF_GENERATED_NETS", "12"))
SUMMED = ("--phases", "balanced")
CASE = Path(__file__).parents[1] / "cases" / "power-grid-model"


def saved(document: Document, folder: Path) -> Path:
    (folder / "input.json").write_text(json.dumps(document))
    return folder / "input.json"


def assert_same(flow: Document, document: Document) -> None:
    """A link has a tiny impedance in power-grid-model, and none in gridwolf."""
    loss_kw, voltages, _ = solve(document)
    assert flow["loss_kw"] == pytest.approx(loss_kw, rel=1e-5)
    assert flow["voltage_pu"] == pytest.approx(voltages, abs=1e-6)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_generated_dataset(seed: int, tmp_path: Path) -> None:
    document = generate(seed)
    flow = run_json("flow", saved(document, tmp_path), *SUMMED)
    assert_same(flow, document)
    overloads: dict[int, float] = {}
    for breach in (breach for breach in flow["violations"] if breach["kind"] == "overload"):
        number = int(re.findall(r"\d+", breach["element"])[0])
        overloads[number] = max(breach["value"], overloads.get(number, 0.0))
    assert overloads == pytest.approx(solve(document)[2], rel=1e-5)


def test_compact_lists_and_the_first_form_are_the_same_network(tmp_path: Path) -> None:
    document = generate(1)
    compact = json.loads(json_serialize(json_deserialize(json.dumps(document)), use_compact_list=True))
    assert isinstance(compact["data"]["line"][0], list)
    for form in (compact, document["data"]):
        assert_same(run_json("flow", saved(form, tmp_path), *SUMMED), document)


def test_validation_case_holds_what_power_grid_model_gives() -> None:
    assert_same(json.loads((CASE / "expected.json").read_text()), json.loads((CASE / "network.json").read_text()))


@pytest.mark.parametrize("keys", ["", "load_model = { impedance = 0.3, current = 0.2 }"])
def test_a_day_is_replayed(keys: str, tmp_path: Path) -> None:
    document = generate(2)
    for number, load in enumerate(document["data"]["sym_load"]):
        load["type"] = number % 3
    saved(json.loads(json_serialize(json_deserialize(json.dumps(document)), use_compact_list=True)), tmp_path)
    first, last = (line["to_node"] for line in document["data"]["line"][0:4:3])
    (tmp_path / "day.toml").write_text(
        f"network = 'input.json'\nload = [0.5, 1.0, 0.8]\ntie = [{{ from = {first}, to = {last}, r_ohm = 0.1, x_ohm = 0.1 }}]\n"
        f"pv = [{{ bus = {last}, rating_mw = 1.0, profile = [0.0, 0.9, 0.4] }}]\n{keys}"
    )
    flags = ["--population", "4", "--iterations", "2", "--limits", "ignore", "--switching", "hourly"]
    result = run_json("solve", tmp_path / "day.toml", *flags, *SUMMED, "--out", tmp_path / "out")
    assert result["switch_operations"] > 0
    replay = subprocess.run(
        [sys.executable, tmp_path / "out" / "replay.py"], capture_output=True, text=True, check=False
    )
    assert replay.returncode == 0, replay.stdout + replay.stderr
    assert "0 of 3 steps differ" in replay.stdout


@pytest.mark.parametrize("seed", range(3))
def test_loads_and_generators_of_every_type(seed: int, tmp_path: Path) -> None:
    document = generate(seed)
    for number, appliance in enumerate(document["data"]["sym_load"] + document["data"]["sym_gen"]):
        appliance["type"] = number % 3
    assert_same(run_json("flow", saved(document, tmp_path), *SUMMED), document)
