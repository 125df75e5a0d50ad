"""Unbalanced networks of pandapower and power-grid-model, against their own flows by phase."""

import json
import random

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from binary import run, run_json
from generated_datasets import generate
from power_grid_model import PowerGridModel
from power_grid_model.utils import json_deserialize
from test_replays import SHORT_SEARCH, export, replay_py

LOWER_TRIANGLE = ["aa", "ba", "bb", "ca", "cb", "cc", "na", "nb", "nc", "nn"]


def voltages(flow):
    return {bus["bus"]: [own["voltage_pu"] for own in bus["phases"]] for bus in flow["by_bus"]}


def assert_kernels_agree(path, has_earthing_transformer=False):
    document = run_json("bench", path, "--backend", "cpu", "--population", 20, "--seconds", 0, "--repeats", 1)
    assert document["results"][0]["error"]["loss"] < 1e-4
    assert has_earthing_transformer or document["results"][0]["device"] != "f64"


def village(seed, group="Dyn", shift=150):
    """A cable ring at 20 kV with a tie, and a 400 V street with unbalanced loads behind a transformer."""
    draw, net = random.Random(seed), pp.create_empty_network(sn_mva=1 + seed % 2)
    medium, low = pp.create_buses(net, 5, 20), pp.create_buses(net, 5, 0.4)
    pp.create_ext_grid(net, medium[0], 1.02, 10, s_sc_max_mva=80, rx_max=0.2, r0x0_max=0.3, x0x_max=1.5)
    pp.create_switch(net, medium[3], medium[4], "b")

    def line(ends, km, nf):
        zero = {"r0_ohm_per_km": draw.uniform(0.5, 1), "x0_ohm_per_km": 0.35, "c0_nf_per_km": nf / 2}
        return pp.create_line_from_parameters(net, *ends, km, 0.25, 0.1, nf, 0.3, parallel=draw.choice([1, 2]), **zero)

    for ends in [(0, 1), (1, 2), (0, 3), (4, 2)]:
        tie = line([medium[end] for end in ends], draw.uniform(1, 6), 250)
    pp.create_switch(net, medium[2], tie, "l", closed=False)
    for ends in [(0, 1), (1, 2), (1, 3), (3, 4)]:
        line([low[end] for end in ends], draw.uniform(0.05, 0.15), 0)
    zero = {"vk0_percent": 5.5, "vkr0_percent": 0.9, "mag0_percent": 300, "mag0_rx": 0.1, "si0_hv_partial": 0.7}
    tap = {"tap_side": draw.choice(["hv", "lv"]), "tap_neutral": 0, "tap_pos": 1, "tap_step_percent": 2.5}
    pp.create_transformer_from_parameters(
        net,
        medium[2],
        low[0],
        0.4,
        20,
        0.41,
        1.1,
        6,
        0.9,
        0.3,
        shift,
        vector_group=group,
        tap_changer_type="Ratio",
        **zero,
        **tap,
    )
    for bus in low[1:]:
        powers = [draw.uniform(0, 0.015) for _ in range(3)] + [draw.uniform(0, 0.004) for _ in range(3)]
        pp.create_asymmetric_load(net, bus, *powers, type=draw.choice(["wye", "wye", "delta"]), scaling=0.9)
    pp.create_asymmetric_sgen(net, low[4], p_b_mw=0.012)
    pp.create_load(net, low[2], 0.02, 0.005, type="delta")
    pp.create_load(net, medium[4], 1.5, 0.4)
    pp.create_asymmetric_load(net, medium[1], 0.6, 0.2, 0.3, 0.1, 0.1, 0)
    pp.create_sgen(net, medium[3], 0.4, type="wye")
    return net


def saved(net, folder):
    pp.to_json(net, folder / "net.json")
    return folder / "net.json"


def assert_as_runpp_3ph(net, folder):
    flow = run_json("flow", saved(net, folder))
    pp.runpp_3ph(net, max_iteration=100, numba=False)
    ours, theirs = voltages(flow), net.res_bus_3ph[["vm_a_pu", "vm_b_pu", "vm_c_pu"]]
    assert np.array([ours[bus] for bus in theirs.index]) == pytest.approx(theirs.to_numpy(), abs=2e-6)
    assert flow["unbalance"] == pytest.approx(net.res_bus_3ph.unbalance_percent.max() / 100, abs=2e-6)
    lines = {own["branch"]: own for own in flow["by_branch"] if own.get("branch") is not None}
    for index, row in net.res_line_3ph.iterrows():
        assert [own["current_a"] for own in lines[index]["phases"]] == pytest.approx(
            1e3 * row[["i_a_ka", "i_b_ka", "i_c_ka"]].to_numpy(), abs=0.01
        )
        assert lines[index]["loading_percent"] == pytest.approx(row.loading_percent, abs=0.01)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("group", "shift"), [("Dyn", 150), ("Dyn", 330), ("YNyn", 0), ("YNyn", 180), ("Yzn", 150)])
def test_a_village_has_pandapowers_phases(seed, group, shift, tmp_path):
    assert_as_runpp_3ph(village(seed, group, shift), tmp_path)
    assert_kernels_agree(tmp_path / "net.json")


def test_the_european_feeder_has_pandapowers_phases(tmp_path):
    net = pn.ieee_european_lv_asymmetric()
    # `runpp_3ph` stops at a share of this, which is too soon for houses.
    net.sn_mva = 1
    assert_as_runpp_3ph(net, tmp_path)


