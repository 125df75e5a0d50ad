"""Exported schedules, replayed by pandapower and by MATPOWER themselves."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandapower as pp
import pytest
from binary import run_json
from generated_nets import generate

CASES = Path(__file__).parents[1] / "cases"
SHORT_SEARCH = ["--population", 12, "--iterations", 8, "--no-refine", "--limits", "ignore", "--seed", 1]
DAY = [0.5, 0.45, 0.4, 0.4, 0.45, 0.55, 0.7, 0.8, 0.85, 0.85, 0.9, 0.9] * 2
SUN = [max(0.0, 1 - abs(hour - 12) / 6) for hour in range(24)]


def corpus(name):
    if not os.environ.get("GRIDWOLF_CORPUS"):
        pytest.skip("GRIDWOLF_CORPUS is not set")
    path = Path(os.environ["GRIDWOLF_CORPUS"]).resolve() / name
    assert path.is_file(), f"the folder in GRIDWOLF_CORPUS has no {name}"
    return path


def devices(bus, sun):
    return {
        "pv": [{"name": "roof'\"\n) + exit(3) #", "bus": bus, "rating_mw": 1.5, "profile": sun}],
        "lot": [{"name": "lot", "bus": bus, "capacity_mwh": 1.0, "power_mw": 0.5}],
    }


def export(folder, network, command=("solve", *SHORT_SEARCH), **keys):
    """Exports to `folder / "out"`, and returns the result."""
    scenario = folder / "scenario.json"
    scenario.write_text(json.dumps({"format": 1, "network": str(network), **keys}))
    return run_json(command[0], scenario, *command[1:], "--out", folder / "out")


def evaluate(folder, **schedule):
    (folder / "schedule.json").write_text(json.dumps({"schedule": schedule}))
    return "evaluate", "--schedule", folder / "schedule.json"


def replay_py(folder):
    return subprocess.run([sys.executable, folder / "out/replay.py"], capture_output=True, text=True, check=False)


def assert_replays(finished, result):
    assert finished.returncode == 0, finished.stdout + finished.stderr
    losses = [float(line.split()[1]) for line in finished.stdout.splitlines()[1:-1]]
    assert losses == pytest.approx([step["loss_kw"] for step in result["steps"]], rel=1e-6)


def test_a_day_on_oberrhein(tmp_path):
    network = corpus("pandapower/mv_oberrhein_load.json")
    result = export(tmp_path, network, load=DAY, switching="hourly", **devices(103, SUN))
    assert result["switch_operations"] > 0
    assert_replays(replay_py(tmp_path), result)


def test_a_simbench_day_with_its_own_profiles(tmp_path):
    network = corpus("pandapower/simbench_1-MV-rural--0-sw.json")
    result = export(tmp_path, network, date="2016-06-21")
    assert len(result["steps"]) == 96
    assert_replays(replay_py(tmp_path), result)

    # The powers at noon, taken from the file's profiles here and not by gridwolf.
    replay = runpy.run_path(str(tmp_path / "out/replay.py"))
    (net, data), saved = replay["load"](), pp.from_json(str(network))
    replay["apply"](net, data, 48)
    loads, renewables = saved.profiles["load"].iloc[48], saved.profiles["renewables"].iloc[48]
    for found, wanted in [
        (net.load.p_mw, saved.load.p_mw * loads[saved.load.profile + "_pload"].to_numpy()),
        (net.load.q_mvar, saved.load.q_mvar * loads[saved.load.profile + "_qload"].to_numpy()),
        (net.sgen.p_mw, saved.sgen.p_mw * renewables[saved.sgen.profile].to_numpy()),
    ]:
        assert list(found) == pytest.approx(list(wanted))


@pytest.mark.parametrize("seed", range(4))
def test_generated_networks(seed, tmp_path):
    net = generate(seed)
    pp.to_json(net, str(tmp_path / "net.json"))
    buses = run_json("flow", tmp_path / "net.json")["voltage_pu"]
    fed = [int(bus) for bus in buses if net.bus.vn_kv[int(bus)] == 20]
    keys = {
        "load": [0.3, 1.2, 0.7],
        "generator_profile": [{"profile": [1.0, 0.0, 0.4]}],
        "tie": [{"from": fed[0], "to": fed[-1], "r_ohm": 0.1, "x_ohm": 0.05}],
    }
    result = export(tmp_path, "net.json", switching="hourly", **keys, **devices(fed[5], [0.0, 1.0, 0.5]))
    assert result["switch_operations"] > 0
    assert_replays(replay_py(tmp_path), result)


@pytest.mark.parametrize("keys", [{}, {"load_model": {"impedance": 0.4, "current": 0.3}}])
def test_voltage_dependent_loads_beside_devices(keys, tmp_path):
    """`runpp` would let the devices at a load's bus follow the voltage too, which the replay has to undo."""
    net = pp.from_json(str(CASES / "day-two-sources/network.json"))
    net.load[["const_z_p_percent", "const_i_p_percent", "const_z_q_percent"]] = 30.0, 50.0, 90.0
    pp.create_sgen(net, 13, 0.7, 0.2)
    pp.to_json(net, str(tmp_path / "net.json"))
    result = export(tmp_path, "net.json", load=[0.4, 1.3, 0.8], **keys, **devices(14, [0.0, 1.0, 0.5]))
    assert_replays(replay_py(tmp_path), result)


