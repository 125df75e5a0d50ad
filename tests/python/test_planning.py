"""Restoration plans and hosting capacities, against the tools that the networks came from."""

import copy
import json
import runpy

import generated_datasets
import gridwolf
import pandapower as pp
import pytest
from binary import run_json
from generated_nets import generate
from test_opendss import ORCHARD, solved
from test_opendss_schedules import replayed_kw, tangled
from test_power_grid_model_reader import SUMMED
from test_replays import DAY, SUN, corpus, devices, export

TOWN = ORCHARD.parent / "town/day.toml"

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def replay(folder):
    """The functions of the exported script, its network and its data."""
    script = runpy.run_path(str(folder / "out/replay.py"))
    return script, *script["load"]()


def excess(net):
    """How far the worst voltage or loading of the last flow is beyond its limit, as a share."""
    voltages, bus = net.res_bus.vm_pu, net.bus.drop(net.ext_grid.bus)
    lowest, highest = bus.get("min_vm_pu", 0.9), bus.get("max_vm_pu", 1.1)
    shares = [
        net[f"res_{kind}"].loading_percent / net[kind].get("max_loading_percent", 100) for kind in ("line", "trafo")
    ]
    loadings = [own.max() - 1 for own in shares]
    return max((lowest - voltages[bus.index]).max(), (voltages[bus.index] - highest).max(), *loadings)


@pytest.mark.parametrize("outage", [193, "transformer 114", "5,37"])
def test_a_plan_on_oberrhein_holds_in_pandapower(outage, tmp_path):
    network, keys = corpus("pandapower/mv_oberrhein_load.json"), {"load": DAY[9:12], **devices(103, SUN[9:12])}
    result = export(tmp_path, network, ("solve", "--outage", outage, "--iterations", 5), **keys)
    script, net, data = replay(tmp_path)
    assert result["unserved_kwh"] < result["interrupted_kwh"]
    for step, ours in enumerate(result["steps"]):
        script["apply"](net, data, step)
        assert script["loss_kw"](net) == pytest.approx(ours["loss_kw"], rel=1e-6)
        assert sorted(net.res_bus.index[net.res_bus.vm_pu.isna()]) == result["dark_buses"]
        assert excess(net) <= 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_plans_on_generated_networks_replay_in_pandapower(seed, tmp_path):
    pp.to_json(generate(seed), tmp_path / "net.json")
    for entry in run_json("outages", tmp_path / "net.json")["outages"][seed % 3 :: 3]:
        result = run_json("solve", tmp_path / "net.json", "--outage", entry["branch"], "--out", tmp_path / "out")
        script, net, data = replay(tmp_path)
        script["apply"](net, data, 0)
        assert script["loss_kw"](net) == pytest.approx(result["loss_kwh"], rel=1e-5, abs=1e-5), entry["branch"]


@pytest.mark.parametrize("seed", range(6))
def test_plans_on_generated_datasets_replay_in_power_grid_model(seed, tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(generated_datasets.generate(seed)))
    for entry in run_json("outages", tmp_path / "net.json", *SUMMED)["outages"][seed % 3 :: 3]:
        result = run_json(
            "solve", tmp_path / "net.json", *SUMMED, "--outage", entry["branch"], "--out", tmp_path / "out"
        )
        script, network, data = replay(tmp_path)
        theirs = script["loss_kw"](script["dataset"](network, data, 0))
        assert theirs == pytest.approx(result["loss_kwh"], rel=1e-4, abs=1e-4), entry["branch"]


def test_a_tie_across_a_phase_shift_picks_up_dark_buses_and_moves_no_others(tmp_path):
    net = pp.create_empty_network()
    high, *buses = (pp.create_bus(net, kv) for kv in [110, 20, 20, 20, 20, 20])
    pp.create_ext_grid(net, high)
    for bus, shift in [(buses[0], 0), (buses[1], 30)]:
        pp.create_transformer_from_parameters(net, high, bus, 40, 110, 20, 0.3, 12, 0, 0, shift_degree=shift)
    # Lines 0 and 1 leave one transformer, and line 2 the other. Ties 3 and 4 both lead to bus 4.
    for ends, ka in [((1, 3), 0.3), ((1, 4), 0.1), ((2, 5), 0.3), ((3, 4), 0.3), ((4, 5), 0.3)]:
        pp.create_line_from_parameters(net, *ends, 1, 0.2, 0.1, 0, ka, in_service=ends[0] < 3)
    pp.create_loads(net, [3, 4], p_mw=[2.0, 2.5])
    pp.to_json(net, tmp_path / "net.json")
    first, second = run_json("outages", tmp_path / "net.json", "--branches", "0,1")["outages"]
    # Line 1 cannot carry both loads, and bus 4 may not be moved to the other transformer.
    assert (first["dark_buses"], first["dark_sections"][0]["limit"]["element"]) == ([3], "branch 1")
    net.line.at[3, "max_i_ka"] = 0.01
    assert second["unserved_kwh"] == 0
    assert gridwolf.solve(net, outage=1).open == [1, 3]


