"""`study` of the installed Python package, with optimisers of a user's."""

import csv
import json
import os
import runpy
import signal
import sys
import time
from pathlib import Path

import gridwolf
import numpy as np
import pytest
from binary import run, run_json

EXAMPLES = Path(__file__).resolve().parents[2] / "python" / "examples"
GreyWolf = runpy.run_path(EXAMPLES / "grey_wolf.py")["GreyWolf"]


def study_file(folder, seeds=2, **grid):
    grid = {"population": 7, "iterations": 4} | grid
    (folder / "study.json").write_text(json.dumps({"seeds": seeds, "grid": grid}))
    return folder / "study.json"


def runs(folder):
    with open(folder / "runs.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_without_algorithms_it_is_the_command(tmp_path):
    file = study_file(tmp_path, algorithm=["de", "ga"])
    result = gridwolf.study(file, out=tmp_path / "out")
    assert result["ran"] == 4 and "4 of 4 runs finished" in str(result)
    assert run_json("study", file, "--out", tmp_path / "out") == result | {"ran": 0}


def test_a_port_of_gwo_cannot_be_told_from_the_built_in_one(tmp_path):
    grid = {"algorithm": ["gwo", "port"], "switching": ["daily", "hourly"], "case": "full", "limits": "ignore"}
    file = study_file(tmp_path, 30, population=14, iterations=12, **grid)
    result = gridwolf.study(file, out=tmp_path / "out", algorithms={"port": GreyWolf})
    tests = [test for test in result.tests if test.key == "algorithm"]
    assert len(tests) == 2 and all(test.n == 30 and test.p_holm > 0.05 for test in tests)
    assert {row["flows"] for row in runs(tmp_path / "out")} == {str(14 * 12 * 24)}
    assert "gwo and port" in result.methods


@pytest.mark.parametrize(("leaders", "backend"), [("per-period", "cpu"), ("global", "cpu"), ("per-period", "gpu")])
def test_it_is_told_all_that_a_built_in_algorithm_sees(tmp_path, leaders, backend):
    made, asked, told = [], [], []

    class Spy(GreyWolf):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            made.append(arguments)

        def ask(self):
            # In column order, and partly out of bounds.
            asked.append(np.asfortranarray(1.1 * super().ask(), dtype=np.float32))
            return asked[-1]

        def tell(self, costs):
            told.append(costs)
            super().tell(costs)

    file = study_file(tmp_path, [5], algorithm="spy", case="full", leaders=leaders, backend=backend, limits="penalty")
    result = gridwolf.study(file, out=tmp_path / "out", algorithms={"spy": Spy})
    ((problem, *budget),) = made
    assert budget == [7, 4, 5] and len(asked) == len(told) == 4
    assert np.array_equal(problem.bounds, gridwolf.Problem("paper").bounds)
    assert len(problem.periods) == 24 and problem.periods[-1].stop == problem.genes - 48
    assert [costs.penalty_weight for costs in told] == [156.25, 225, 306.25, 400]
    for costs in told:
        solved = costs.fitness < gridwolf.Problem.NO_SOLUTION_COST
        assert costs.by_period.shape == (7, 24) and costs.leaders.shape == (3, problem.genes)
        assert costs.fitness[solved] == pytest.approx(
            (costs.objective + costs.penalty_weight * costs.violation)[solved]
        )
        assert costs.fitness == pytest.approx(costs.by_period.sum(axis=1))
    first, last = told[0], told[-1]
    assert np.array_equal(first.genes, asked[0].clip(*problem.bounds))
    assert np.array_equal(last.genes, asked[-1].clip(*problem.bounds)) == (leaders == "global")
    for period, genes in enumerate(problem.periods):
        fitness = first.fitness if leaders == "global" else first.by_period[:, period]
        assert np.array_equal(first.leaders[0, genes], first.genes[fitness.argmin(), genes])
    objective, violation = (
        np.concatenate([getattr(costs, name) for costs in told]) for name in ("objective", "violation")
    )
    assert result.summary[0].best == pytest.approx(objective[(objective + 400 * violation).argmin()], rel=1e-4)


def raises(*_):
    raise ValueError("out of luck")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"__init__": raises}, "making the optimiser raised ValueError: out of luck"),
        ({"ask": raises}, f"ask() raised ValueError: out of luck ({__file__}, line"),
        (
            {"tell": lambda self, _: raises() if self.done == 3 else setattr(self, "done", self.done + 1)},
            "tell() raised",
        ),
        ({"tell": lambda *_: sys.exit(1)}, "SystemExit"),
        ({"tell": None}, "no method tell()"),
        ({"ask": lambda self: self.genes.T}, "must return (7, 932)"),
        ({"ask": lambda _: None}, "real numbers"),
        ({"ask": lambda self: self.genes * np.nan}, "NaN for gene 0 of row 0"),
    ],
)
def test_a_fault_fails_its_own_run_which_is_then_tried_again(tmp_path, fault, cause):
    def make(problem, population, iterations, seed):
        return (type("Faulty", (GreyWolf,), fault) if seed == 2 else GreyWolf)(problem, population, iterations, seed)

    file, out = study_file(tmp_path, 3, algorithm=["mine", "gwo"]), tmp_path / "out"
    with pytest.warns(gridwolf.GridwolfWarning, match="1 of 6 runs FAILED"):
        assert gridwolf.study(file, out=out, algorithms={"mine": make}).failed == 1
    assert [row["status"] for row in runs(out)] == ["finished", "failed"] + ["finished"] * 4
    assert cause in runs(out)[1]["error"]
    mended = gridwolf.study(file, out=out, algorithms={"mine": GreyWolf})
    assert (mended.ran, mended.finished) == (1, 6)


