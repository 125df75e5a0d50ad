"""The commands `outages` and `hosting` as functions."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

from ._progress import ProgressLike
from ._records import Table
from ._report import Report, run
from ._settings import MachineSettings, PathLike, ScoringSettings, TableOptions, given, plain, split
from ._source import BUILT_IN, Source, SourceLike

if TYPE_CHECKING:
    from typing_extensions import Unpack

Labels = int | str | Sequence[int | str]


class OutageSettings(ScoringSettings, MachineSettings, total=False):
    """`None` stands for the default, which `gridwolf outages --help` gives with each meaning."""

    limits: Literal["enforce", "penalty", "ignore"] | None
    time_limit: float | None


class HostingSettings(TableOptions, MachineSettings, total=False):
    """`None` stands for the default, which `gridwolf hosting --help` gives with each meaning."""

    max_switch_operations: int | None
    time_limit: float | None


class Outages(Report):
    """A restoration plan for each outage: the JSON of `gridwolf outages --json`, by attribute."""

    _shown = ("scenario", "survives")
    survives: bool
    outages: Table
    ties: Table


class Hosting(Report):
    """What each bus can take: the JSON of `gridwolf hosting --json`, by attribute."""

    _shown = ("scenario", "kind")
    kind: str
    buses: Table


def outages(
    source: SourceLike = BUILT_IN,
    *,
    branches: Labels | None = None,
    out: PathLike | None = None,
    progress: ProgressLike = None,
    **settings: Unpack[OutageSettings],
) -> Outages:
    """Finds a restoration plan for the outage of each closed line, or each of `branches`, as `gridwolf outages` does.

    `solve(source, outage=7)` gives one of them in full. Ctrl-C raises `KeyboardInterrupt`, whose `result` has the
    plans so far.
    """
    tables, rest = split(settings, OutageSettings)
    scenario = Source.of(source, tables).read_aloud()
    return run(Outages, partial(scenario.outages, json.dumps(plain(branches, "branches")), rest), out, progress)


def hosting(
    source: SourceLike = BUILT_IN,
    *,
    kind: Literal["generation", "load"] = "generation",
    buses: Labels | None = None,
    reconfigure: bool = False,
    out: PathLike | None = None,
    progress: ProgressLike = None,
    **settings: Unpack[HostingSettings],
) -> Hosting:
    """Finds the most generation or load that each bus can take on its own, as `gridwolf hosting` does.

    Ctrl-C raises `KeyboardInterrupt`, whose `result` has the buses so far.
    """
    tables, rest = split(settings, HostingSettings)
    request = json.dumps(given({"kind": kind, "buses": buses, "reconfigure": reconfigure}))
    return run(Hosting, partial(Source.of(source, tables).read_aloud().hosting, request, rest), out, progress)