@pytest.mark.parametrize("seed", range(3))
def test_plans_on_a_circuit_feed_every_phase_and_replay_in_opendss(seed, tmp_path):
    (tmp_path / "net.dss").write_text(tangled(seed, ties=4))
    entries = run_json("outages", tmp_path / "net.dss")["outages"]
    assert any(entry["switch_operations"] for entry in entries)
    for entry in entries:
        result = run_json("solve", tmp_path / "net.dss", "--outage", entry["faulted"][0], "--out", tmp_path / "out")
        assert replayed_kw(tmp_path / "out")[-1] == pytest.approx(result["loss_kwh"], rel=1e-5, abs=1e-5)
        names, states = result["names"], []
        for line, name in names["branches"].items():
            action = "Open" if int(line) in entry["open"] else "Close"
            states += [f"{action} Line.{name} 1", f"{action} Line.{name} 2"]
        circuit = solved(tmp_path / "net.dss", "\n".join(states)).Circuit
        nodes = list(zip(circuit.AllNodeNames(), circuit.AllBusMagPu(), strict=True))
        dark = {names["buses"][str(bus)] for bus in entry["dark_buses"]}
        assert all((node.split(".")[0] in dark) == (pu < 0.5) for node, pu in nodes)


def test_a_plan_with_regulators_and_devices_replays_in_opendss(tmp_path):
    result = run_json(
        "solve", ORCHARD.with_suffix(".toml"), "--outage", "gate", "--limits", "ignore", "--out", tmp_path
    )
    assert result["switch_operations"] == 1
    assert replayed_kw(tmp_path) == pytest.approx([step["loss_kw"] for step in result["steps"]], rel=2e-5)


def worst_excess(script, net, data, steps, addition):
    """`addition` is a bus and the MW that are delivered there."""
    net, excesses = copy.deepcopy(net), []
    pp.create_sgen(net, addition[0], p_mw=addition[1])
    for step in steps:
        script["apply"](net, data, step)
        pp.runpp(net, numba=False)
        excesses.append(excess(net))
    return max(excesses)


@pytest.mark.parametrize(("kind", "sign"), [("generation", 1), ("load", -1)])
@pytest.mark.parametrize(
    ("network", "keys", "every"),
    [
        ("simbench_1-MV-urban--0-sw", {"date": "2016-06-21", "step_minutes": 180}, 24),
        ("cigre_mv_der_all", {"load": [0.5, 0.8], "generator_profile": [{"profile": [1.0, 0.2]}]}, 1),
    ],
)
def test_a_capacity_holds_in_pandapower_and_a_little_more_does_not(network, keys, every, kind, sign, tmp_path):
    steps = range(len(export(tmp_path, corpus(f"pandapower/{network}.json"), ["evaluate"], **keys)["steps"]))
    found = run_json("hosting", tmp_path / "scenario.json", "--kind", kind)
    grid = replay(tmp_path)
    assert found["violated_steps"] == 0
    for entry in [own for own in found["buses"] if own["limit"]][::every]:
        bus, mw = entry["bus"], sign * entry["capacity_mw"]
        assert worst_excess(*grid, steps, (bus, mw)) <= 0, entry
        assert worst_excess(*grid, [entry["limit"]["step"] - 1], (bus, 1.002 * mw)) > 0, entry


def test_a_capacity_by_phase_holds_in_opendss(tmp_path):
    (tmp_path / "net.dss").write_text(tangled(1) + "\nBatchEdit Load..* kw=30")
    found = run_json("hosting", tmp_path / "net.dss", "--kind", "load")
    for entry in found["buses"]:
        name, lowest = found["names"]["buses"][str(entry["bus"])], []
        nodes = [own for own in solved(tmp_path / "net.dss", "").Circuit.AllNodeNames() if own.startswith(f"{name}.")]
        for share in (1, 1.002):
            kw = 1e3 * share * entry["capacity_mw"] / len(nodes)
            loads = [f"New Load.n{node[-1]} bus1={node} phases=1 kv=7.2 kw={kw} kvar=0 vminpu=0.6" for node in nodes]
            lowest.append(min(solved(tmp_path / "net.dss", "\n".join(loads)).Circuit.AllBusMagPu()))
        assert lowest[0] >= 0.9 > lowest[1], entry


def test_the_functions_are_the_commands(tmp_path):
    outages = gridwolf.outages(TOWN, branches=[1, "Foundry"], out=tmp_path / "outages")
    assert outages == run_json("outages", TOWN, "--branches", "1,Foundry")
    assert list(outages.outages.branch) == [1, 7] and not outages.survives
    assert gridwolf.solve(TOWN, outage="Foundry").dark_buses == outages.outages[1].dark_buses
    hosting = gridwolf.hosting(TOWN, kind="load", buses=5, reconfigure=True, out=tmp_path / "hosting")
    assert hosting == run_json("hosting", TOWN, "--kind", "load", "--buses", 5, "--reconfigure")
    assert (tmp_path / "outages/outages.csv").is_file() and (tmp_path / "hosting/hosting.csv").is_file()
    with pytest.raises(gridwolf.InputError, match="branch 99 does not exist"):
        gridwolf.outages(TOWN, branches=99)
