"""Each branch's flow, and voltage-dependent loads, against pandapower's `runpp`."""

import pickle

import gridwolf
import pandapower as pp
import pandapower.networks as pn
import pytest
from binary import run_json
from generated_nets import generate

SHARES = ["const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent"]


def assert_same(flow, net):
    pp.runpp(net, tolerance_mva=1e-10, max_iteration=60, numba=False)
    assert flow["import_kw"] == pytest.approx(1e3 * (net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum()), rel=1e-7)
    assert {row["bus"]: row["voltage_pu"] for row in flow["by_bus"]} == pytest.approx(
        dict(net.res_bus.vm_pu.dropna()), abs=1e-8
    )
    assert sum(row["loss_kw"] for row in flow["by_branch"]) == pytest.approx(flow["loss_kw"], rel=1e-9)
    for key, table, end, current in [
        ("branch", net.res_line, "from", "i_ka"),
        ("transformer", net.res_trafo, "hv", "i_hv_ka"),
    ]:
        rows = {row[key]: row for row in flow["by_branch"] if row.get(key) is not None}
        assert rows.keys() >= set(table.index[table.loading_percent > 1e-6])
        for index, row in rows.items():
            theirs = table.loc[index].fillna(0.0)
            if key == "transformer" and row["from_bus"] not in {bus["bus"] for bus in flow["by_bus"]}:
                theirs[current] = theirs.i_lv_ka
            wanted = [*(1e3 * theirs[[f"p_{end}_mw", f"q_{end}_mvar", current, "pl_mw"]]), theirs.loading_percent]
            found = [row[name] for name in ("p_kw", "q_kvar", "current_a", "loss_kw", "loading_percent")]
            assert found == pytest.approx(wanted, rel=1e-6, abs=1e-5), row["element"]


def flow_of(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return run_json("flow", folder / "net.json")


@pytest.mark.parametrize("shares", [(0, 0, 0, 0), (30, 20, 30, 20), (100, 0, 0, 100), (10, 70, 85, 5)])
@pytest.mark.parametrize("generators", [False, "all"])
def test_cigres_medium_voltage_grid(shares, generators, tmp_path):
    net = pn.create_cigre_network_mv(with_der=generators)
    net.load[SHARES] = [float(share) for share in shares]
    assert_same(flow_of(net, tmp_path), net)


@pytest.mark.parametrize("seed", range(6))
def test_generated_network_with_shares_for_each_load(seed, tmp_path):
    net = generate(seed)
    # At a source, `runpp` reports the import as if its loads did not follow the voltage.
    at_sources = net.load.bus.isin([*net.ext_grid.bus, *net.gen.bus])
    for number, index in enumerate(net.load.index[~at_sources]):
        net.load.loc[index, SHARES] = [float((number * factor) % 50) for factor in (7, 11, 13, 17)]
    assert_same(flow_of(net, tmp_path), net)


def test_the_package_gives_the_commands_flow(tmp_path):
    net = pn.create_cigre_network_mv()
    flow = gridwolf.flow(net)
    assert_same(flow, net)
    assert flow.by_branch[0].loss_kw == flow_of(net, tmp_path)["by_branch"][0]["loss_kw"]
    assert (
        gridwolf.flow(open=[7, 9, 14, 32, 37]).loss_kw == run_json("flow", "paper", "--open", "7,9,14,32,37")["loss_kw"]
    )


def test_a_result_gives_the_flow_of_each_step():
    result = gridwolf.solve(population=8, iterations=3, no_refine=True, limits="ignore")
    for step in (0, 17, -1):
        flow, wanted = result.flow(step), result["steps"][step]
        assert (flow.loss_kw, flow.import_kw) == pytest.approx((wanted["loss_kw"], wanted["import_kw"]), rel=1e-9)
        assert flow.open == list(result["schedule"]["open"][step])
    with pytest.raises(IndexError, match="0 to 23"):
        result.flow(24)
    restored = pickle.loads(pickle.dumps(result))
    assert restored == result
    with pytest.raises(gridwolf.InputError, match="evaluate"):
        restored.flow()
    assert gridwolf.evaluate("paper", restored).flow(3) == result.flow(3)
