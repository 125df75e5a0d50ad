"""Replays a gridwolf schedule in power-grid-model (format = 1).

`python replay.py` prints power-grid-model's loss in each step beside gridwolf's, and exits with 1 if they
differ. To study one step, counted from 0:

    from replay import dataset, load
    network, data = load()
    PowerGridModel(dataset(network, data, 18)).calculate_power_flow(symmetric=not data["by_phase"])
"""

import copy
import itertools
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from power_grid_model import PowerGridModel
from power_grid_model.errors import PowerGridError
from power_grid_model.utils import json_deserialize

TOLERANCE = 1e-4
BRANCHES = ("line", "asym_line", "link", "generic_branch", "transformer", "three_winding_transformer")
Data = dict[str, Any]
Network = dict[str, list[Data]]


def load() -> tuple[Network, Data]:
    """The network, as lists of components by kind, and the schedule that lie beside this script."""
    folder = Path(__file__).resolve().parent
    saved = json.loads((folder / "replay_network.json").read_text(encoding="utf-8-sig"))
    network = {
        kind: [row if isinstance(row, dict) else dict(zip(saved["attributes"][kind], row, strict=True)) for row in rows]
        for kind, rows in saved.get("data", saved).items()
    }
    return network, json.loads((folder / "replay_data.json").read_text(encoding="utf-8"))


def dataset(network: Network, data: Data, step: int) -> Any:
    """The input dataset of one step. The scenario's ties and devices get ids after the network's last."""
    network = copy.deepcopy(network)
    by_id = {row["id"]: row for rows in network.values() for row in rows}
    free_ids = itertools.count(max(by_id) + 1)
    is_open = set(data["steps"][step]["open"])
    for line in data["lines"]:
        for end in ("from", "to"):
            is_cut = line["index"] in is_open and line["opens_at"] in (end, "both")
            by_id[line["index"]][f"{end}_status"] = int(not is_cut)
    # A faulted zone loses its sources, and its transformers are cut off.
    faulted = set(data.get("faulted_buses", []))
    for kind in network.keys() & {"source", "generic_branch", "transformer", "three_winding_transformer"}:
        for row in network[kind]:
            if any(row[key] in faulted for key in row if "node" in key):
                row |= {key: 0 for key in row if "status" in key}
    for tie in data["ties"]:
        status = int(tie["number"] not in is_open)
        row = {"from_node": tie["from_bus"], "to_node": tie["to_bus"], "from_status": status, "to_status": status}
        row |= {"r1": tie["r_ohm"], "x1": tie["x_ohm"], "c1": 0.0, "tan1": 0.0}
        row |= {"r0": tie["r_ohm"], "x0": tie["x_ohm"], "c0": 0.0, "tan0": 0.0}
        row |= {"id": next(free_ids), "i_n": tie["max_i_ka"] and 1e3 * tie["max_i_ka"]}
        network.setdefault("line" if tie["r_ohm"] or tie["x_ohm"] else "link", []).append(row)
    for element in data["elements"]:
        powers = zip(("p_specified", "q_specified"), (element["p_mw"], element["q_mvar"]), strict=True)
        shares = np.transpose(element["shares"] or np.full((3, 2), 1 / 3))
        for (key, nominal), series, of_phases in zip(powers, element["factors"], shares, strict=True):
            watts = 1e6 * nominal * data["factors"][series][step]
            by_id[element["index"]][key] = (
                (watts * of_phases).tolist() if element["table"].startswith("asym") else watts
            )
    if data["load_model"]:
        set_load_model(network, data["load_model"], free_ids)
    for device in data["devices"]:
        mva = complex(device["p_mw"][step], device["q_mvar"][step] if device["q_mvar"] else 0.0)
        add_generator(network, next(free_ids), device, mva, load_type=0)
    for capacitor in data["capacitors"]:
        if data["by_phase"]:
            add_generator(network, next(free_ids), capacitor, 1j * capacitor["mvar"][step], load_type=1)
            continue
        siemens = 1e6 * capacitor["mvar"][step] / by_id[capacitor["bus"]]["u_rated"] ** 2
        row = {"id": next(free_ids), "node": capacitor["bus"], "status": 1, "g1": 0.0, "b1": siemens}
        network.setdefault("shunt", []).append(row)
    header = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}}
    return json_deserialize(json.dumps(header | {"data": network}))


def add_generator(network: Network, identity: int, device: Data, delivered_mva: complex, load_type: int) -> None:
    """Where the network is solved by phase, the power is shared among the device's legs."""
    row = {"id": identity, "node": device["bus"], "status": 1, "type": load_type}
    phases = {phase for leg in device["legs"] for phase in leg}
    shares = np.array([(phase in phases) / len(phases) for phase in "abc"] if phases else 1.0)
    row |= {"p_specified": (1e6 * delivered_mva.real * shares).tolist()}
    row |= {"q_specified": (1e6 * delivered_mva.imag * shares).tolist()}
    network.setdefault("asym_gen" if phases else "sym_gen", []).append(row)


def set_load_model(network: Network, shares: Data, free_ids: Iterator[int]) -> None:
    """Splits each load into one of constant power, one of constant impedance and one of constant current."""
    by_type = [1 - shares["impedance"] - shares["current"], shares["impedance"], shares["current"]]
    for generator in network.get("sym_gen", []) + network.get("asym_gen", []):
        generator["type"] = 0
    for kind in network.keys() & {"sym_load", "asym_load"}:
        parts = []
        for row, (load_type, share) in itertools.product(network[kind], enumerate(by_type)):
            part = row | {"id": next(free_ids) if load_type else row["id"], "type": load_type}
            for key in ("p_specified", "q_specified"):
                if row["status"]:
                    part[key] = (share * np.array(row[key])).tolist()
            parts.append(part)
        network[kind] = parts


def loss_kw(step: Any, by_phase: bool = False) -> float:
    """Runs the power flow, and returns what all branches lose; NaN if it has no solution."""
    try:
        output = PowerGridModel(step).calculate_power_flow(symmetric=not by_phase, max_iterations=50)
    except PowerGridError:
        return math.nan
    branches = [output[kind] for kind in BRANCHES if kind in output]
    return 1e-3 * sum(float(rows[key].sum()) for rows in branches for key in rows.dtype.names if key.startswith("p_"))


def main() -> int:
    network, data = load()
    differing = 0
    print(f"{'step':>6} {'power_grid_model_kw':>20} {'gridwolf_kw':>16}")
    for step, saved in enumerate(data["steps"]):
        theirs = loss_kw(dataset(network, data, step), data["by_phase"])
        ours = math.nan if saved["loss_kw"] is None else saved["loss_kw"]
        print(f"{step + 1:>6} {theirs:>20.8f} {ours:>16.8f}")
        neither_solves = math.isnan(theirs) and math.isnan(ours)
        differing += not (neither_solves or math.isclose(theirs, ours, rel_tol=TOLERANCE, abs_tol=1e-5))
    print(f"{differing} of {len(data['steps'])} steps differ by more than {TOLERANCE:g} of the loss")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
