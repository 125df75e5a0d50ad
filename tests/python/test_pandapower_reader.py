"""`gridwolf flow` against pandapower's own `runpp`."""

import json
import os
import re
from pathlib import Path

import pandapower as pp
import pandapower.networks as pn
import pytest
from binary import run, run_json
from generated_nets import generate

SEEDS = int(os.environ.get("GRIDWOLF_GENERATED_NETS", "12"))
CASES = Path(__file__).parents[1] / "cases"
PANDAPOWER_CASES = [
    path
    for path in sorted(CASES.glob("*/network.json"))
    if "vn_kv" in path.read_text() and not path.with_name("scenario.toml").exists()
]


def solve(net):
    """The loss in kW, and the voltage of each bus that has one."""
    pp.runpp(net, tolerance_mva=1e-10, max_iteration=30, numba=False)
    loss_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "trafo3w", "impedance"))
    loss_mw += net.res_switch[net.switch.z_ohm > 0].filter(["p_from_mw", "p_to_mw"]).sum().sum()
    return 1e3 * loss_mw, {str(bus): voltage for bus, voltage in net.res_bus.vm_pu.dropna().items()}


def assert_same(flow, net):
    loss_kw, voltages = solve(net)
    assert flow["loss_kw"] == pytest.approx(loss_kw, rel=1e-6)
    assert flow["voltage_pu"] == pytest.approx(voltages, abs=1e-8)


def saved(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return folder / "net.json"


@pytest.mark.parametrize("seed", range(SEEDS))
def test_generated_network(seed, tmp_path):
    net = generate(seed)
    assert_same(run_json("flow", saved(net, tmp_path)), net)


@pytest.mark.parametrize("name", ["create_cigre_network_lv", "simple_mv_open_ring_net", "ieee_european_lv_asymmetric"])
def test_bundled_network(name, tmp_path):
    net = getattr(pn, name)()
    assert_same(run_json("flow", saved(net, tmp_path), "--phases", "balanced"), net)


@pytest.mark.parametrize(("kind", "percent", "degree"), [("Ratio", 2, 30), ("Symmetrical", 2, 90), ("Ideal", 0, 3)])
@pytest.mark.parametrize("side", ["hv", "lv"])
def test_tap_changer(kind, percent, degree, side, tmp_path):
    net = pn.simple_mv_open_ring_net()
    columns = ["tap_changer_type", "tap_step_percent", "tap_step_degree", "tap_side", "tap_pos"]
    net.trafo.loc[0, columns] = kind, percent, degree, side, 3
    assert_same(run_json("flow", saved(net, tmp_path)), net)


@pytest.mark.parametrize("path", PANDAPOWER_CASES, ids=lambda path: path.parent.name)
def test_validation_case_holds_what_runpp_gives(path):
    assert_same(json.loads(path.with_name("expected.json").read_text()), pp.from_json(str(path)))


def test_loadings_are_pandapowers(tmp_path):
    net = pn.simple_four_bus_system()
    net.load.scaling = 3.0
    net.trafo.loc[0, ["tap_pos", "vn_lv_kv", "df", "i0_percent", "pfe_kw"]] = -2, 0.42, 0.3, 0.0, 0.0
    net.line.loc[0, ["df", "parallel", "c_nf_per_km"]] = 0.6, 2, 0.0
    found = {breach["element"]: breach["value"] for breach in run_json("flow", saved(net, tmp_path))["violations"]}
    solve(net)
    assert 100 * found["transformer 0"] == pytest.approx(net.res_trafo.loading_percent[0])
    assert 100 * found["branch 0"] == pytest.approx(net.res_line.loading_percent[0])


@pytest.mark.parametrize("winding", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star_point", [False, True])
def test_the_angle_across_a_tie_is_pandapowers(winding: str, at_star_point: bool, tmp_path: Path) -> None:
    net = pp.create_empty_network()
    high, middle, low, other = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20))
    pp.create_ext_grid(net, high, va_degree=7.0)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV")
    net.trafo3w.loc[0, ["shift_mv_degree", "shift_lv_degree", "tap_pos", "tap_step_degree"]] = 30.0, 150.0, 8, 60.0
    net.trafo3w.loc[0, ["tap_side", "tap_at_star_point"]] = winding, at_star_point
    pp.create_transformer_from_parameters(net, other, low, 10, 20, 10, 0.3, 10, 0, 0, shift_degree=60.0)
    pp.create_switch(net, other, pp.create_line(net, middle, other, 0.001, "NA2XS2Y 1x240 RM/25 12/20 kV"), "l", False)
    pp.runpp(net, calculate_voltage_angles=True, numba=False)
    [angle] = re.findall(r"branch 0 with (\d+)°", run("flow", saved(net, tmp_path)).stderr)
    assert int(angle) == pytest.approx(abs(net.res_bus.va_degree[middle] - net.res_bus.va_degree[other]), abs=0.6)


def add_shifted_transformer(net):
    net.trafo.at[pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV"), "shift_degree"] += 5


@pytest.mark.parametrize(
    ("add", "named"),
    [
        (lambda net: pp.create_gen(net, 3, 1.0), "voltage-controlled generator"),
        (lambda net: pp.create_xward(net, 3, 1, 1, 1, 1, 1, 1, 1.0), "xward"),
        (lambda net: pp.create_dcline(net, 2, 3, 1, 1, 0, 1.0, 1.0), "DC line"),
        (lambda net: pp.create_svc(net, 3, 1, -10, 1.0, 140), "static var compensator"),
        (lambda net: pp.create_impedance(net, 3, pp.create_bus(net, 20), 0.1, 0.1, 1, rtf_pu=0.2), "asymmetric"),
        (lambda net: pp.create_asymmetric_sgen(net, 3, p_a_mw=0.1), "--phases balanced"),
        (add_shifted_transformer, "phase shifts"),
        (lambda net: pp.set_user_pf_options(net, consider_line_temperature=True), "consider_line_temperature"),
        (lambda net: pp.create_load(net, pp.create_bus(net, 20), 1.0), "bus 7 is not fed"),
    ],
)
def test_what_the_model_lacks_is_refused_by_name(add, named, tmp_path):
    net = pn.simple_mv_open_ring_net()
    add(net)
    finished = run("flow", saved(net, tmp_path))
    assert finished.returncode == 2
    assert named in finished.stderr
