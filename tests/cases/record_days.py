"""Records pandapower's answers for the cases that are whole days: python tests/cases/record_days.py

Each `day-*` folder has a scenario and a schedule, and this writes its `expected.json`. It uses nothing of
gridwolf, so it knows only the scenario keys that these cases need.
"""

import copy
import json
import tomllib
from pathlib import Path
from typing import Any

import pandapower as pp

# `limits` and `switching` change no power flow.
KNOWN_KEYS = {"format", "network", "step_minutes", "switching", "limits"}
KNOWN_KEYS |= {"load", "load_profile", "generator_profile", "load_model"}
KNOWN_KEYS |= {"pv", "lot", "fleet", "capacitor", "control"}


def set_topology(net: Any, open_lines: list[int]) -> None:
    """Opens a line at all of its switches. In a network with no switches it is taken out of service."""
    if net.switch.empty:
        net.line["in_service"] = ~net.line.index.isin(open_lines)
    else:
        net.switch["closed"] = ~net.switch.element.isin(open_lines)


def scale(table: Any, default: float, entries: list[dict[str, Any]], step: int) -> None:
    """Multiplies each element's P and Q by the factors of the last entry that names its bus, or else by `default`."""
    for index, bus in table.bus.items():
        p_factor = q_factor = default
        for entry in entries:
            if bus in entry["buses"]:
                p_factor = entry["profile"][step]
                q_factor = entry.get("reactive_profile", entry["profile"])[step]
        table.loc[index, "p_mw"] *= p_factor
        table.loc[index, "q_mvar"] *= q_factor


def add_devices(net: Any, scenario: dict[str, Any], schedule: dict[str, Any], step: int) -> None:
    """A schedule's powers are what a device delivers, so they are negative where it charges."""

    def setpoint(key: str, device: dict[str, Any]) -> float:
        series = schedule.get(key, {}).get(device["name"])
        return float(series[step]) if series else 0.0

    for kind in ["pv", "lot", "fleet"]:
        for device in scenario.get(kind, []):
            pp.create_sgen(net, device["bus"], setpoint(f"{kind}_mw", device), setpoint(f"{kind}_mvar", device))
    for bank in scenario.get("capacitor", []):
        pp.create_shunt(net, bank["bus"], q_mvar=-bank["step_mvar"] * setpoint("capacitor_steps", bank))
    for name, positions in schedule.get("tap", {}).items():
        net.trafo.loc[int(name.removeprefix("trafo")), "tap_pos"] = positions[step]


def solve(net: Any, impedance: float = 0.0, current: float = 0.0) -> None:
    """Sets the loads by their voltages until those settle. The shares that `runpp` knows would apply to generators too."""
    nominal, before = net.load[["p_mw", "q_mvar"]].copy(), 1.0
    while True:
        pp.runpp(net, tolerance_mva=1e-11, numba=False)
        voltage = net.res_bus.vm_pu[net.load.bus].to_numpy()
        factor = 1 + impedance * (voltage**2 - 1) + current * (voltage - 1)
        if abs(factor - before).max() < 1e-12:
            return
        net.load[["p_mw", "q_mvar"]], before = nominal.mul(factor, axis=0), factor


def solve_step(saved: Any, scenario: dict[str, Any], schedule: dict[str, Any], step: int) -> dict[str, Any]:
    net = copy.deepcopy(saved)
    set_topology(net, schedule["open"][step])
    scale(net.load, scenario["load"][step], scenario.get("load_profile", []), step)
    scale(net.sgen, 1.0, scenario.get("generator_profile", []), step)
    add_devices(net, scenario, schedule, step)
    solve(net, **scenario.get("load_model", {}))
    loss_mw = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
    return {
        "loss_kw": round(1e3 * loss_mw, 9),
        "import_kw": round(1e3 * net.res_ext_grid.p_mw.sum(), 9),
        "voltage_pu": {str(bus): round(voltage, 11) for bus, voltage in net.res_bus.vm_pu.items()},
    }


def record(folder: Path) -> None:
    scenario = tomllib.loads((folder / "scenario.toml").read_text())
    if unknown := scenario.keys() - KNOWN_KEYS:
        raise SystemExit(f"{folder.name}: this script cannot apply the keys {sorted(unknown)}")
    schedule = json.loads((folder / "schedule.json").read_text())["schedule"]
    net = pp.from_json(str(folder / scenario["network"]))
    steps = [solve_step(net, scenario, schedule, step) for step in range(len(scenario["load"]))]
    lines = ",\n".join(f"    {json.dumps(step, allow_nan=False)}" for step in steps)
    source = f"pandapower {pp.__version__}, runpp"
    (folder / "expected.json").write_text(f'{{\n  "source": "{source}",\n  "steps": [\n{lines}\n  ]\n}}\n')


if __name__ == "__main__":
    for case in sorted(Path(__file__).parent.glob("day-*")):
        record(case)
