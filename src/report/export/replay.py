"""Replays a gridwolf schedule in pandapower (format = 1).

`python replay.py` prints pandapower's loss in each step beside gridwolf's, and exits with 1 if they
differ. To study one step, counted from 0:

    from replay import apply, load
    net, data = load()
    apply(net, data, 18)
    pandapower.runpp(net)

A network that is solved by phase takes `pandapower.runpp_3ph(net)`.
"""

import io
import json
import math
import sys
from pathlib import Path
from typing import Any

import pandapower as pp

TOLERANCE = 1e-4
# `runpp_3ph` passes these over, so generators stand in for them.
BALANCED_ONLY = ("storage", "motor", "ward")
Data = dict[str, Any]


def load() -> tuple[Any, Data]:
    """The network and the schedule that lie beside this script."""
    folder = Path(__file__).resolve().parent
    saved = json.loads((folder / "replay_network.json").read_text(encoding="utf-8-sig"))
    # A schedule takes the place of the network's controllers, whose classes may not even be known here.
    tables = saved.get("_object", saved)
    if isinstance(tables, str):
        tables = saved["_object"] = json.loads(tables)
    tables.pop("controller", None)
    net = pp.from_json(io.StringIO(json.dumps(saved)))
    return net, json.loads((folder / "replay_data.json").read_text(encoding="utf-8"))


def apply(net: Any, data: Data, step: int) -> None:
    """Puts one step into `net`. Steps may be applied to the same network in any order."""
    is_open = set(data["steps"][step]["open"])
    drop_stale(net, data)
    set_lines(net, data["lines"], is_open)
    net.bus.loc[data.get("faulted_buses", []), "in_service"] = False
    for switch in data["bus_switches"]:
        net.switch.at[switch, "closed"] = switch not in data["steps"][step]["open_bus_switches"]
    for tap in data["taps"]:
        set_tap(net.trafo, tap["index"], tap["tap_pos"][step])
    for tie in data["ties"]:
        line = tie_line(net, f"{data['prefix']}tie {tie['number']}", tie)
        for part, unit in [("r", "ohm"), ("x", "ohm"), ("c", "nf")] if data["by_phase"] else []:
            net.line.at[line, f"{part}0_{unit}_per_km"] = net.line.at[line, f"{part}_{unit}_per_km"]
        net.line.at[line, "in_service"] = tie["number"] not in is_open
    for element in data["elements"]:
        p_factor, q_factor = (data["factors"][series][step] for series in element["factors"])
        table, index = net[element["table"]], element["index"]
        # A generator's limits apply before its scaling, so where they are enforced it keeps that.
        is_limited = element["table"] == "sgen" and any(net.user_pf_options.get(f"enforce_{x}_lims") for x in "pq")
        scaling = (table.at[index, "scaling"] or 1.0) if is_limited else 1.0
        p_mw, q_mvar = element["p_mw"] * p_factor, element["q_mvar"] * q_factor
        set_power(table, index, p_mw / scaling, q_mvar / scaling, scaling, element["shares"])
        if data["by_phase"] and element["table"] in BALANCED_ONLY:
            name = f"{data['prefix']}{element['table']} {index}"
            set_legs(net, name, table.at[index, "bus"], dict.fromkeys("abc", complex(-p_mw, -q_mvar) / 3))
        elif data["by_phase"] and table.at[index, "type"] != "delta":
            # `runpp_3ph` also passes over any other type, such as "PV".
            table.at[index, "type"] = "wye"
    if data["by_phase"]:
        set_devices_by_phase(net, data, step)
        return
    for device in data["devices"]:
        set_device(net, data["prefix"] + device["name"], device, step)
    for capacitor in data["capacitors"]:
        set_capacitor(net, data["prefix"] + capacitor["name"], capacitor, step)
    if data["load_model"]:
        set_load_model(net, data["load_model"])
    for correction in data["corrections"]:
        set_device(net, data["prefix"] + correction_name(correction), correction | {"kind": "correction"}, step)


def set_devices_by_phase(net: Any, data: Data, step: int) -> None:
    """Each is an asymmetric generator. A capacitor delivers what it does at the voltages that gridwolf found."""
    for device in data["devices"]:
        mva = complex(device["p_mw"][step], device["q_mvar"][step] if device["q_mvar"] else 0.0) / len(device["legs"])
        set_legs(net, data["prefix"] + device["name"], device["bus"], dict.fromkeys(device["legs"], mva))
    for capacitor in data["capacitors"]:
        mva = 1j * capacitor["mvar"][step] / len(capacitor["legs"])
        voltages_pu = zip(capacitor["legs"], capacitor["voltages_pu"][step], strict=True)
        set_legs(net, data["prefix"] + capacitor["name"], capacitor["bus"], {leg: mva * v**2 for leg, v in voltages_pu})


