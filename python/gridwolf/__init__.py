"""Schedules a distribution feeder for a day: its switches, PV plants and parking lots.

`solve` finds a schedule, `evaluate` scores one, and `flow` solves one power flow. `Problem` lends the power-flow
kernels to an optimiser of your own. `study` compares that optimiser with the built-in ones.
"""

from ._errors import Error, GridwolfWarning, InfeasibleError, InputError, RunError
from ._flow import Flow
from ._native import VERSION as _VERSION
from ._optimizer import Costs, SearchSpace
from ._problem import GeneLabel, Problem
from ._result import Result, Schedule
from ._solve import evaluate, flow, solve
from ._study import study
from ._terms import Terms

__version__ = _VERSION

__all__ = [
    "Costs",
    "Error",
    "Flow",
    "GeneLabel",
    "GridwolfWarning",
    "InfeasibleError",
    "InputError",
    "Problem",
    "Result",
    "RunError",
    "Schedule",
    "SearchSpace",
    "Terms",
    "evaluate",
    "flow",
    "solve",
    "study",
]
