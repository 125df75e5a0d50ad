"""`solve`, `evaluate` and the command of the installed Python package, against the program and pandapower."""

import copy
import inspect
import json
import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import sysconfig
import threading
import time
import tomllib
from pathlib import Path

import gridwolf
import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from binary import run, run_json
from gridwolf._settings import Settings

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = Path(sysconfig.get_path("scripts"), "gridwolf")
SHORT = {"population": 12, "iterations": 8, "no_refine": True}
SHORT_FLAGS = ["--population", 12, "--iterations", 8, "--no-refine"]
ENDLESS = {"iterations": 1_000_000}

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def files(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("backend", ["cpu", "reference", "gpu"])
def test_solve_gives_the_commands_result(backend):
    ours = gridwolf.solve("paper", seed=np.int64(7), loss_weight=np.float32(0.25), backend=backend, **SHORT)
    assert ours == run_json("solve", "--seed", 7, "--loss-weight", 0.25, "--backend", backend, *SHORT_FLAGS)


def test_a_refined_day_is_saved_as_the_command_saves_it(tmp_path):
    ours = gridwolf.solve(EXAMPLES / "day.toml", out=tmp_path / "ours")
    assert ours == run_json("solve", EXAMPLES / "day.toml", "--out", tmp_path / "theirs")
    assert files(tmp_path / "ours") == files(tmp_path / "theirs")
    assert json.loads((tmp_path / "ours/result.json").read_text()) == ours


def test_keys_are_attributes_and_series_are_arrays():
    result = gridwolf.solve(**SHORT)
    document = json.loads(json.dumps(result))
    assert all(hasattr(result, key) for key in document)
    assert (result.loss_kwh, result.settings.population) == (document["loss_kwh"], 12)
    assert result.schedule.open.shape == (24, 5) and result.schedule.open.dtype == np.int64
    assert result.schedule.lot_mw["lot18"].tolist() == document["schedule"]["lot_mw"]["lot18"]
    assert result.steps.loss_kw.sum() == pytest.approx(result.loss_kwh)
    assert result.steps[3].loss_kw == document["steps"][3]["loss_kw"]
    assert result.soc["lot33"].shape == (24,) and result.search.convergence.objective.shape == (8,)
    assert str(pickle.loads(pickle.dumps(result))) == str(copy.deepcopy(result)) == str(result)
    with pytest.raises(AttributeError, match="loss_kwh"):
        _ = result.loss
    with pytest.raises(ValueError, match="read-only"):
        result.schedule.pv_mw["pv18"][0] = 1.0


def test_evaluate_scores_results_and_dicts_of_arrays():
    found = gridwolf.solve(**SHORT)
    assert gridwolf.evaluate("paper", found).objective == found.objective
    assert gridwolf.evaluate() == run_json("evaluate")
    # The paper's Table 3, whose objective is 0.6920 before rounding.
    table_3 = gridwolf.evaluate("paper", {"open": np.tile([7, 11, 34, 36, 37], (24, 1))})
    assert table_3.objective == pytest.approx(0.6920, abs=1e-4)
    unsolved = gridwolf.evaluate("paper", {"lot_mw": {"lot18": [-50.0] + [0.0] * 23}})
    assert unsolved.objective is None and np.isnan(unsolved.steps.loss_kw).tolist() == [True] + [False] * 23


def test_table_options_are_keywords():
    lines, loads = EXAMPLES / "lines.txt", EXAMPLES / "loads.txt"
    ours = gridwolf.evaluate(
        lines, kv=11, columns=["from", "to", "r_ohm", "x_ohm"], loads=loads, load_columns="bus,p_kw,q_kvar"
    )
    flags = ["--kv", 11, "--columns", "from,to,r_ohm,x_ohm", "--loads", loads, "--load-columns", "bus,p_kw,q_kvar"]
    assert ours == run_json("evaluate", lines, *flags)


def test_every_flag_of_solve_is_a_keyword():
    flags = {
        flag.replace("-", "_") for flag in re.findall(r"^ +--([\w-]+)", run("solve", "--help").stdout, re.MULTILINE)
    }
    keywords = {*Settings.__annotations__, *inspect.signature(gridwolf.solve).parameters} - {"source", "settings"}
    assert flags - {"json"} == keywords - {"progress"}


def test_a_live_network_is_left_alone_until_apply():
    net = pandapower.networks.case33bw()
    before = pp.to_json(net)
    result = gridwolf.solve(net)
    assert pp.to_json(net) == before
    pickle.loads(pickle.dumps(result)).apply(net, np.int64(0))
    pp.runpp(net, numba=False)
    assert list(net.line.index[~net.line.in_service]) == result.schedule.open[0].tolist()
    assert 1e3 * net.res_line.pl_mw.sum() == pytest.approx(result.loss_kwh, rel=1e-6)
    with pytest.raises(IndexError, match="no step 1"):
        result.apply(net, 1)
    with pytest.raises(ValueError, match="give the network that was solved"):
        result.apply(pandapower.networks.case4gs(), 0)
    with pytest.raises(ValueError, match="not a pandapower network"):
        gridwolf.evaluate().apply(net, 0)


def test_apply_puts_in_the_loads_and_devices_of_a_step(tmp_path):
    net = pandapower.networks.case33bw()
    pp.to_json(net, str(tmp_path / "net.json"))
    pv = [{"name": "roof", "bus": 17, "rating_mw": 1.0, "profile": [0.0, 0.9, 0.4]}]
    scenario = {"format": 1, "network": "net.json", "load": [0.5, 0.7, 1.0], "pv": pv}
    (tmp_path / "day.json").write_text(json.dumps(scenario))
    result = gridwolf.solve(tmp_path / "day.json", switching="hourly", **SHORT)
    for step in [2, 0, 1]:
        result.apply(net, step)
        pp.runpp(net, numba=False)
        assert 1e3 * net.res_line.pl_mw.sum() == pytest.approx(result.steps.loss_kw[step], rel=1e-6)


@pytest.mark.parametrize(
    ("source", "settings", "flags"),
    [
        ("missing.m", {}, []),
        (EXAMPLES / "feeder.csv", {}, []),
        ("paper", {"population": 0}, ["--population", 0]),
        ("paper", {"out": __file__, **ENDLESS}, ["--out", __file__]),
    ],
)
def test_errors_keep_the_commands_message(source, settings, flags):
    with pytest.raises(gridwolf.InputError) as caught:
        gridwolf.solve(source, **settings)
    assert run("solve", source, *flags).stderr.endswith(f"error: {caught.value}\n")


@pytest.mark.parametrize(
    ("settings", "kind", "message"),
    [
        ({"populaton": 5}, TypeError, "did you mean 'population'"),
        ({"algorithm": "wolf"}, ValueError, "algorithm: .*egwo"),
        ({"seed": -1}, ValueError, "seed: "),
        ({"population": 2.5}, ValueError, "population: "),
        ({"loss_weight": float("nan")}, ValueError, "loss_weight is nan"),
        ({"kv": object()}, TypeError, "kv cannot be"),
        ({"source": 33}, TypeError, "give a path"),
    ],
)
def test_wrong_arguments_are_named(settings, kind, message):
    with pytest.raises(kind, match=message):
        gridwolf.solve(**settings)


def test_an_infeasible_schedule_warns_or_raises():
    with pytest.warns(gridwolf.GridwolfWarning, match="NOT FEASIBLE") as warned:
        gridwolf.solve(case="base")
    assert warned[0].filename == __file__
    with pytest.raises(gridwolf.InfeasibleError) as caught:
        gridwolf.solve(case="base", require_feasible=True)
    assert set(caught.value.result.violations.kind) == {"undervoltage"}


def interrupt_once_made(folder, process_id):
    """`--out` is made just before the search."""
    deadline = time.monotonic() + 60
    while not folder.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    time.sleep(0.5)
    os.kill(process_id, signal.SIGINT)


def assert_saved_as_interrupted(folder):
    saved = json.loads((folder / "result.json").read_text())
    assert saved["search"]["ending"] == "interrupted" and saved["objective"] is not None
    return saved


@pytest.fixture
def ctrl_c_raises():
    """A job in a shell's background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_a_solve_while_other_threads_run(tmp_path, ctrl_c_raises):
    threading.Thread(target=interrupt_once_made, args=(tmp_path / "out", os.getpid())).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        gridwolf.solve(out=tmp_path / "out", **ENDLESS)
    assert caught.value.result == assert_saved_as_interrupted(tmp_path / "out")


def test_ctrl_c_ends_the_command_with_130(tmp_path, ctrl_c_raises):
    command = [COMMAND, "solve", "--iterations", "1000000", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        interrupt_once_made(tmp_path / "out", process.pid)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert_saved_as_interrupted(tmp_path / "out")


@pytest.mark.parametrize("arguments", [["evaluate", "--json"], ["--version"], ["solve", "--nonsense"], ["devices"]])
def test_the_installed_command_is_the_program(arguments):
    ours, theirs = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False), run(*arguments)
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)


def test_the_packages_files_agree():
    root, inner = (tomllib.loads((ROOT / folder / "pyproject.toml").read_text()) for folder in [".", "python"])
    assert root["build-system"] == inner["build-system"]
    assert root["project"] == root["project"] | inner["project"] | {"readme": "python/README.md"}
    assert run("--version").stdout.split() == ["gridwolf", gridwolf.__version__]
    assert {"py.typed", "_native.pyi"} <= set(files(Path(gridwolf.__file__).parent))


def test_the_example_reconfigures_a_network():
    # MATPOWER's case33bw loses 139.55 kW at its known optimum.
    assert runpy.run_path(ROOT / "python/examples/reconfigure.py")["theirs"] == pytest.approx(139.55, abs=0.01)


def test_the_example_drives_scipy():
    # The paper's own EGWO reaches 0.6924, and the optimum is 0.663601.
    assert 0.6636 < runpy.run_path(ROOT / "python/examples/differential_evolution.py")["found"].fun < 0.6924


def test_the_manuals_code_runs(tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.MULTILINE | re.DOTALL)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    assert len(blocks) >= 3
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)


def test_names_are_taken_and_given_back() -> None:
    result = gridwolf.solve(EXAMPLES / "named-feeder.csv", kv=11, sources="SUB_A", case="base")
    assert result.names.buses[1] == "SUB_A"
    assert [result.names.branches[branch] for branch in result.schedule.open[0]] == ["NOP-1", "NOP-2"]


def test_an_older_releases_result_keeps_its_figures_where_a_default_has_changed():
    folder = Path(__file__).resolve().parents[1] / "fixtures/study-0.2.0"
    old = json.loads((folder / "result.json").read_text())
    with pytest.warns(gridwolf.GridwolfWarning):
        again = gridwolf.evaluate(folder / "day.toml", old)
    assert (again.loss_kwh, again.import_kwh) == pytest.approx((old["loss_kwh"], old["import_kwh"]), rel=1e-9)