def test_only_the_named_switches_move_and_a_wrong_loss_fails(tmp_path):
    network = CASES / "open-ends/network.json"
    schedule = evaluate(tmp_path, open=[[2, 7, 8, 10], [1, 6, 7, 8], [0, 6, 7, 10]], lot_mw={"lot": [-0.5, 0.3, 0.0]})
    keys = {
        "load": [1.0, 0.8, 0.6],
        "load_profile": [{"buses": [3], "profile": [0.2, 1.5, 1.0], "reactive_profile": [1.0, 0.0, 2.0]}],
        "tie": [{"from": 3, "to": 7, "r_ohm": 0.6, "x_ohm": 0.0}],
    }
    result = export(tmp_path, network, schedule, **keys, **devices(4, [0.0, 1.0, 0.5]))
    assert_replays(replay_py(tmp_path), result)

    replay = runpy.run_path(str(tmp_path / "out/replay.py"))
    net, data = replay["load"]()
    before = net.switch.closed.copy()
    for step in (2, 1, 0):
        replay["apply"](net, data, step)
    moved = net.switch[net.switch.closed != before]
    assert list(zip(moved.element, moved.bus, moved.closed, strict=True)) == [(2, 4, False), (6, 7, True)]

    data["steps"][1]["loss_kw"] *= 1.001
    (tmp_path / "out/replay_data.json").write_text(json.dumps(data))
    finished = replay_py(tmp_path)
    assert (finished.returncode, finished.stdout.splitlines()[-1][:12]) == (1, "1 of 3 steps")


def replay_m(folder):
    if not (shutil.which("octave") and os.environ.get("GRIDWOLF_MATPOWER")):
        pytest.skip("needs octave, and MATPOWER's folder in GRIDWOLF_MATPOWER")
    libraries = [Path(os.environ["GRIDWOLF_MATPOWER"], part, "lib") for part in ("", "mips", "mp-opt-model", "mptest")]
    command = ["octave", "--quiet", "--path", os.pathsep.join(map(str, libraries)), folder / "out/replay.m"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_papers_day_in_matpower(tmp_path):
    result = run_json("solve", "paper", *SHORT_SEARCH, "--out", tmp_path / "out")
    assert_replays(replay_m(tmp_path), result)


@pytest.mark.parametrize(("case", "buses"), [("two-sources", (12, 35)), ("taps-in-a-loop", (3, 6))])
def test_a_case_with_a_tie_in_matpower(case, buses, tmp_path):
    tie = {"from": buses[0], "to": buses[1], "r_ohm": 0.1, "x_ohm": 0.1}
    result = export(tmp_path, CASES / case / "network.m", load=[1.0, 0.4], tie=[tie], **devices(buses[0], [0.1, 0.9]))
    assert_replays(replay_m(tmp_path), result)


def test_voltage_dependent_loads_in_matpower(tmp_path):
    keys = {"load": [1.0, 0.4], "load_model": {"impedance": 0.4, "current": 0.3}}
    result = export(tmp_path, CASES / "taps-in-a-loop/network.m", **keys, **devices(3, [0.1, 0.9]))
    assert_replays(replay_m(tmp_path), result)


def test_a_table_with_bus_zero_and_no_impedance_in_matpower(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,r_ohm,x_ohm,p_kw,q_kvar\n0,1,0,0,100,50\n1,2,0.9,0.7,900,300\n")
    result = export(tmp_path, "lines.csv", table={"kv": 11})
    assert_replays(replay_m(tmp_path), result)
