"""Times the hosting capacity of every bus of a SimBench grid, in gridwolf and by bisection with power-grid-model's batches.

    cargo build --release
    python benches/hosting.py NET.json

NET.json is a grid of the package simbench that `pandapower.to_json` has saved, and that violates no limit. Both get its first week,
all cores, and a plant at full power. gridwolf's time is that of the whole command, and the other's that of the bisection alone. It fails
if two capacities differ by more than 0.5 %.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
from command import gridwolf
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model.errors import PowerGridError

STEPS = 7 * 96
MOST_MW = 64.0
PRECISION = 1e-3
# Each kind of component has its ids from one of these up. Nodes have the buses' own.
LINES, LINKS, TRANSFORMERS, LOADS, OTHERS = (100_000 * kind for kind in range(1, 6))


def components(kind: str, ids: Any, **columns: Any) -> Any:
    array = initialize_array("input", kind, len(ids))
    for name, values in {"id": ids, **columns}.items():
        array[name] = values
    return array


def dataset(net: Any) -> dict[str, Any]:
    line, trafo, switch = net.line, net.trafo, net.switch
    cut = {*zip(*(switch[(switch.et == "l") & ~switch.closed][key] for key in ("element", "bus")), strict=True)}
    status = {f"{end}_status": [own not in cut for own in line[f"{end}_bus"].items()] for end in ("from", "to")}
    of_lines = {
        "from_node": line.from_bus,
        "to_node": line.to_bus,
        "i_n": 10 * line.max_i_ka * line.max_loading_percent,
        "tan1": 0,
        **status,
    }
    of_lines |= {"r1": line.r_ohm_per_km * line.length_km, "x1": line.x_ohm_per_km * line.length_km}
    of_lines |= {"c1": 1e-9 * line.c_nf_per_km * line.length_km}
    closed, links = {"from_status": 1, "to_status": 1}, switch[(switch.et == "b") & switch.closed]
    of_trafos = {
        "from_node": trafo.hv_bus,
        "to_node": trafo.lv_bus,
        "u1": 1e3 * trafo.vn_hv_kv,
        "u2": 1e3 * trafo.vn_lv_kv,
    }
    of_trafos |= {"sn": 1e6 * trafo.sn_mva, "uk": trafo.vk_percent / 100, "pk": 1e4 * trafo.vkr_percent * trafo.sn_mva}
    of_trafos |= {
        "i0": trafo.i0_percent / 100,
        "p0": 1e3 * trafo.pfe_kw,
        "winding_from": 1,
        "winding_to": 1,
        "clock": 0,
    }
    of_trafos |= dict.fromkeys(["tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"], 0)
    # A load at each bus stands for all that is there.
    of_loads = {"node": net.bus.index, "status": 1, "type": 0, "p_specified": 0, "q_specified": 0}
    source = {"node": net.ext_grid.bus, "status": 1, "u_ref": net.ext_grid.vm_pu, "sk": 1e20}
    return {
        "node": components("node", net.bus.index, u_rated=1e3 * net.bus.vn_kv),
        "line": components("line", LINES + line.index, **of_lines),
        "link": components("link", LINKS + links.index, from_node=links.bus, to_node=links.element, **closed),
        "transformer": components("transformer", TRANSFORMERS + trafo.index, **of_trafos, **closed),
        "sym_load": components("sym_load", LOADS + net.bus.index, **of_loads),
        "source": components("source", OTHERS + net.ext_grid.index, **source),
    }


def demand_va(net: Any) -> Any:
    """By step and bus."""
    demand, column = np.zeros((STEPS, len(net.bus)), complex), net.bus.index.get_loc
    loads, plants = (
        net.profiles["load"][:STEPS],
        net.profiles["renewables"][:STEPS].join(net.profiles["powerplants"][:STEPS], rsuffix="_"),
    )
    for own in net.load.itertuples():
        demand[:, column(own.bus)] += (
            own.p_mw * loads[f"{own.profile}_pload"] + 1j * own.q_mvar * loads[f"{own.profile}_qload"]
        )
    for own in net.sgen.itertuples():
        demand[:, column(own.bus)] -= own.p_mw * plants[own.profile] + 1j * own.q_mvar
    return 1e6 * demand


def by_bisection(net: Any, buses: list[int]) -> tuple[float, list[float]]:
    """The seconds, and each bus's capacity in MW."""
    model, demand = PowerGridModel(dataset(net)), demand_va(net)
    watts, reactive = demand.real.copy(), demand.imag.copy()
    most_kva = 10 * net.trafo.sn_mva * net.trafo.max_loading_percent
    rated_a = {
        end: (most_kva / net.trafo[f"vn_{side}_kv"] / math.sqrt(3)).to_numpy()
        for end, side in [("i_from", "hv"), ("i_to", "lv")]
    }
    wanted = {"node": ["u_pu"], "line": ["loading"], "transformer": [*rated_a]}
    lowest, highest = net.bus.min_vm_pu.to_numpy(), net.bus.max_vm_pu.to_numpy()

    def holds(bus: int, mw: float) -> bool:
        active = watts.copy()
        active[:, net.bus.index.get_loc(bus)] -= 1e6 * mw
        batch = {"sym_load": {"p_specified": active, "q_specified": reactive}}
        try:
            flows = model.calculate_power_flow(
                update_data=batch,
                calculation_method="iterative_current",
                error_tolerance=1e-6,
                max_iterations=50,
                threading=0,
                output_component_types=wanted,
            )
        except PowerGridError:
            return False
        voltages, currents = flows["node"]["u_pu"], flows["transformer"]
        is_in_band = (voltages >= lowest).all() and (voltages <= highest).all()
        return bool(
            is_in_band
            and flows["line"]["loading"].max() <= 1
            and all((currents[end] <= most).all() for end, most in rated_a.items())
        )

    start, capacities_mw = time.perf_counter(), []
    for bus in buses:
        low, high = 0.0, MOST_MW
        while high - low > PRECISION * high:
            middle = (low + high) / 2
            low, high = (middle, high) if holds(bus, middle) else (low, middle)
        capacities_mw.append(low)
    return time.perf_counter() - start, capacities_mw


def main() -> None:
    net = pandapower.from_json(sys.argv[1])
    net.profiles = {kind: table[:STEPS] for kind, table in net.profiles.items()}
    with tempfile.TemporaryDirectory() as name:
        pandapower.to_json(net, f"{name}/net.json")
        scenario, seconds = Path(name) / "week.json", []
        scenario.write_text(json.dumps({"network": "net.json"}))
        for _ in range(5):
            start = time.perf_counter()
            found = gridwolf("hosting", scenario, "--quiet")
            seconds.append(time.perf_counter() - start)
    ours = {own["bus"]: own["capacity_mw"] for own in found["buses"] if (own["capacity_mw"] or math.inf) < MOST_MW}
    theirs_seconds, theirs = by_bisection(net, list(ours))
    apart, median = (
        max(abs(own / other - 1) for own, other in zip(ours.values(), theirs, strict=True)),
        sorted(seconds)[2],
    )
    print(
        f"{len(ours)} buses: gridwolf {median:.3f} s, bisection {theirs_seconds:.1f} s, {theirs_seconds / median:.0f} times as fast"
    )
    print(f"The capacities differ by up to {100 * apart:.2f} %.")
    if apart > 5 * PRECISION:
        raise SystemExit("the two disagree")


if __name__ == "__main__":
    main()
