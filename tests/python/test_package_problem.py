"""`Problem` of the installed Python package."""

import copy
import json
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gridwolf
import numpy as np
import pytest
from binary import run_json

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def wolves(problem, count):
    return np.random.default_rng(3).uniform(*problem.bounds, size=(count, problem.genes))


@pytest.fixture(scope="module")
def problem():
    return gridwolf.Problem(EXAMPLES / "day.toml", switching="hourly")


@pytest.mark.parametrize("backend", ["cpu", "reference", "gpu"])
def test_a_cost_is_what_the_command_says_of_the_decoded_schedule(backend, tmp_path):
    problem = gridwolf.Problem("paper", switching="daily", backend=backend, lambda0=3, prior="none")
    genes = wolves(problem, 60)
    costs = problem.evaluate(genes)
    assert problem.backend == backend and costs.shape == (60,)
    assert costs.min() < 10 and costs.max() >= problem.NO_SOLUTION_COST and np.isfinite(costs).all()
    for wolf in np.argsort(costs)[[0, 10, -1]]:
        (tmp_path / "schedule.json").write_text(json.dumps({"schedule": problem.decode(genes[wolf])}))
        exact = run_json("evaluate", "--schedule", tmp_path / "schedule.json")
        unsolved = sum(step["loss_kw"] is None for step in exact["steps"])
        expected = unsolved * problem.NO_SOLUTION_COST or exact["objective"] + 3 * exact["violation"]
        assert costs[wolf] == pytest.approx(expected, rel=2e-4)


def test_any_layout_gives_the_same_costs(problem):
    genes = wolves(problem, 40).astype(np.float32).astype(np.float64)
    costs, before = problem.evaluate(genes), genes.copy()
    unaligned = np.frombuffer(b"\0" + genes.tobytes(), offset=1).reshape(genes.shape)
    spaced = np.repeat(genes, 2, axis=1)[:, ::2]
    for same in [genes.astype(np.float32), genes.astype(">f8"), np.asfortranarray(genes), genes.tolist(), unaligned]:
        assert (problem.evaluate(same) == costs).all()
    assert (problem.evaluate(spaced[::-1]) == costs[::-1]).all()
    assert (problem.evaluate(np.broadcast_to(genes[5], genes.shape)) == costs[5]).all()
    assert problem.evaluate(genes[:0]).shape == (0,)
    assert len(set(costs)) == 40 and (genes == before).all()


def test_genes_are_clipped(problem):
    wild = (wolves(problem, 20) - 0.5) * np.logspace(0, 300, 20)[:, None]
    assert (problem.evaluate(wild) == problem.evaluate(wild.clip(*problem.bounds))).all()


def test_wrong_genes_are_value_errors(problem):
    genes = wolves(problem, 3)
    for wrong, message in [(genes[0], r"genes\[None\]"), (genes.T, "transpose"), (genes[:, 1:], "shape"), (1, "shape")]:
        with pytest.raises(ValueError, match=message):
            problem.evaluate(wrong)
    with pytest.raises(ValueError, match="real numbers"):
        problem.evaluate(genes + 1j)
    with pytest.raises(ValueError, match="shape"):
        problem.decode(genes)
    for value in [np.nan, -np.inf]:
        genes[2, 7] = value
        with pytest.raises(ValueError, match=r"wolf 2: gene 7 "):
            problem.evaluate(genes)
        with pytest.raises(ValueError, match="gene 7 "):
            problem.decode(genes[2])


def test_the_random_transfer_follows_the_seed():
    def three_calls(**settings):
        problem = gridwolf.Problem(
            EXAMPLES / "day.toml", limits="ignore", prior="none", deterministic=False, **settings
        )
        costs = np.array([problem.evaluate(wolves(problem, 50)) for _ in range(3)])
        assert problem.assess(problem.best).objective == pytest.approx(costs.min(), rel=1e-4)
        return costs

    costs = three_calls(seed=1, threads=1)
    assert (costs[0] != costs[1]).any()
    assert (costs == three_calls(seed=1, threads=3)).all() and (costs != three_calls(seed=2)).any()


def test_a_problem_with_no_genes_costs_what_the_base_does():
    problem = gridwolf.Problem("paper", case="base", limits="ignore")
    assert problem.bounds[0].shape == (0,) and problem.best is None
    assert problem.evaluate(np.empty((3, 0))) == pytest.approx([1, 1, 1], rel=1e-4)
    assert problem.decode([]).open[0].tolist() == [33, 34, 35, 36, 37]


