"""Taps, capacitors, bus switches, the file's own devices and vehicles, against pandapower and plain arithmetic."""

import itertools
import random
import shutil

import numpy as np
import pandapower as pp
import pytest
from binary import run_json
from test_replays import assert_replays, export, replay_py

LOAD = [0.4, 1.0]


def substation(side="hv", parallel=False):
    """Two feeders with a closed and an open bus switch on the ring between them."""
    net = pp.create_empty_network()
    high = pp.create_bus(net, 110)
    buses = [pp.create_bus(net, 20, min_vm_pu=0.96, max_vm_pu=1.04) for _ in range(6)]
    pp.create_ext_grid(net, high)
    for _ in range(1 + parallel):
        taps = {"tap_side": side, "tap_neutral": 0, "tap_min": -1, "tap_max": 2, "tap_pos": 1, "tap_step_percent": 2}
        pp.create_transformer_from_parameters(
            net, high, buses[0], 16, 110, 20, 0.4, 12, 14, 0.1, tap_changer_type="Ratio", name="T1", **taps
        )
    for a, b, km in [(0, 1, 6), (2, 3, 1), (0, 4, 1), (4, 5, 1)]:
        line = pp.create_line_from_parameters(net, buses[a], buses[b], km, 0.4, 0.3, 200, 0.4)
    pp.create_switch(net, buses[4], line, "l")
    pp.create_switch(net, buses[1], buses[2], "b", name="coupler")
    pp.create_switch(net, buses[3], buses[5], "b", closed=False, name="tie")
    for bus in buses[1:]:
        pp.create_load(net, bus, 1.2, 0.6)
    return net, buses


def saved(folder, net):
    pp.to_json(net, str(folder / "net.json"))
    return folder / "net.json"


def least_loss_kwh(net, bus):
    """Over both topologies, and all positions within two operations each."""
    shunt, totals = pp.create_shunt(net, bus, -0.8, step=0, max_step=2), []
    for closed in (1, 2):
        net.switch.loc[[1, 2], "closed"] = [closed == 1, closed == 2]
        loss_kw = {}
        for step, tap, steps in itertools.product(range(len(LOAD)), range(-1, 3), range(3)):
            net.load["scaling"], net.trafo["tap_pos"], net.shunt.at[shunt, "step"] = LOAD[step], tap, steps
            pp.runpp(net, numba=False)
            if net.res_bus.vm_pu[1:].between(0.96, 1.04).all():
                loss_kw[step, tap, steps] = 1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
        for first, second in itertools.product(loss_kw, repeat=2):
            moves = [abs(first[at] - start) + abs(second[at] - first[at]) for at, start in ((1, 1), (2, 0))]
            if (first[0], second[0]) == (0, 1) and max(moves) <= 2:
                totals.append(loss_kw[first] + loss_kw[second])
    return min(totals)


@pytest.mark.parametrize(("side", "parallel"), [("hv", False), ("lv", True)])
def test_taps_capacitors_and_bus_switches_equal_enumeration_in_pandapower(tmp_path, side, parallel):
    net, buses = substation(side, parallel)
    keys = {"load": LOAD, "loss_weight": 1, "switches": {"locked": [3]}}
    keys["capacitor"] = [{"bus": int(buses[3]), "step_mvar": 0.8, "steps": 2, "max_operations": 2}]
    keys["control"] = {"taps": True, "max_tap_operations": 2, "bus_switches": ["coupler", 2]}
    result = export(tmp_path, saved(tmp_path, net), ("solve",), **keys)
    assert result["feasible"]
    assert (result["schedule"]["open_bus_switches"], result["switch_operations"]) == ([[1], [1]], 2)
    assert list(result["schedule"]["tap"]) == ["trafo0", "trafo1"][: 1 + parallel]
    assert result["loss_kwh"] == pytest.approx(least_loss_kwh(net, buses[3]), rel=1e-6)
    assert_replays(replay_py(tmp_path), result)
    again = run_json("evaluate", tmp_path / "scenario.json", "--schedule", tmp_path / "out/result.json")
    assert again["objective"] == result["objective"]


