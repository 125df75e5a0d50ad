"""Runs SciPy's differential evolution on gridwolf's kernels: one call scores a whole generation."""

import math

import gridwolf
from scipy.optimize import Bounds, differential_evolution

problem = gridwolf.Problem("paper", case="dsr", switching="daily", limits="ignore")

found = differential_evolution(
    lambda genes: problem.evaluate(genes.T),  # SciPy has a column for each candidate.
    Bounds(*problem.bounds),
    vectorized=True,
    updating="deferred",
    popsize=5,
    maxiter=200,
    tol=0,
    polish=False,  # The cost is flat between topologies, so a gradient says nothing.
    seed=1,
)

result = problem.assess(problem.decode(found.x))
print(f"open branches: {result.schedule.open[0]}")
print(f"cost: {found.fun:.6f}")
print(f"objective in f64: {result.objective:.6f}")
assert result.objective is not None and math.isclose(found.fun, result.objective, rel_tol=1e-4)