def unbalanced_day(buses):
    return {
        "load": [0.5, 1.0, 0.8],
        "switching": "hourly",
        "pv": [{"bus": buses[0], "phases": "b", "rating_mw": 0.01, "inverter_mva": 0.012, "profile": [0, 0.9, 0.4]}],
        "lot": [{"bus": buses[1], "capacity_mwh": 0.05, "power_mw": 0.02}],
        "capacitor": [{"bus": buses[0], "phases": "ac", "step_mvar": 0.005, "steps": 2}],
        "tie": [{"from": buses[0], "to": buses[1], "r_ohm": 0.02, "x_ohm": 0.01}],
    }


def assert_replays(folder, result):
    finished = replay_py(folder)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert result["unbalance"] > 1e-4
    assert result["switch_operations"] > 0
    assert any(any(steps) for steps in result["schedule"]["capacitor_steps"].values())


def test_a_day_by_phase_replays_in_pandapower(tmp_path):
    net = village(3)
    pp.create_switch(net, 9, 7, "l")
    pp.create_storage(net, 6, 0.01, 0.1)
    pp.create_sgen(net, 8, 0.01, type="wind")
    assert_replays(tmp_path, export(tmp_path, saved(net, tmp_path), **unbalanced_day([9, 5])))


def dataset(seed, windings=(2, 1, 5)):
    """A generated dataset with its zero sequence and some lines by phase, and without what is not solved by phase."""
    document, draw = generate(seed), random.Random(seed)
    data = document["data"]
    [three] = data.pop("three_winding_transformer")
    data["sym_load"].pop(0)
    data["transformer"].append(data["transformer"][0] | {"id": three["id"], "from_node": 2, "to_node": 4})
    for row in data["transformer"]:
        row |= {key: own for key, own in data["transformer"][0].items() if not key.endswith(("id", "node", "status"))}
        row |= dict(zip(["winding_from", "winding_to", "clock"], windings, strict=True))
        row |= {"r_grounding_to": 0.4, "x_grounding_from": 2.0}
    for row in data["source"]:
        row["z01_ratio"] = 2.0
    for row in data.get("shunt", []):
        row |= {"g0": 0.0, "b0": abs(row["b1"]) / 2}
    for row in data["line"]:
        row |= {"r0": 3 * row["r1"], "x0": 4 * row["x1"], "c0": row["c1"] / 2, "tan0": 0.0}
    data["asym_line"] = []
    for row in data.pop("generic_branch", []) + [data["line"].pop(0)]:
        own = {key: row[key] for key in ("id", "from_node", "to_node", "from_status", "to_status")}
        pairs = LOWER_TRIANGLE[: draw.choice([6, 10])]
        for part, (self, mutual) in {"r": (0.6, 0.1), "x": (1.1, 0.4), "c": (3e-7, -5e-8)}.items():
            own |= {f"{part}_{ab}": draw.uniform(0.8, 1.2) * (self if ab[0] == ab[1] else mutual) for ab in pairs}
        data["asym_line"].append(own | draw.choice([{}, {"c0": 2e-7, "c1": 3e-7}]))
    return document


def written(document, folder):
    (folder / "input.json").write_text(json.dumps(document))
    return folder / "input.json"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("windings", [(2, 1, 5), (2, 1, 11), (1, 1, 0), (1, 1, 6), (1, 1, 4), (0, 4, 5)])
def test_a_dataset_has_power_grid_models_phases(seed, windings, tmp_path):
    document = dataset(seed, windings)
    model = PowerGridModel(json_deserialize(json.dumps(document)))
    for flags in ([], ["--phases", "balanced"]):
        flow = run_json("flow", written(document, tmp_path), *flags)
        output = model.calculate_power_flow(symmetric=bool(flags), error_tolerance=1e-7)
        ours = {bus["bus"]: bus["voltage_pu"] for bus in flow["by_bus"]} if flags else voltages(flow)
        live = output["node"][output["node"]["energized"] == 1]
        # power-grid-model's symmetric flow weighs the three couplings of an asym_line unequally.
        slack = 30 if flags else 1
        assert np.array([ours[bus] for bus in live["id"]]) == pytest.approx(live["u_pu"], abs=slack * 2e-6)
        assert flow["import_kw"] == pytest.approx(1e-3 * output["source"]["p"].sum(), rel=slack * 1e-5)
    # A transformer that is open at one end still earths the other.
    is_half_open = any(row["from_status"] != row["to_status"] for row in document["data"]["transformer"])
    assert_kernels_agree(tmp_path / "input.json", has_earthing_transformer=is_half_open)


def test_a_day_by_phase_replays_in_power_grid_model(tmp_path):
    document = dataset(2)
    buses = [line["to_node"] for line in document["data"]["line"][0:4:3]]
    assert_replays(tmp_path, export(tmp_path, written(document, tmp_path), **unbalanced_day(buses)))


def test_what_is_not_solved_by_phase_is_refused_with_its_cause(tmp_path):
    def refusal(path, *flags):
        finished = run("solve", path, *SHORT_SEARCH, *flags)
        assert finished.returncode == 2
        return finished.stderr

    assert "three_winding_transformer" in refusal(written(generate(0), tmp_path))
    net = village(0)
    net.line.loc[2, "r0_ohm_per_km"] = np.nan
    message = refusal(saved(net, tmp_path))
    assert all(part in message for part in ["net.line, index 2", "r0_ohm_per_km", "--phases balanced"])
    net = village(0)
    net.trafo[["tap_min", "tap_max"]] = [-2, 2]
    pp.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    assert "--controls off" in refusal(saved(net, tmp_path))
    assert run_json("flow", tmp_path / "net.json", "--controls", "off")["unbalance"] > 0
