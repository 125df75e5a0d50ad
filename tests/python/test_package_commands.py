"""The other commands as functions, against the program; and what every answer can do."""

import copy
import gc
import inspect
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import gridwolf
import numpy as np
import pytest
from binary import run, run_json
from gridwolf._bench import BenchSettings
from gridwolf._paper import PaperSettings
from gridwolf._planning import HostingSettings, OutageSettings
from gridwolf._robustness import RobustnessSettings
from gridwolf._settings import Settings, TableOptions

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
DAY = EXAMPLES / "day.toml"
SHORT = {"population": 12, "iterations": 8, "no_refine": True}
STUDY = {"scenario": DAY, "seeds": range(1, 5), "grid": {"population": np.array([4, 8]), "iterations": 5}}

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_every_command_is_a_function():
    commands = re.findall(r"^  (\w+)  +[A-Z]", run("--help").stdout, re.MULTILINE)
    assert len(commands) > 10
    assert [name for name in commands if not callable(getattr(gridwolf, name, None))] == ["completions", "help"]


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("front", Settings),
        ("robustness", RobustnessSettings),
        ("outages", OutageSettings),
        ("hosting", HostingSettings),
        ("bench", BenchSettings),
        ("paper", PaperSettings),
        ("init", TableOptions),
    ],
)
def test_every_flag_is_a_keyword(command, settings):
    flags = {
        flag.replace("-", "_") for flag in re.findall(r"^ +--([\w-]+)", run(command, "--help").stdout, re.MULTILINE)
    }
    keywords = {*settings.__annotations__, *inspect.signature(getattr(gridwolf, command)).parameters}
    assert flags - {"json", "schema"} == keywords - {"source", "file", "settings", "progress"}


def test_a_front_is_the_commands_and_gives_each_points_result(tmp_path):
    found = gridwolf.front(DAY, objectives="loss, deviation", refinements=3, population=8, out=tmp_path / "ours")
    assert found == run_json("front", DAY, "--refinements", 3, "--population", 8, "--out", tmp_path / "theirs")
    assert files(tmp_path / "ours") == files(tmp_path / "theirs")
    assert found.result() == json.loads((tmp_path / "theirs/compromise.json").read_text())
    assert found.result(-1).flow(3).solved and found.result(-1).loss_kwh == found.points[-1]["values"][0]
    with pytest.raises(IndexError, match="no point 99"):
        found.result(99)
    with pytest.warns(gridwolf.GridwolfWarning, match="stall has no effect") as warned:
        gridwolf.front(DAY, stall=3, **SHORT)
    assert warned[0].filename == __file__
    with pytest.raises(gridwolf.InfeasibleError) as refused:
        gridwolf.front("paper", case="dsr", require_feasible=True, **SHORT)
    assert not any(refused.value.result.points.feasible)


def test_robustness_is_the_commands(tmp_path):
    plan = gridwolf.solve(DAY, out=tmp_path, **SHORT)
    ours = gridwolf.robustness(DAY, plan, samples=40, sun=0.5, load_error=0.2, backend="reference", threads=1)
    flags = ["--samples", 40, "--sun", 0.5, "--load-error", 0.2, "--backend", "reference"]
    assert ours == run_json("robustness", DAY, "--schedule", tmp_path / "result.json", *flags)
    assert "violation_chance=" in repr(ours) and "samples=0" in repr(gridwolf.robustness(DAY, samples=0))


def test_paper_devices_and_init_are_the_commands(tmp_path):
    assert gridwolf.paper(seeds=2, population=4, iterations=2) == run_json(
        "paper", "--seeds", 2, "--population", 4, "--iterations", 2
    )
    assert gridwolf.devices() == run_json("devices")
    path = gridwolf.init(tmp_path, network=EXAMPLES / "feeder.csv", kv=11)
    run("init", tmp_path / "theirs.toml", "--network", EXAMPLES / "feeder.csv", "--kv", 11)
    assert path.name == "scenario.toml" and path.read_text() == (tmp_path / "theirs.toml").read_text()
    with pytest.raises(gridwolf.InputError, match="exists"):
        gridwolf.init(tmp_path)