def set_legs(net: Any, name: str, bus: int, delivered_mva: dict[str, complex]) -> None:
    """A leg is a phase, or a pair of them. pandapower calls a pair by its first."""
    index = named(net.asymmetric_sgen, name)
    if index is None:
        index = pp.create_asymmetric_sgen(net, bus, name=name)
    table, by_first = net.asymmetric_sgen, {leg[0]: mva for leg, mva in delivered_mva.items()}
    table.at[index, "bus"] = bus
    table.at[index, "type"] = "delta" if any(len(leg) > 1 for leg in delivered_mva) else "wye"
    for phase in "abc":
        mva = by_first.get(phase, 0j)
        table.at[index, f"p_{phase}_mw"], table.at[index, f"q_{phase}_mvar"] = mva.real, mva.imag


def set_load_model(net: Any, shares: Data) -> None:
    net.user_pf_options.pop("voltage_depend_loads", None)
    for column in net.load.columns:
        for beginning, part in (("const_z_", "impedance"), ("const_i_", "current")):
            if column.startswith(beginning):
                # Shares that sum to 1 must not pass 100 % by rounding.
                net.load[column] = round(100 * shares[part], 10)


def correction_name(correction: Data) -> str:
    """`runpp` lets all that is at a load's bus follow the voltage. A correction keeps the rest at constant power."""
    return f"correction at bus {correction['bus']}"


def set_lines(net: Any, lines: list[Data], is_open: set[int]) -> None:
    """Operates only the switches of lines that are not yet as the step wants them."""
    switches: dict[int, dict[str, list[int]]] = {line["index"]: {"from": [], "to": []} for line in lines}
    on_lines = net.switch[net.switch.et == "l"]
    for switch, index, bus in zip(on_lines.index, on_lines.element, on_lines.bus, strict=True):
        if index in switches:
            switches[index]["to" if net.line.at[index, "to_bus"] == bus else "from"].append(switch)
    open_switches = set(on_lines.index[~on_lines.closed])
    for line in lines:
        index, ends = line["index"], switches[line["index"]]
        cut_ends = set(ends) if line["opens_at"] == "both" else {line["opens_at"]}
        wanted = cut_ends if index in is_open else set()
        in_service = net.line.at[index, "in_service"]
        if wanted == {end for end in ends if not in_service or open_switches.intersection(ends[end])}:
            continue
        can_switch = all(ends[end] for end in wanted)
        net.line.at[index, "in_service"] = can_switch
        if can_switch:
            for end, at_end in ends.items():
                net.switch.loc[at_end, "closed"] = end not in wanted


def set_tap(trafo: Any, index: int, position: float) -> None:
    """A tap changer that has no type gets one, since `runpp` would ignore it."""
    types = trafo.get("tap_changer_type")
    if types is None or not isinstance(types.at[index], str):
        trafo["tap_changer_type"] = None if types is None else types.astype(object)
        trafo.at[index, "tap_changer_type"] = "Ratio"
    if not isinstance(position, int):
        trafo["tap_pos"] = trafo["tap_pos"].astype(float)
    trafo.at[index, "tap_pos"] = position


def named(table: Any, name: str) -> int | None:
    matches = table.index[table.name == name]
    return matches[0] if len(matches) else None


def tie_line(net: Any, name: str, tie: Data) -> int:
    """The line that stands for a tie of the scenario. It is created on first use."""
    line = named(net.line, name)
    if line is not None:
        if (net.line.at[line, "from_bus"], net.line.at[line, "to_bus"]) == (tie["from_bus"], tie["to_bus"]):
            return line
        net.line = net.line.drop(line)
    created: int = pp.create_line_from_parameters(
        net,
        tie["from_bus"],
        tie["to_bus"],
        length_km=1.0,
        r_ohm_per_km=tie["r_ohm"],
        # pandapower's first estimate divides by the reactance.
        x_ohm_per_km=tie["x_ohm"] or 1e-7 * net.bus.at[tie["from_bus"], "vn_kv"] ** 2,
        c_nf_per_km=0.0,
        max_i_ka=tie["max_i_ka"] or math.inf,
        name=name,
        index=None if tie["number"] in net.line.index else tie["number"],
    )
    return created


def set_power(table: Any, index: int, p_mw: float, q_mvar: float, scaling: float, shares: Any = None) -> None:
    if "ps_mw" in table:
        values = {"ps_mw": p_mw, "qs_mvar": q_mvar}
    elif "pn_mech_mw" in table:
        cos_phi = abs(p_mw) / math.hypot(p_mw, q_mvar) if p_mw else 1.0
        values = {"pn_mech_mw": p_mw, "cos_phi": cos_phi, "efficiency_percent": 100.0, "loading_percent": 100.0}
    elif "p_a_mw" in table:
        values = {}
        for phase, (of_p, of_q) in zip("abc", shares or [(1 / 3, 1 / 3)] * 3, strict=True):
            values |= {f"p_{phase}_mw": p_mw * of_p, f"q_{phase}_mvar": q_mvar * of_q}
    else:
        values = {"p_mw": p_mw, "q_mvar": q_mvar}
    if "scaling" in table:
        values["scaling"] = scaling
    for column, value in values.items():
        table.at[index, column] = value


