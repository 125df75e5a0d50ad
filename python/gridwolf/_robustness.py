"""The command `robustness` as a function."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from ._progress import ProgressLike
from ._records import Record, Table
from ._report import Report, run
from ._result import schedule_json, version_of
from ._settings import MachineSettings, PathLike, TableOptions, listed, split
from ._source import BUILT_IN, Source, SourceLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class RobustnessSettings(TableOptions, MachineSettings, total=False):
    """`None` stands for the default, which `gridwolf robustness --help` gives with each meaning."""

    sun: Sequence[float] | float | None
    pv_rule: Literal["scaled", "capped"] | None
    samples: int | None
    seed: int | None
    sun_error: float | None
    load_error: float | None
    load_correlation: float | None
    persistence: float | None
    sun_model: Literal["normal", "beta"] | None
    stay_error: float | None


class Robustness(Report):
    """A schedule under other sun and load: the JSON of `gridwolf robustness --json`, by attribute."""

    forecast: Record
    sun: Table
    monte_carlo: Record | None

    def __repr__(self) -> str:
        sampled = self["monte_carlo"] or {"samples": 0}
        facts = "".join(f", {key}={sampled[key]!r}" for key in ("samples", "violation_chance") if key in sampled)
        return f"<Robustness scenario={self['scenario']!r}{facts}>"


def robustness(
    source: SourceLike = BUILT_IN,
    schedule: Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    progress: ProgressLike = None,
    **settings: Unpack[RobustnessSettings],
) -> Robustness:
    """Replays a schedule with the sun scaled and on days with random errors, as `gridwolf robustness` does.

    `schedule` is as for `evaluate`. Ctrl-C raises `KeyboardInterrupt`, whose `result` has the days so far.
    """
    tables, rest = split({**settings, "sun": listed(settings.get("sun"))}, RobustnessSettings)
    errors = json.loads(rest)
    machine = {name: errors.pop(name) for name in MachineSettings.__annotations__ if name in errors}
    replayed = "{}" if schedule is None else schedule_json(schedule)
    scenario = Source.of(source, tables).read_aloud(version_of(schedule))
    return run(
        Robustness, partial(scenario.robustness, replayed, json.dumps(errors), json.dumps(machine)), out, progress
    )
