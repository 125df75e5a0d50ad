"""Schedules a distribution feeder for a day: its switches, PV plants and parking lots.

`solve` finds a schedule, `evaluate` scores one, and `Problem` lends the power-flow kernels to an optimiser
of your own.
"""

from ._errors import Error, GridwolfWarning, InfeasibleError, InputError, RunError
from ._native import VERSION as _VERSION
from ._problem import Problem
from ._result import Result, Schedule
from ._solve import evaluate, solve

__version__ = _VERSION

__all__ = [
    "Error",
    "GridwolfWarning",
    "InfeasibleError",
    "InputError",
    "Problem",
    "Result",
    "RunError",
    "Schedule",
    "evaluate",
    "solve",
]
