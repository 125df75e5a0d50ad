"""`Problem.terms` of the installed Python package, and an objective of a user's."""

import pickle

import gridwolf
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def wolves(problem, count):
    return np.random.default_rng(3).uniform(*problem.bounds, size=(count, problem.genes))


def peak_import_mw(steps):
    return steps.import_kw.max(axis=1) / 1000


def test_terms_are_those_of_the_reference_and_add_up():
    problem = gridwolf.Problem("paper", lambda0=3, max_switch_operations=150, prior="none")
    genes = wolves(problem, 60)
    terms = problem.terms(genes)
    assert np.array_equal(terms.cost, problem.evaluate(genes))
    assert terms.cost == pytest.approx(terms.objective + terms.penalty)
    assert terms.by_period.shape == terms.loss_kw.shape == (60, 24) and len(problem.periods) == 24
    unsolved = np.isnan(terms.loss_kw)
    assert unsolved.any() and np.array_equal(unsolved, terms.by_period == problem.NO_SOLUTION_COST)
    wolf = terms.cost.argmin()
    exact = problem.assess(problem.decode(genes[wolf]))
    assert terms.loss_kw[wolf] == pytest.approx(exact.steps.loss_kw, rel=1e-3)
    assert terms.deviation_pu[wolf] == pytest.approx(exact.steps.voltage_deviation_pu, rel=1e-3)
    assert terms.import_kw[wolf] == pytest.approx(exact.steps.import_kw, abs=0.5)
    assert [terms.objective[wolf], terms.violation[wolf]] == pytest.approx([exact.objective, exact.violation], rel=1e-3)
    assert terms.operations[wolf] == exact.switch_operations > 150
    assert terms.step_violation[wolf].sum() == pytest.approx(terms.violation[wolf])
    assert terms.by_period[wolf].sum() + 3 * (exact.switch_operations - 150) == pytest.approx(terms.cost[wolf])


def test_an_objective_of_your_own_sets_the_cost_and_the_best():
    # With no prior, some random wolves have no solution.
    settings = {"switching": "daily", "limits": "ignore", "prior": "none"}
    problem = gridwolf.Problem("paper", objective=peak_import_mw, **settings)
    genes = wolves(problem, 200)
    costs, terms = problem.evaluate(genes), gridwolf.Problem("paper", **settings).terms(genes)
    solved = terms.cost < problem.NO_SOLUTION_COST
    assert np.array_equal(costs, np.where(solved, peak_import_mw(terms), terms.cost)) and not solved.all()
    assert costs.argmin() != terms.cost.argmin() and problem.best == problem.decode(genes[costs.argmin()])
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).terms(genes).cost, costs)


def test_values_by_step_are_summed_and_penalised_over_several_rounds():
    calls = []

    def loss_mwh(steps):
        calls.append(len(steps.cost))
        return steps.loss_kw / 1000

    problem = gridwolf.Problem("paper", case="pv", objective=loss_mwh, backend="reference", threads=1)
    terms = problem.terms(wolves(problem, 700))
    assert len(calls) > 1 and sum(calls) == 700
    assert terms.cost == pytest.approx(terms.loss_kw.sum(axis=1) / 1000 + 100 * terms.violation)


@pytest.mark.parametrize(
    ("objective", "error", "words"),
    [
        (lambda steps: steps.loss_kw.sum(), gridwolf.InputError, r"shape \(3,\) or \(3, 24\)"),
        (lambda steps: steps.cost * np.nan, gridwolf.InputError, "NaN"),
        (lambda steps: {}["key"], KeyError, "key"),
    ],
)
def test_a_faulty_objective_raises_and_leaves_no_best(objective, error, words):
    problem = gridwolf.Problem("paper", case="pv", objective=objective)
    with pytest.raises(error, match=words):
        problem.evaluate(wolves(problem, 3))
    assert problem.best is None


def test_an_objective_that_calls_its_own_problem_is_refused():
    problem = gridwolf.Problem("paper", case="pv", objective=lambda _: problem.best)
    with pytest.raises(gridwolf.InputError, match="second Problem"):
        problem.evaluate(wolves(problem, 3))
