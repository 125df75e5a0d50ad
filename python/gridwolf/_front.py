"""The command `front` as a function."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ._errors import InfeasibleError
from ._progress import ProgressLike
from ._records import Table, checked_index
from ._report import Report, run
from ._result import Result
from ._settings import PathLike, Settings, given, listed, split
from ._source import BUILT_IN, Source, SourceLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Front(Report):
    """The schedules that no other beats in all objectives: the JSON of `gridwolf front --json`, by attribute."""

    objectives: list[str]
    points: Table
    compromise: int
    hypervolume: float
    reference_point: list[float]

    def result(self, point: int | None = None) -> Result:
        """The whole result of a point, counted from 0. Without one, that of the compromise."""
        point = checked_index(self.compromise if point is None else point, len(self["points"]), "point")
        return Result(self._live("use evaluate(source, front.points[point])").point(point))

    def __repr__(self) -> str:
        return f"<Front of {' against '.join(self.objectives)}, points={len(self['points'])}, compromise={self.compromise}>"


def front(
    source: SourceLike = BUILT_IN,
    *,
    objectives: Sequence[str] | str | None = None,
    refinements: int | None = None,
    reference_point: Sequence[float] | None = None,
    out: PathLike | None = None,
    require_feasible: bool = False,
    progress: ProgressLike = None,
    **settings: Unpack[Settings],
) -> Front:
    """Finds the trade-off between two or three `objectives`, as `gridwolf front` does: loss and deviation by default.

    The other keywords are those of `solve`. Ctrl-C raises `KeyboardInterrupt`, whose `result` is the front so far.
    """
    tables, search = split(settings, Settings)
    own = given({"objectives": listed(objectives), "refinements": refinements, "reference_point": reference_point})
    scenario = Source.of(source, tables).read_aloud()
    found = run(Front, partial(scenario.front, search, json.dumps(own)), out, progress)
    infeasible = sum(not point["feasible"] for point in found["points"])
    if require_feasible and infeasible:
        raise InfeasibleError.about(found, f"NOT FEASIBLE: {infeasible} of the front's {len(found['points'])} points")
    return found
