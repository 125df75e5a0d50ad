"""Seeded random scenarios that mix the features, and what must hold for every one of them.

GRIDWOLF_COMBINATIONS sets the number of seeds, for a longer run.
"""

import json
import math
import os
import random

import gridwolf
import numpy as np
import pandapower as pp
import pytest
from binary import run_json

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")

SEEDS = range(int(os.environ.get("GRIDWOLF_COMBINATIONS", "16")))
SMALL = {"population": 12, "iterations": 6, "backend": "cpu", "threads": 1}
FLAGS = [text for key, value in SMALL.items() for text in (f"--{key}", value)]
BUSES = 9
# The search is a heuristic, and leaves out moves that gain next to nothing. This is a share of the objective's scale.
SLACK = 2e-3


def feeder(draw):
    """A tapped transformer, two feeders with ties between them, and a generator that may have to run."""
    net = pp.create_empty_network()
    high, buses = pp.create_bus(net, 110), [pp.create_bus(net, 11) for _ in range(BUSES)]
    pp.create_ext_grid(net, high, vm_pu=draw.uniform(0.99, 1.03))
    taps = {"tap_side": draw.choice(["hv", "lv"]), "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_pos": 0}
    taps |= {"tap_step_percent": 1.5, "tap_changer_type": draw.choice(["Ratio", None])}
    pp.create_transformer_from_parameters(net, high, buses[0], 10, 110, 11, 0.5, 10, 5, 0.1, **taps)
    for index, (a, b) in enumerate([(0, 1), (1, 2), (2, 3), (3, 4), (0, 5), (5, 6), (6, 7), (7, 8), (4, 8), (2, 6)]):
        km = draw.uniform(0.5, 2.5)
        pp.create_line_from_parameters(net, buses[a], buses[b], km, 0.45, 0.3, 10, 0.4, in_service=index < 8)
    for bus in buses[1:]:
        pp.create_load(net, bus, draw.uniform(0.1, 0.7), draw.uniform(0.0, 0.25))
    limits = {"min_p_mw": draw.choice([0.0, 0.2, 0.5]), "min_q_mvar": -0.1, "max_q_mvar": 0.25, "sn_mva": 0.6}
    pp.create_sgen(net, draw.choice(buses[1:]), 0.5, draw.choice([0.0, 0.05]), type="CHP", **limits)
    return net


def scenario(draw):
    days, per_day = draw.choice([1, 2]), draw.choice([2, 3, 4])

    def series(low, high):
        return [round(draw.uniform(low, high), 3) for _ in range(days * per_day)]

    def bus():
        return draw.randint(2, BUSES)

    def maybe(chance, **keys):
        return keys if draw.random() < chance else {}

    sun = [max(0.0, value) for value in series(-0.5, 1.0)]
    plant = {"name": "sun", "bus": bus(), "rating_mw": draw.uniform(1, 6), "profile": sun}
    hour = draw.randint(0, 23)
    stay = {"arrival": f"{hour:02}:20", "departure": f"{(hour + draw.choice([9, 20, 23])) % 24:02}:00"}
    van = stay | {"energy_kwh": 300, "battery_kwh": 900, "arrival_kwh": 400}
    depot = {"name": "vans", "bus": bus(), "charger_kw": 150, "v2g": draw.random() < 0.7, "sessions": [van]}
    prices = {"import_per_mwh": series(draw.choice([-80, 20]), 200), "export_per_mwh": draw.choice([0, 30])}
    return {
        "network": "net.json",
        "step_minutes": 1440 // per_day,
        "switching": "hourly",
        "objective": draw.choice(["cost", "cost", "balanced", "emissions"]),
        "loss_weight": draw.choice([0, 0.5, 1]),
        "load": series(0.3, 1.1),
        "load_profile": [{"buses": [3, 4, 5], "profile": series(0.0, 1.5)}],
        "prices": prices | maybe(0.6, per_switch_operation=draw.choice([0.2, 3])),
        "emissions": {"import_kg_per_mwh": series(100, 500)},
        "pv": [plant | maybe(0.4, inverter_mva=1.1 * plant["rating_mw"])],
        "control": maybe(0.6, taps=True) | maybe(0.3, max_tap_operations=2) | maybe(0.5, generators=True),
        **maybe(0.5, limits={"min_voltage_pu": 0.95, "max_voltage_pu": 1.05}),
        **maybe(0.5, day_weights=[draw.randint(20, 300) for _ in range(days)]),
        **maybe(0.6, lot=[{"name": "store", "bus": bus(), "capacity_mwh": 5, "power_mw": 0.6}]),
        **maybe(0.6, fleet=[depot]),
        **maybe(0.3, capacitor=[{"name": "bank", "bus": bus(), "step_mvar": 0.3, "steps": 2}]),
    }


