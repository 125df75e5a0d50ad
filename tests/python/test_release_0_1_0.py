"""The names that the package's manual shows, used on the files that release 0.1.0 wrote.

If a test here fails, mend the package and never the fixture. A later release may find another schedule for a seed, so no
test depends on what a search finds.
"""

import copy
import json
import logging
import pickle
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import gridwolf
import numpy as np
import pandapower as pp
import pytest

OLD = Path(__file__).resolve().parents[1] / "fixtures/release-0.1.0"
MY_DAY = OLD / "examples/my-day.toml"
RESULTS = {
    "day": "examples/day.toml",
    "few-operations": "examples/few-operations.json",
    "my-day": "examples/my-day.toml",
    "new-ties": "examples/new-ties.toml",
    "paper": "paper",
    "weekend": "examples/weekend.toml",
}
# Every keyword of a search but `threads`, which a result does not record. None has its default.
SEARCH = {
    "case": "dsr-pv",
    "algorithm": "pso",
    "switching": "hourly",
    "leaders": "global",
    "limits": "penalty",
    "backend": "reference",
    "no_refine": True,
    "population": 6,
    "iterations": 3,
    "seed": 13,
    "stall": 15,
    "loss_weight": 0.25,
    "max_switch_operations": 16,
    "lambda0": 17.5,
    "neighbourhood": False,
    "rho": 1.5,
    "neighbour_sample": 18,
    "adaptive_a": False,
    "window": 19,
    "epsilon": 0.125,
    "eta_fast": 4.5,
    "eta_normal": 3.5,
    "eta_slow": 2.5,
    "inertia": 0.75,
    "acceleration": 1.25,
}
TABLES = ["kv", "columns", "loads", "load_columns", "base_mva", "sources", "decimal"]
CHOICES = {
    "case": ["full", "base", "dsr", "pv", "dsr-pv"],
    "algorithm": ["egwo", "gwo", "pso", "exhaustive"],
    "switching": ["daily", "hourly"],
    "leaders": ["per-period", "global"],
    "limits": ["enforce", "penalty", "ignore"],
    "backend": ["auto", "gpu", "cpu", "reference"],
}

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def with_old_defaults(name, folder):
    """A copy of a scenario in `folder`, with the lines added that bring back the release's defaults."""
    if not name.startswith("examples/"):
        return old_source(name)
    text = (OLD / name).read_text()
    scenario = json.loads(text) if name.endswith(".json") else tomllib.loads(text)
    scenario.setdefault("limits", {})["default_band"] = False
    path = shutil.copytree(OLD / "examples", folder / "examples") / "old-defaults.json"
    path.write_text(json.dumps({"curtailment": "free", "switching": "daily"} | scenario))
    return path


def old_json(name):
    return json.loads((OLD / name).read_text())


def old_source(name):
    return name if name == "paper" else OLD / name