def test_ctrl_c_keeps_the_finished_runs_and_the_study_carries_on(tmp_path):
    class Interrupted(GreyWolf):
        def __init__(self, problem, population, iterations, seed):
            super().__init__(problem, population, iterations, seed)
            if seed == 2:
                os.kill(os.getpid(), signal.SIGINT)
                while not handled:
                    time.sleep(0.01)
                time.sleep(0.2)

    def handler(*_):
        handled.append(True)
        raise KeyboardInterrupt

    handled, file = [], study_file(tmp_path, 40, algorithm="mine", population=3, iterations=2)
    before = signal.signal(signal.SIGINT, handler)
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            gridwolf.study(file, out=tmp_path / "out", algorithms={"mine": Interrupted})
    finally:
        signal.signal(signal.SIGINT, before)
    finished = raised.value.result.finished
    assert 1 <= finished < 40
    assert gridwolf.study(file, out=tmp_path / "out", algorithms={"mine": GreyWolf}).ran == 40 - finished
    gridwolf.study(file, out=tmp_path / "unbroken", algorithms={"mine": GreyWolf})
    resumed, unbroken = ([row["objective"] for row in runs(tmp_path / out)] for out in ("out", "unbroken"))
    assert resumed == unbroken


def test_wrong_names_and_backends_are_refused(tmp_path):
    file, out = study_file(tmp_path, algorithm=["gwo", "mine"]), tmp_path / "out"
    with pytest.raises(gridwolf.InputError, match="unknown variant `mine`"):
        gridwolf.study(file, out=out)
    assert "gridwolf.study(algorithms=" in run("study", file, "--out", out).stderr
    with pytest.raises(gridwolf.InputError, match='cannot be called "gwo"'):
        gridwolf.study(file, out=out, algorithms={"gwo": GreyWolf})
    with pytest.raises(TypeError, match="a function that makes"):
        gridwolf.study(file, out=out, algorithms={"mine": 3})
    with pytest.raises(gridwolf.InputError, match="mine has no shaders"):
        gridwolf.study(
            study_file(tmp_path, algorithm="mine", backend="gpu-resident"), out, algorithms={"mine": GreyWolf}
        )
    assert not out.exists()
    with pytest.warns(gridwolf.GridwolfWarning, match='"mine" does not run'):
        gridwolf.study(study_file(tmp_path, 1), out=out, algorithms={"mine": GreyWolf})


def test_the_example_wraps_pymoo(tmp_path):
    algorithms = runpy.run_path(EXAMPLES / "with_pymoo.py")["ALGORITHMS"]
    grid = {"algorithm": list(algorithms), "case": "dsr", "switching": "daily", "limits": "ignore"}
    result = gridwolf.study(
        study_file(tmp_path, 1, population=20, iterations=15, **grid), tmp_path, algorithms=algorithms
    )
    assert result.finished == 2 and result.summary.mean.max() < 0.75