@pytest.fixture(params=SEEDS)
def path(request, tmp_path):
    draw = random.Random(request.param)
    pp.to_json(feeder(draw), str(tmp_path / "net.json"))
    (tmp_path / "day.json").write_text(json.dumps(scenario(draw)))
    return tmp_path / "day.json"


def slack(result):
    """Money and carbon can pass through zero, so they are measured against the base's."""
    size = {"cost": result["base"]["cost"]["total"], "emissions": result["base"]["emissions_kg"], "balanced": 1.0}
    return SLACK * max(abs(size[result["settings"]["objective"]]), abs(result.objective))


def assert_evaluates_alike(path, result):
    again = gridwolf.evaluate(path, json.loads(json.dumps(result)))
    assert again.feasible == result.feasible, again["violations"]
    for key in ("objective", "loss_kwh", "curtailed_kwh", "switch_operations", "cost", "emissions_kg"):
        assert again[key] == pytest.approx(result[key], rel=1e-9, abs=1e-6), key


def test_an_answer_evaluates_alike_and_is_no_worse_than_with_less_freedom(path):
    for limits in ("enforce", "ignore"):
        result = gridwolf.solve(path, limits=limits, **SMALL)
        assert_evaluates_alike(path, result)
        narrower = [{"case": "base"}, {"case": "dsr-pv"}, {"switching": "fixed"}, {"max_switch_operations": 2}]
        for less in narrower:
            other = gridwolf.evaluate(path, gridwolf.solve(path, limits=limits, **less, **SMALL).schedule, case="full")
            if limits == "ignore" or other.feasible:
                assert limits == "ignore" or result.feasible, less
                assert result.objective <= other.objective + slack(result), (limits, less)


def test_problem_fronts_and_refinement_rank_alike(path):
    settings = {"objective": "cost", "limits": "ignore"}
    problem = gridwolf.Problem(path, backend="cpu", threads=1, **settings)
    genes = np.random.default_rng(1).uniform(*problem.bounds, size=(12, problem.genes))
    costs = problem.evaluate(genes)
    genes, costs = (own[costs < problem.NO_SOLUTION_COST] for own in (genes, costs))
    money = np.array([problem.assess(problem.decode(wolf)).objective for wolf in genes])
    slope, offset = np.polyfit(costs, money, 1)
    assert slope > 0
    assert slope * costs + offset == pytest.approx(money, abs=1e-3 * np.ptp(money))

    result = gridwolf.solve(path, **settings, **SMALL)
    assert result.objective <= money.min()
    front = run_json("front", path, "--objectives", "cost,emissions", "--limits", "ignore", "--refinements", 3, *FLAGS)
    cheapest = front["points"][0]
    assert cheapest["values"][0] == pytest.approx(result.objective, abs=slack(result))
    assert gridwolf.evaluate(path, cheapest["schedule"], objective="cost").objective == pytest.approx(
        cheapest["values"][0]
    )


def test_a_stricter_target_gives_no_more_risk(path):
    loose, strict = (gridwolf.solve(path, risk=risk, samples=600, **SMALL) for risk in (0.3, 0.02))
    assert_evaluates_alike(path, strict)
    # The two are estimates from the same days, and differ by chance where the schedules are as safe as each other.
    chance = loose["risk"]["estimate"]
    assert strict["risk"]["estimate"] <= chance + math.sqrt(chance * (1 - chance) / 600)