def test_the_files_own_devices_keep_the_base_and_replay_with_inverters(tmp_path):
    net, buses = substation()
    pp.create_sgen(net, buses[3], 9.0, 0.3, index=4)
    pp.create_storage(net, buses[2], 0.2, max_e_mwh=3, soc_percent=40, min_p_mw=-1, max_p_mw=0.5, index=7)
    keys = {"load": LOAD, "generator_profile": [{"profile": [1.0, 0.1]}], "curtailment": "lost"}
    keys["limits"] = {"min_voltage_pu": 0.9, "max_export_mw": 4}
    plain = export(tmp_path, saved(tmp_path, net), ("evaluate",), **keys)
    shutil.rmtree(tmp_path / "out")
    keys["lot"] = [{"bus": int(buses[5]), "capacity_mwh": 1, "power_mw": 0.4, "inverter_mva": 0.5}]
    result = export(tmp_path, tmp_path / "net.json", ("solve",), control={"generators": True, "storage": True}, **keys)
    assert result["base"]["loss_kwh"] == pytest.approx(plain["loss_kwh"], rel=1e-12)
    assert result["feasible"]
    assert not plain["feasible"]
    assert 0 < result["schedule"]["pv_mw"]["sgen4"][0] < 9
    assert result["schedule"]["lot_mw"]["storage7"][0] == pytest.approx(-0.5)
    assert_replays(replay_py(tmp_path), result)


def test_a_tap_with_no_type_is_scheduled_from_where_runpp_has_it_and_replays(tmp_path):
    net, _ = substation()
    net.trafo["tap_changer_type"] = None
    result = export(tmp_path, saved(tmp_path, net), ("solve",), load=1, control={"taps": ["T1"]})
    pp.runpp(net, numba=False)
    assert result["base"]["loss_kwh"] == pytest.approx(1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()))
    assert result["schedule"]["tap"] == {"trafo0": [-1]}
    assert_replays(replay_py(tmp_path), result)


def test_a_generator_replays_with_the_reactive_power_that_it_was_given(tmp_path):
    net, buses = substation()
    pp.create_sgen(net, buses[3], 4.0, 0.4, scaling=0.5, min_p_mw=1, min_q_mvar=-0.6, max_q_mvar=1.0)
    result = export(tmp_path, saved(tmp_path, net), ("solve",), load=LOAD, loss_weight=1, control={"generators": True})
    assert result["schedule"]["pv_mvar"]["sgen0"] == pytest.approx([0.5, 0.5])
    assert_replays(replay_py(tmp_path), result)


class OwnController(pp.control.basic_controller.Controller):
    pass


def test_a_replay_survives_controllers_and_a_network_that_was_already_applied(tmp_path):
    net, buses = substation()
    OwnController(net)
    pp.control.DiscreteTapControl(net, 0, 0.9, 0.91)
    pp.set_user_pf_options(net, run_control=True)
    pp.create_sgen(net, buses[1], 0.7, name="gridwolf farm")
    plant = {"name": "farm", "bus": int(buses[3]), "rating_mw": 1, "profile": 1}
    result = export(tmp_path, saved(tmp_path, net), load=LOAD, pv=[plant])
    assert_replays(replay_py(tmp_path), result)


@pytest.mark.parametrize("v2g", [False, True])
def test_every_vehicle_keeps_its_rules(tmp_path, v2g):
    draw, sessions, present = random.Random(1), [], []
    for _ in range(40):
        arrival, length = draw.randrange(24 * 60), draw.randrange(200, 800)
        clock = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (arrival, arrival + length)]
        battery = {"battery_kwh": 60, "arrival_kwh": draw.uniform(15, 30)} if v2g else {}
        sessions.append({"arrival": clock[0], "departure": clock[1], "energy_kwh": draw.uniform(2, 28), **battery})
        hours = [minute // 60 % 24 for minute in range(arrival, arrival + length)]
        present.append({hour: hours.count(hour) / 60 for hour in hours})
    fleet = {"name": "d", "bus": 18, "charger_kw": 11, "power_mw": 0.09, "v2g": v2g, "sessions": sessions}
    prices = {"import_per_mwh": [draw.uniform(-10, 250) for _ in range(24)]}
    result = export(tmp_path, "paper", ("solve",), load=[0.5] * 24, objective="cost", prices=prices, fleet=[fleet])
    power_kw = np.array(result["schedule"]["vehicle_kw"]["d"])
    assert result["feasible"]
    assert power_kw.sum(0) == pytest.approx(1e3 * np.array(result["schedule"]["fleet_mw"]["d"]), abs=1e-4)
    assert np.abs(power_kw.sum(0)).max() <= 90 + 1e-3
    assert (power_kw.max() > 1) == v2g
    efficiency = 0.95**0.5 if v2g else 1
    for session, shares, own in zip(sessions, present, power_kw, strict=True):
        assert all(abs(own[hour]) <= 11 * shares.get(hour, 0) + 1e-4 for hour in range(24))
        gained = np.cumsum([-own[hour] * efficiency ** (-1 if own[hour] > 0 else 1) for hour in shares])
        assert gained[-1] == pytest.approx(efficiency * session["energy_kwh"], abs=1e-3)
        held = session.get("arrival_kwh", 20) + gained
        assert held.min() >= 12 - 1e-3
        assert held.max() <= 60 + 1e-3