def set_device(net: Any, name: str, device: Data, step: int) -> None:
    """A PV plant or a correction is a static generator. A lot or a fleet is a storage, whose power counts as drawn."""
    table, sign = ("sgen", 1.0) if device["kind"] in ("pv", "correction") else ("storage", -1.0)
    index = named(net[table], name)
    if index is None and table == "sgen":
        index = pp.create_sgen(net, device["bus"], p_mw=0.0, name=name, type="PV" if device["kind"] == "pv" else "wye")
    elif index is None:
        index = pp.create_storage(net, device["bus"], p_mw=0.0, max_e_mwh=math.nan, name=name)
    net[table].at[index, "bus"] = device["bus"]
    set_power(
        net[table], index, sign * device["p_mw"][step], sign * device["q_mvar"][step] if device["q_mvar"] else 0.0, 1.0
    )


def set_capacitor(net: Any, name: str, capacitor: Data, step: int) -> None:
    index = named(net.shunt, name)
    if index is None:
        index = pp.create_shunt(net, capacitor["bus"], q_mvar=0.0, name=name)
    net.shunt.at[index, "bus"] = capacitor["bus"]
    net.shunt.at[index, "vn_kv"] = net.bus.at[capacitor["bus"], "vn_kv"]
    net.shunt.at[index, "q_mvar"] = -capacitor["mvar"][step]


def drop_stale(net: Any, data: Data) -> None:
    """Removes what another schedule has added to this network, and this one does not have."""
    wanted = {
        "line": [f"tie {tie['number']}" for tie in data["ties"]],
        "sgen": [device["name"] for device in data["devices"] if device["kind"] == "pv"]
        + [correction_name(correction) for correction in data["corrections"]],
        "storage": [device["name"] for device in data["devices"] if device["kind"] != "pv"],
        "shunt": [capacitor["name"] for capacitor in data["capacitors"]],
    }
    if data["by_phase"]:
        # `apply` makes those of this schedule again.
        wanted = {"line": wanted["line"], "asymmetric_sgen": []}
    for table, names in wanted.items():
        added = {index: name for index, name in net[table].name.items() if str(name).startswith(data["prefix"])}
        stale = [index for index, name in added.items() if name.removeprefix(data["prefix"]) not in names]
        if stale:
            net[table] = net[table].drop(stale)


def loss_kw(net: Any) -> float:
    """Runs the power flow, and returns what all branches lose; NaN if it has no solution."""
    try:
        pp.runpp(net, max_iteration=50, numba=False, run_control=False)
    except pp.LoadflowNotConverged:
        return math.nan
    in_branches = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "trafo3w", "impedance"))
    with_impedance = net.res_switch[(net.switch.et == "b") & (net.switch.z_ohm > 0)]
    in_switches = with_impedance.filter(["p_from_mw", "p_to_mw"]).sum().sum()
    return 1e3 * float(in_branches + in_switches)


def loss_by_phase_kw(net: Any) -> float:
    """The same by `runpp_3ph`, which stops at a share of `sn_mva`. A zigzag's impedance depends on that, so it keeps it."""
    if not any("z" in str(group) for group in net.trafo.get("vector_group", [])):
        net.sn_mva = min(net.sn_mva, 1)
    try:
        pp.runpp_3ph(net, max_iteration=100, numba=False)
    except pp.LoadflowNotConverged:
        return math.nan
    return 1e3 * float(
        sum(net[f"res_{table}_3ph"].filter(regex="^p_?l_|^p_._l_").sum().sum() for table in ("line", "trafo"))
    )


def main() -> int:
    net, data = load()
    differing = 0
    print(f"{'step':>6} {'pandapower_kw':>16} {'gridwolf_kw':>16}")
    for step, saved in enumerate(data["steps"]):
        apply(net, data, step)
        theirs = loss_by_phase_kw(net) if data["by_phase"] else loss_kw(net)
        ours = math.nan if saved["loss_kw"] is None else saved["loss_kw"]
        print(f"{step + 1:>6} {theirs:>16.8f} {ours:>16.8f}")
        neither_solves = math.isnan(theirs) and math.isnan(ours)
        differing += not (neither_solves or math.isclose(theirs, ours, rel_tol=TOLERANCE, abs_tol=1e-5))
    print(f"{differing} of {len(data['steps'])} steps differ by more than {TOLERANCE:g} of the loss")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
