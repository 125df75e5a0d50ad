"""pandapower's tap controllers, against `runpp` with `run_control=True`."""

import pandapower as pp
import pytest
from binary import run, run_json
from test_operate import substation
from test_replays import assert_replays, export, replay_py

DAY = [0.1, 0.5, 1.0, 2.0, 2.8]


def controlled(side="hv", parallel=False, stepped=True):
    net, _ = substation(side, parallel)
    net.trafo[["tap_min", "tap_max", "tap_pos", "tap_step_percent"]] = [-9, 9, 6, 1.0]
    for index in net.trafo.index:
        if stepped:
            pp.control.DiscreteTapControl(net, index, 1.012, 1.028)
        else:
            pp.control.ContinuousTapControl(net, index, 1.02, tol=1e-7)
    return net


def saved(net, folder):
    pp.to_json(net, folder / "net.json")
    return folder / "net.json"


@pytest.mark.parametrize("stepped", [True, False])
@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("side", ["hv", "lv"])
def test_taps_rest_where_pandapower_leaves_them(side, parallel, stepped, tmp_path):
    net = controlled(side, parallel, stepped)
    path = saved(net, tmp_path)
    for flags in (["--controls", "off"], []):
        flow = run_json("flow", path, *flags)
        pp.runpp(net, run_control=not flags, numba=False)
        assert list(flow["voltage_pu"].values()) == pytest.approx(net.res_bus.vm_pu.tolist(), abs=1e-6)
        assert flow["loss_kw"] == pytest.approx(1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), rel=1e-5)
    assert flow["taps"] == pytest.approx({f"trafo{at}": tap for at, tap in net.trafo.tap_pos.items()}, abs=1e-3)
    assert 6 not in flow["taps"].values()


@pytest.mark.parametrize("stepped", [True, False])
def test_controllers_act_in_each_step_of_a_schedule_and_its_replay(stepped, tmp_path):
    net = controlled(stepped=stepped)
    result = export(tmp_path, saved(net, tmp_path), ("solve", "--case", "base"), load=DAY)
    assert_replays(replay_py(tmp_path), result)
    taps = set()
    for step, factor in zip(result["steps"], DAY, strict=True):
        net.load.scaling, net.trafo.tap_pos = factor, 6.0
        pp.runpp(net, run_control=True, numba=False)
        assert step["min_voltage_pu"] == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-6)
        taps.add(net.trafo.tap_pos[0])
    assert len(taps) > 1


def test_a_scheduled_tap_does_not_also_act(tmp_path):
    keys = {"load": DAY, "control": {"taps": True}}
    path = saved(controlled(), tmp_path)
    on, off = (export(tmp_path, path, controls=controls, **keys) for controls in ("on", "off"))
    assert on["steps"] == off["steps"]


def test_transformers_in_parallel_must_be_controlled_alike(tmp_path):
    net = controlled(parallel=True)
    net.controller.loc[1, "in_service"] = False
    finished = run("flow", saved(net, tmp_path))
    assert finished.returncode == 2
    assert all(part in finished.stderr for part in ["net.controller, index 0", "in parallel", "--controls off"])