def test_bench_takes_several_sources_and_records_each_driver(tmp_path):
    found = gridwolf.bench(["paper", DAY], backend="cpu,gpu", adapter=0, population=3, seconds=0, out=tmp_path)
    assert found.feeders.buses.tolist() == [33, 13] and set(found.results.backend) == {"cpu", "gpu"}
    assert found.machine.adapters[0].driver == gridwolf.devices().adapters[0].driver
    assert found == json.loads((tmp_path / "bench.json").read_text())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gridwolf.front(objectives=["loss", "beauty"]), r"objectives\[1\]"),
        (lambda: gridwolf.front(refinements=0), "--refinements is 0"),
        (lambda: gridwolf.robustness(load_error=2), "--load-error is 2"),
        (lambda: gridwolf.robustness(threads=0), "--threads is 0"),
        (lambda: gridwolf.bench([]), "no feeder"),
        (lambda: gridwolf.paper(seeds=0), "--seeds is 0"),
        (lambda: gridwolf.study({"grid": {"population": [4, 0]}}), "^grid.population: --population is 0"),
        (lambda: gridwolf.study({"seed": 3}), "^seed: unknown field"),
    ],
)
def test_wrong_keywords_are_named(call, message):
    with pytest.raises(gridwolf.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "headline", "figure"),
    [
        (lambda day: gridwolf.solve(day, **SHORT), "Schedule for", "Voltages and open switches"),
        (lambda day: gridwolf.front(day, **SHORT), "The compromise is point", "loss (kWh)"),
        (lambda day: gridwolf.robustness(day, samples=5), "Of 5 random days", "sun"),
        (lambda day: gridwolf.outages(day, case="dsr"), "every single outage", "unserved (kWh)"),
        (lambda day: gridwolf.hosting(day), "Hosting capacity of", "capacity (MW)"),
        (lambda day: gridwolf.study(STUDY | {"scenario": [day, DAY]}), "16 runs finished", "population"),
    ],
)
def test_a_notebook_gets_a_headline_and_one_figure_in_which_names_stay_text(call, headline, figure, tmp_path):
    shutil.copy(EXAMPLES / "feeder.csv", tmp_path)
    found = call(shutil.copy(DAY, tmp_path / "<script>&.toml"))
    shown = ElementTree.fromstring(found._repr_html_())
    tags = [element.tag.split("}")[-1] for element in shown.iter()]
    assert tags.count("svg") == 1 and not {"script", "style"} & set(tags)
    assert all(part in "".join(shown.itertext()) for part in (headline, figure, "<script>&"))
    assert len(repr(found)) < 200
    for twin in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert twin == found and ElementTree.fromstring(twin._repr_html_()).text == str(found)
        with pytest.raises(gridwolf.InputError, match="save the original"):
            twin.save(tmp_path / "twin")


def test_a_result_is_saved_later_and_spares_the_users_files(tmp_path):
    (tmp_path / "later").mkdir()
    (tmp_path / "later/report.html").write_text("mine")
    gridwolf.solve(DAY, out=tmp_path / "now", **SHORT).save(tmp_path / "later")
    assert set(files(tmp_path / "later")) - set(files(tmp_path / "now")) == {"report.html.kept-1"}
    assert (tmp_path / "later/result.json").read_text() == (tmp_path / "now/result.json").read_text()


def test_a_study_from_a_dict_is_saved_and_carried_on_from_a_file(tmp_path):
    found = gridwolf.study(STUDY | {"target_gap": 0.5})
    runs, scratch = found.to_pandas(), found.folder
    assert runs.groupby("population").objective.mean().tolist() == pytest.approx(found.summary.mean.tolist(), rel=1e-12)
    assert found.to_pandas("summary")["mean"].tolist() == found.summary.mean.tolist()
    with pytest.raises(gridwolf.InputError, match="the tables are .*summary"):
        found.to_pandas("rnus")

    for _ in range(2):
        found.save(tmp_path / "kept")
    assert files(tmp_path / "kept") == files(scratch)
    with pytest.raises(gridwolf.InputError, match="name a new folder"):
        gridwolf.study(STUDY).save(tmp_path / "kept")
    del found
    gc.collect()
    assert not scratch.exists()

    (tmp_path / "study.toml").write_text(f"scenario = '{DAY}'\nseeds = 5\n[grid]\npopulation = [4, 8]\niterations = 5")
    planned = gridwolf.study(tmp_path / "study.toml", tmp_path / "kept", dry_run=True)
    assert (planned.runs, planned.to_run) == (10, 2)
    assert run_json("study", tmp_path / "study.toml", "--out", tmp_path / "kept")["ran"] == 2


def test_an_optimiser_in_a_study_has_the_labels_and_its_own_name_in_pandas():
    class Idle:
        def __init__(self, problem, population, iterations, seed):
            seen.append(problem.gene_labels)
            self.ask, self.tell = lambda: np.zeros((population, problem.genes)), lambda costs: None

    seen = []
    grid = {"algorithm": ["-idle", "NA"], "population": 3, "iterations": 2}
    found = gridwolf.study({"scenario": DAY, "seeds": 1, "grid": grid}, algorithms={"-idle": Idle, "NA": Idle})
    labels = gridwolf.Problem(DAY).gene_labels
    assert seen[0] == labels and [own.branch for own in seen[0]] == [own.branch for own in labels]
    assert found.to_pandas().algorithm.tolist() == ["-idle", "NA"]


@pytest.mark.parametrize("call", ["study({'seeds': 1, 'grid': {'backend': 'gpu', 'iterations': 1}})", "devices()"])
def test_mesa_prints_nothing_on_a_headless_machine(call):
    names = ("XDG_RUNTIME_DIR", "NODEVICE_SELECT", "VK_INSTANCE_LAYERS")
    headless = {name: value for name, value in os.environ.items() if name not in names}
    command = [sys.executable, "-c", f"import gridwolf; gridwolf.{call}"]
    assert subprocess.run(command, env=headless, capture_output=True, text=True, check=True).stderr == ""