def assert_values_are_kept(old, new, tolerance, path=""):
    """Asserts that `new` holds everything that `old` does."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_values_are_kept(value, new[key], tolerance, f"{path}.{key}")
    elif isinstance(old, list):
        for index, (value, item) in enumerate(zip(old, new, strict=True)):
            assert_values_are_kept(value, item, tolerance, f"{path}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance), path
    else:
        assert (new, type(new)) == (old, type(old)), path


def test_names_and_exceptions():
    errors = ["Error", "GridwolfWarning", "InfeasibleError", "InputError", "RunError"]
    assert {*errors, "Problem", "Result", "Schedule", "evaluate", "solve"} <= set(gridwolf.__all__)
    assert isinstance(gridwolf.__version__, str)
    assert {gridwolf.Error, ValueError} <= set(gridwolf.InputError.__mro__)
    assert {gridwolf.Error, RuntimeError} <= set(gridwolf.RunError.__mro__)
    assert issubclass(gridwolf.InfeasibleError, gridwolf.Error) and issubclass(gridwolf.Error, Exception)
    assert issubclass(gridwolf.GridwolfWarning, UserWarning)
    with pytest.raises(gridwolf.InputError) as raised:
        gridwolf.solve(OLD / "missing.m")
    assert raised.value.result is None
    with pytest.raises(TypeError):
        gridwolf.solve(no_such_keyword=1)


def test_solve_takes_every_keyword(tmp_path):
    result = gridwolf.solve(source=str(MY_DAY), out=tmp_path, require_feasible=False, threads=1, **SEARCH)
    assert isinstance(result, gridwolf.Result)
    assert {key: getattr(result.settings, key) for key in SEARCH} == SEARCH
    assert json.loads((tmp_path / "result.json").read_text()) == result
    assert result.seed == 13 and result.search.convergence.objective.shape == (result.search.iterations,)
    assert all(hasattr(result.search, key) for key in old_json("results/my-day.json")["search"])


@pytest.mark.parametrize(("keyword", "value"), [(key, value) for key in CHOICES for value in CHOICES[key]])
def test_solve_takes_every_choice(keyword, value):
    result = gridwolf.solve(OLD / "examples/new-ties.toml", population=4, iterations=2, **{keyword: value})
    assert result["settings"][keyword] == value


def test_none_stands_for_the_default_and_the_paper_for_no_source():
    unset = dict.fromkeys([*SEARCH, *TABLES, "threads"])
    assert gridwolf.Problem(**unset).genes == len(old_json("problems/paper-hourly.json")["low"])
    assert gridwolf.solve(**unset | {"case": "base"}, out=None).scenario == "paper"
    assert gridwolf.evaluate().loss_kwh == pytest.approx(old_json("results/paper.json")["base"]["loss_kwh"])


@pytest.mark.parametrize("as_lists", [False, True])
def test_every_function_takes_every_keyword_for_tables(tmp_path, as_lists):
    # The branch runs towards its source, is in per unit, and has a number that can be read in two ways.
    (tmp_path / "lines.txt").write_text("2;1;0,010;0\n")
    (tmp_path / "loads.txt").write_text("2;1,000;0\n")
    tables = {"kv": 11, "base_mva": 10, "decimal": "comma", "loads": tmp_path / "loads.txt"}
    if as_lists:
        tables |= {"columns": ["from", "to", "r_pu", "x_pu"], "load_columns": ("bus", "p_mw", "q_mvar"), "sources": [1]}
    else:
        tables |= {"columns": "from,to,r_pu,x_pu", "load_columns": "bus,p_mw,q_mvar", "sources": 1}
    # A load of P = 0.1 pu behind R = 0.01 pu has the voltage V at which V² − V + PR = 0.
    voltage_pu = (1 + np.sqrt(1 - 4 * 0.1 * 0.01)) / 2
    source = tmp_path / "lines.txt"
    assessed = gridwolf.Problem(source, **tables).assess({})
    for result in [gridwolf.solve(source, **tables), gridwolf.evaluate(source, **tables), assessed]:
        assert result.min_voltage_pu == pytest.approx(voltage_pu, abs=1e-8)


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_scores_as_it_did(name, tmp_path):
    old = old_json(f"results/{name}.json")
    today = gridwolf.evaluate(old_source(RESULTS[name]), old)
    for physical in ["schedule", "steps", "soc", "loss_kwh"]:
        assert_values_are_kept(old[physical], today[physical], 1e-8)
    new = gridwolf.evaluate(with_old_defaults(RESULTS[name], tmp_path), old)
    for about_the_search in ["version", "scenario", "backend", "device", "flows", "seed", "settings", "search"]:
        del old[about_the_search]
    assert_values_are_kept(old, new, 1e-8)


def test_evaluate_takes_every_keyword_and_form_of_schedule(tmp_path):
    old = old_json("results/my-day.json")
    result = gridwolf.evaluate(source=MY_DAY, schedule=old["schedule"], out=str(tmp_path), require_feasible=True)
    assert json.loads((tmp_path / "result.json").read_text()) == result
    arrays = {"open": result.schedule.open, "pv_mw": result.schedule.pv_mw, "lot_mw": result.schedule.lot_mw}
    for schedule in [result, result.schedule, gridwolf.Schedule(old["schedule"]), result.schedule | arrays]:
        assert gridwolf.evaluate(MY_DAY, schedule) == result
    loss_share = old["loss_kwh"] / old["base"]["loss_kwh"]
    assert gridwolf.evaluate(MY_DAY, old, loss_weight=1).objective == pytest.approx(loss_share)
    with pytest.warns(gridwolf.GridwolfWarning):
        gridwolf.evaluate(MY_DAY, old, max_switch_operations=0)
    with pytest.raises(gridwolf.InfeasibleError) as raised:
        gridwolf.evaluate(MY_DAY, old, max_switch_operations=0, require_feasible=True)
    assert set(raised.value.result.violations.kind) == {"switch_operations"}


def test_a_result_has_every_attribute():
    old, result = old_json("documents/evaluate.json"), gridwolf.evaluate(MY_DAY)
    assert result.version == gridwolf.__version__
    for key in old.keys() - {"version", "schedule", "soc"}:
        assert_values_are_kept(old[key], getattr(result, key), 1e-8, key)
    assert set(old) <= set(dir(result)) and isinstance(result, dict)
    assert result.base.loss_kwh == result["base"]["loss_kwh"]
    for table in ["steps", "violations"]:
        for column in old[table][0]:
            assert getattr(getattr(result, table), column).tolist() == [row[column] for row in result[table]]
            assert getattr(getattr(result, table)[1], column) == result[table][1][column]
    assert "my-day.toml" in str(result) and "my-day.toml" in repr(result)
    for twin in [pickle.loads(pickle.dumps(result)), copy.deepcopy(result)]:
        assert (twin, str(twin)) == (result, str(result))


def test_a_schedule_and_the_soc_are_arrays():
    old = old_json("results/my-day.json")
    result = gridwolf.evaluate(MY_DAY, old)
    schedule = result.schedule
    assert isinstance(schedule, gridwolf.Schedule) and isinstance(schedule, dict)
    for array, values, dtype in [
        (schedule.open, old["schedule"]["open"], np.int64),
        (schedule.pv_mw["barn"], old["schedule"]["pv_mw"]["barn"], np.float64),
        (schedule.lot_mw["depot"], old["schedule"]["lot_mw"]["depot"], np.float64),
        (result.soc["depot"], old["soc"]["depot"], np.float64),
    ]:
        assert array.dtype == dtype
        np.testing.assert_allclose(array, values, atol=1e-8)


def test_a_result_is_applied_to_a_pandapower_network():
    net = pp.from_json(str(OLD / "networks/open-ends.json"))
    wolf = old_json("problems/open-ends.json")["wolves"][0]
    result = gridwolf.evaluate(net, wolf["schedule"])
    assert result.switch_operations > 0
    for apply in [result.apply, lambda net: result.apply(net, -1), lambda net: result.apply(net=net, step=0)]:
        changed = copy.deepcopy(net)
        apply(changed)
        pp.runpp(changed, numba=False)
        loss_mw = changed.res_line.pl_mw.sum() + changed.res_trafo.pl_mw.sum()
        assert 1e3 * loss_mw == pytest.approx(result.loss_kwh, rel=1e-5)
    with pytest.raises(IndexError):
        result.apply(net, 1)


@pytest.mark.parametrize("name", sorted(path.name for path in (OLD / "problems").iterdir()))
def test_wolves_decode_and_cost_as_they_did(name, tmp_path):
    old = old_json(f"problems/{name}")
    problem = gridwolf.Problem(with_old_defaults(old["source"], tmp_path), prior="none", **old["settings"])
    low, high = problem.bounds
    assert (low.tolist(), high.tolist(), problem.genes) == (old["low"], old["high"], len(old["low"]))
    costs = problem.evaluate(np.array([wolf["genes"] for wolf in old["wolves"]]))
    np.testing.assert_allclose(costs, [wolf["cost"] for wolf in old["wolves"]], rtol=1e-4)
    for wolf in old["wolves"]:
        assert_values_are_kept(wolf["schedule"], problem.decode(wolf["genes"]), 1e-6)


def test_a_problem_has_every_member():
    problem = gridwolf.Problem(source=MY_DAY, deterministic=True, threads=1, **SEARCH | {"case": "pv", "lambda0": 0})
    assert gridwolf.Problem.NO_SOLUTION_COST == 1e30
    assert (problem.genes, problem.backend, problem.best) == (4, "reference", None)
    assert isinstance(problem.device, str) and "my-day.toml" in repr(problem)
    pack = np.array(problem.bounds)
    costs = problem.evaluate(genes=pack)
    assert (pack.dtype, costs.dtype, costs.shape) == (np.float64, np.float64, (2,))
    for same in [pack.tolist(), pack.astype(np.float32), pack.astype(int), np.asfortranarray(pack)]:
        assert problem.evaluate(same).tolist() == costs.tolist()
    sunny = problem.decode(genes=pack[1])
    assert isinstance(sunny, gridwolf.Schedule) and isinstance(problem.best, gridwolf.Schedule)
    assert sunny == problem.best == problem.decode(pack[1:])
    assert problem.assess(schedule=sunny).objective == pytest.approx(costs[1], rel=1e-4)
    for twin in [pickle.loads(pickle.dumps(problem)), copy.copy(problem)]:
        assert twin.evaluate(pack).tolist() == costs.tolist()


def test_the_random_transfer_follows_from_the_seed():
    def costs(seed):
        problem = gridwolf.Problem(MY_DAY, deterministic=False, prior="none", seed=seed)
        return problem.evaluate(np.full((32, problem.genes), 0.5)).tolist()

    assert costs(1) == costs(1) != costs(2)


def test_notes_go_to_the_logger(caplog):
    with caplog.at_level(logging.INFO, logger="gridwolf"):
        gridwolf.evaluate(MY_DAY)
    assert ("gridwolf", logging.INFO) in [(record.name, record.levelno) for record in caplog.records]


def test_the_package_runs_as_the_command():
    command = [sys.executable, "-m", "gridwolf", "flow", MY_DAY, "--json"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    assert json.loads(printed)["loss_kw"] == pytest.approx(old_json("documents/flow.json")["loss_kw"])
