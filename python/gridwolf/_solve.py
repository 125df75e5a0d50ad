"""The commands `solve`, `evaluate`, `flow` and `init` as functions."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import GridwolfWarning, InfeasibleError
from ._flow import Flow
from ._progress import ProgressLike
from ._report import run
from ._result import Result, schedule_json, version_of
from ._settings import PathLike, ScoringSettings, Settings, TableOptions, given, split
from ._source import BUILT_IN, Source, SourceLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(
    source: SourceLike = BUILT_IN,
    *,
    out: PathLike | None = None,
    require_feasible: bool = False,
    progress: ProgressLike = None,
    **settings: Unpack[Settings],
) -> Result:
    """Finds a schedule, as `gridwolf solve` does, and with the same result for the same seed.

    `source` is the path of a scenario or a network, `"paper"`, or a pandapower network, which is not changed.
    The keywords are the command's flags, with `_` for `-`.

    `progress` is a function that is called with a `Progress` up to 20 times a second, or says whether to show a bar.
    By default a terminal or a notebook gets one.

    Ctrl-C raises `KeyboardInterrupt`, whose `result` is the best schedule so far; `out` gets that too.
    """
    tables, search = split(settings, Settings)
    scenario = Source.of(source, tables).read_aloud()
    return checked(run(Result, partial(scenario.solve, search), out, progress), require_feasible)


def evaluate(
    source: SourceLike = BUILT_IN,
    schedule: Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    require_feasible: bool = False,
    **settings: Unpack[ScoringSettings],
) -> Result:
    """Scores a schedule as it stands, as `gridwolf evaluate` does.

    `schedule` is a `Schedule`, a `Result`, or a dict like either. Without one, this is the base: the normal
    topology with idle devices. A `Result` is scored under its own objective and case, unless keywords give others.
    """
    recorded = schedule.get("settings", {}) if isinstance(schedule, Mapping) else {}
    scope = {name: recorded[name] for name in ("objective", "case") if name in recorded}
    tables, scoring = split({**scope, **settings}, ScoringSettings)
    listed = "{}" if schedule is None else schedule_json(schedule)
    answer = Source.of(source, tables).read_aloud(version_of(schedule)).evaluate(listed, scoring)
    return checked(run(Result, lambda _: (answer, None), out, False), require_feasible)


def flow(
    source: SourceLike = BUILT_IN,
    *,
    open: Iterable[int | str] | str | None = None,
    hour: float | None = None,
    **settings: Unpack[TableOptions],
) -> Flow:
    """Solves one power flow at the loads in the network file, as `gridwolf flow` does.

    `open` has the open branches, by id or by name, in place of those that the file has open. `Result.flow` gives the
    same for a step of a schedule. `hour` is for an OpenDSS circuit.
    """
    tables, _ = split(settings, TableOptions)
    listed = None if open is None else [open] if isinstance(open, str) else [str(branch) for branch in open]
    own = json.dumps(given({"open": listed, "hour": hour}))
    parts, messages = Source.of(source, tables).read_aloud().flow(own)
    for message in messages:
        warnings.warn(message, GridwolfWarning, stacklevel=2)
    return Flow(*parts)


def init(file: PathLike = ".", *, network: PathLike = BUILT_IN, **settings: Unpack[TableOptions]) -> Path:
    """Writes a commented scenario for a network, as `gridwolf init` does, and returns its path.

    Where `file` is a folder, that is `scenario.toml` in it. A file that exists is never replaced.
    """
    return _native.init(os.fsdecode(file), os.fsdecode(network), json.dumps(split(settings, TableOptions)[0]))


def checked(result: Result, require_feasible: bool) -> Result:
    """Warns of a result that is not feasible, or refuses it."""
    if not result.feasible:
        count, first = len(result["violations"]), result["violations"][0]
        message = (
            f"THE SCHEDULE IS NOT FEASIBLE: {count} violation{'' if count == 1 else 's'}, "
            f"the first at {first['element']} in step {first['step']}"
        )
        if require_feasible:
            raise InfeasibleError.about(result, message)
        warnings.warn(message, GridwolfWarning, stacklevel=3)
    return result
