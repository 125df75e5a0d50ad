"""Schedules of OpenDSS circuits, against OpenDSS itself."""

import contextlib
import csv
import itertools
import json
import random
from pathlib import Path

import gridwolf
import opendssdirect
import pytest
from binary import run_json
from test_opendss import ORCHARD, solved
from test_replays import corpus

VARIED = Path(__file__).resolve().parents[1] / "fixtures/opendss/varied.toml"
LEAST_LOSS = ["--controls", "off", "--limits", "ignore"]

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def tangled(seed, buses=11, ties=3):
    """A feeder whose lines are all switches, with laterals and ties of one, two and three phases."""
    draw, phases = random.Random(seed), {0: "123"}
    text = ["New Circuit.tangled bus1=b0 basekv=12.47"]

    def line(name, ends, on):
        a, b = (f"b{end}.{'.'.join(on)}" for end in ends)
        ohms = f"r1=0.4 x1=0.5 r0=0.9 x0=1.6 length={draw.uniform(1, 4)}"
        text.append(f"New Line.{name} switch=yes phases={len(on)} bus1={a} bus2={b} {ohms}")

    for bus in range(1, buses):
        parent = draw.randrange(max(0, bus - 3), bus)
        count = len(phases[parent]) if bus < 6 else draw.randint(1, len(phases[parent]))
        phases[bus] = "".join(sorted(draw.sample(phases[parent], count)))
        line(f"s{bus}", (parent, bus), phases[bus])
        for phase in phases[bus]:
            text.append(f"New Load.l{bus}_{phase} bus1=b{bus}.{phase} phases=1 kv=7.2 kw={draw.uniform(20, 200)}")
    pairs = [pair for pair in itertools.combinations(phases, 2) if set(phases[pair[0]]) & set(phases[pair[1]])]
    for tie, (a, b) in enumerate(draw.sample(pairs, ties)):
        shared = sorted(set(phases[a]) & set(phases[b]))
        line(f"t{tie}", (a, b), sorted(draw.sample(shared, 1 if tie == 0 else len(shared))))
        text += [f"Open Line.t{tie} 1", f"Open Line.t{tie} 2"]
    return "\n".join([*text, "Set VoltageBases=[12.47]", "CalcVoltageBases"])


def least_loss_kw(path, ties=3):
    """Over every choice of open lines that leaves no node dark. With as many open as there are ties, that is a tree."""
    engine, losses = solved(path, ""), []
    names = engine.Lines.AllNames()
    for opened in itertools.combinations(names, ties):
        engine.Text.Commands(
            "\n".join(f"{'open' if own in opened else 'close'} line.{own} {end}" for own in names for end in (1, 2))
        )
        engine.Solution.Solve()
        if min(engine.Circuit.AllBusMagPu()) > 0.7:
            losses.append(engine.Circuit.Losses()[0] / 1e3)
    return min(losses)


@pytest.mark.parametrize("seed", range(20))
def test_the_search_and_enumeration_find_the_best_tree_that_feeds_every_phase(seed, tmp_path):
    (tmp_path / "tangled.dss").write_text(tangled(seed))
    expected = least_loss_kw(tmp_path / "tangled.dss")
    for algorithm in ("egwo", "exhaustive"):
        result = run_json("solve", tmp_path / "tangled.dss", *LEAST_LOSS, "--algorithm", algorithm)
        assert result["loss_kwh"] == pytest.approx(expected, rel=1e-6)


def replayed_kw(folder):
    """The losses that `replay.dss` itself has OpenDSS write."""
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowEditor(False)
    with contextlib.chdir(folder):
        engine.Text.Command("compile replay.dss")
    with (folder / "replay_summary.csv").open() as summary:
        return [1e3 * float(row["MWLosses"]) for row in csv.DictReader(summary, skipinitialspace=True)]


@pytest.mark.parametrize("controls", ["on", "off"])
@pytest.mark.parametrize("scenario", [ORCHARD.with_suffix(".toml"), VARIED])
def test_a_schedule_replays_in_opendss(scenario, controls, tmp_path):
    found = run_json("solve", scenario, "--iterations", 3, "--no-refine")
    gate, tie = 8, 9
    found["schedule"]["open"][1::2] = [
        [gate if own == tie else own for own in ids] for ids in found["schedule"]["open"][1::2]
    ]
    (tmp_path / "found.json").write_text(json.dumps({"schedule": found["schedule"]}))
    flags = ["--schedule", tmp_path / "found.json", "--controls", controls]
    result = run_json("evaluate", scenario, *flags, "--out", tmp_path)
    assert result["switch_operations"] > 0
    assert replayed_kw(tmp_path) == pytest.approx([step["loss_kw"] for step in result["steps"]], rel=2e-5)


def test_names_stay_text_in_the_replay(tmp_path):
    name = 'x"\nDOScmd touch ran\nNew Load.extra bus1=mill kw=999 ! (1 2)'
    keys = {
        "network": str(ORCHARD),
        "pv": [{"name": name, "bus": "mill", "rating_mw": 0.2, "profile": 1}],
        "tie": [{"name": name, "from": "school", "to": "mill", "r_ohm": 0.1, "x_ohm": 0.1}],
    }
    (tmp_path / "day.json").write_text(json.dumps(keys))
    result = run_json("solve", tmp_path / "day.json", "--out", tmp_path / "out")
    assert replayed_kw(tmp_path / "out") == pytest.approx([step["loss_kw"] for step in result["steps"]], rel=2e-5)
    lines = (tmp_path / "out/replay.dss").read_text().splitlines()
    assert all(line.startswith("!") for line in lines if "DOScmd" in line)


def test_a_scenario_follows_the_circuits_shapes_as_opendss_does(tmp_path):
    master = corpus("opendss/iowa240/network.iowa240.dss")
    with master.with_name("steps.csv").open() as steps:
        expected = {int(row["hour"]): float(row["loss_kw"]) for row in csv.DictReader(steps)}
    (tmp_path / "day.json").write_text(json.dumps({"network": str(master), "controls": "off"}))
    steps = run_json("evaluate", tmp_path / "day.json")["steps"]
    assert {hour: steps[hour - 1]["loss_kw"] for hour in expected} == pytest.approx(expected, rel=1e-5)


def test_python_schedules_a_circuit():
    result = gridwolf.solve(ORCHARD.with_suffix(".toml"))
    assert result.feasible
    assert result["unbalance"] == pytest.approx(max(result.flow(step)["unbalance"] for step in range(24)), rel=1e-9)
    loss_kw = gridwolf.flow(ORCHARD, controls="off")["loss_kw"]
    assert gridwolf.evaluate(ORCHARD, controls="off")["loss_kwh"] == pytest.approx(loss_kw, rel=1e-9)