def test_copies_and_threads_agree(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    problem = gridwolf.Problem("day.toml")
    monkeypatch.chdir("..")
    genes = wolves(problem, 200)
    problems = [problem] * 4 + [copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))]
    with ThreadPoolExecutor(6) as pool:
        assert (np.array(list(pool.map(lambda one: one.evaluate(genes), problems))) == problem.evaluate(genes)).all()


def in_a_fork(work):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(work()), daemon=True)
    child.start()
    assert receiver.poll(60), "the child hangs or has failed"
    return receiver.recv()


def test_a_forked_child_can_go_on(problem):
    def work():
        return problem.evaluate(wolves(problem, 50)).tolist(), gridwolf.solve(EXAMPLES / "day.toml").objective

    assert work() == in_a_fork(work)


def test_a_forked_child_is_refused_its_parents_gpu():
    problem = gridwolf.Problem(EXAMPLES / "day.toml", backend="gpu")

    def work():
        with pytest.raises(gridwolf.RunError) as caught:
            problem.evaluate(wolves(problem, 5))
        return str(caught.value)

    assert "spawn" in in_a_fork(work)


def test_ctrl_c_ends_a_large_evaluation():
    problem = gridwolf.Problem("paper", backend="reference")
    # Only the last wolf is wrong, so a call that ran to its end would raise another error.
    line = np.ones(5_000_000 + problem.genes - 1, dtype=np.float32)
    line[-1] = np.nan
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        problem.evaluate(np.lib.stride_tricks.sliding_window_view(line, problem.genes))
    signal.signal(signal.SIGINT, before)
    assert caught.value.__context__ is None and problem.best is not None


def test_a_gene_moves_what_its_label_names():
    problem = gridwolf.Problem("paper", switching="hourly")
    labels, start = problem.gene_labels, problem.encode({})
    assert len(set(labels)) == len(labels) == problem.genes
    normal = problem.decode(start)
    assert normal["open"] == [[33, 34, 35, 36, 37]] * 24

    genes = start.copy()
    genes[[labels.index("branch 33, step 5"), labels.index("branch 7, step 5")]] = 4, 0
    genes[labels.index("pv18 pv_mw, step 12")] = 1
    moved = problem.decode(genes)
    assert moved["open"] == [[33, 34, 35, 36, 37]] * 4 + [[7, 34, 35, 36, 37]] + [[33, 34, 35, 36, 37]] * 19
    assert moved.pv_mw["pv18"].nonzero()[0].tolist() == [11] and not moved.pv_mw["pv33"].any()

    label = labels[labels.index("pv18 pv_mw, step 12")]
    assert (label.key, label.branch, label.device, label.steps) == ("pv_mw", None, "pv18", range(11, 12))
    daily = gridwolf.Problem("paper", switching="daily").gene_labels
    label = pickle.loads(pickle.dumps(daily))[daily.index("branch 7, steps 1-24")]
    assert (label.key, label.branch, label.device, label.steps) == ("open", 7, None, range(24))


@pytest.mark.parametrize("prior", ["meshed", "none"])
@pytest.mark.parametrize("source", ["paper", *sorted(EXAMPLES.glob("*.toml"))], ids=lambda source: Path(source).stem)
def test_an_encoded_schedule_decodes_to_itself(source, prior):
    problem = gridwolf.Problem(source, prior=prior)
    for wolf in wolves(problem, 5):
        schedule = problem.decode(wolf)
        again = problem.decode(problem.encode(schedule))
        assert again["open"] == schedule["open"]
        for key in ("pv_mw", "lot_mw", "pv_mvar", "lot_mvar", "capacitor_steps", "tap"):
            for name, series in schedule.get(key, {}).items():
                assert again[key][name] == pytest.approx(series, abs=1e-5), (key, name)
        for name, place in schedule.get("placement", {}).items():
            assert again["placement"][name] == pytest.approx(place, abs=1e-5)


def test_a_result_is_encoded_at_its_own_cost_unless_its_periods_do_not_fit():
    result = gridwolf.solve("paper", limits="ignore", population=10, iterations=5)
    problem = gridwolf.Problem("paper", limits="ignore")
    assert problem.evaluate(problem.encode(result)[None])[0] == pytest.approx(result.objective, abs=1e-4)
    with pytest.raises(gridwolf.InputError, match=r"schedule\.open, step \d+: the topology changes"):
        gridwolf.Problem("paper", switching="daily").encode(result)
