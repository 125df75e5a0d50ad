"""Schedules a distribution feeder for a day: its switches, PV plants and parking lots.

Every command is a function: `solve` finds a schedule, `evaluate` scores one, and so on. `Problem` lends the power-flow
kernels to an optimiser of your own. `study` compares that optimiser with the built-in ones.
"""

from ._bench import Benchmark, Devices, bench, devices
from ._errors import Error, GridwolfWarning, InfeasibleError, InputError, RunError
from ._flow import Flow
from ._front import Front, front
from ._labels import GeneLabel
from ._native import VERSION as _VERSION
from ._optimizer import Costs, SearchSpace
from ._paper import Reproduction, paper
from ._planning import Hosting, Outages, hosting, outages
from ._problem import Problem
from ._progress import Progress
from ._report import Report
from ._result import Result, Schedule
from ._robustness import Robustness, robustness
from ._solve import evaluate, flow, init, solve
from ._study import DryRun, StudyResult, study
from ._terms import Terms

__version__ = _VERSION

__all__ = [
    "Benchmark",
    "Costs",
    "Devices",
    "DryRun",
    "Error",
    "Flow",
    "Front",
    "GeneLabel",
    "GridwolfWarning",
    "Hosting",
    "InfeasibleError",
    "InputError",
    "Outages",
    "Problem",
    "Progress",
    "Report",
    "Reproduction",
    "Result",
    "Robustness",
    "RunError",
    "Schedule",
    "SearchSpace",
    "StudyResult",
    "Terms",
    "bench",
    "devices",
    "evaluate",
    "flow",
    "front",
    "hosting",
    "init",
    "outages",
    "paper",
    "robustness",
    "solve",
    "study",
]
