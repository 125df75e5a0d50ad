"""The command `paper` as a function."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal

from . import _native
from ._progress import ProgressLike
from ._records import Table
from ._report import Report, run
from ._settings import MachineSettings, PathLike, split

if TYPE_CHECKING:
    from typing_extensions import Unpack


class PaperSettings(MachineSettings, total=False):
    """`None` stands for the default, which `gridwolf paper --help` gives with each meaning."""

    seeds: int | None
    population: int | None
    iterations: int | None
    stall: int | None
    switching: Literal["daily", "hourly", "fixed"] | None
    limits: Literal["enforce", "penalty", "ignore"] | None


class Reproduction(Report):
    """The paper's results beside ours: the JSON of `gridwolf paper --json`, by attribute."""

    _shown = ("settings",)
    results: Table
    replays: Table


def paper(
    *, out: PathLike | None = None, progress: ProgressLike = None, **settings: Unpack[PaperSettings]
) -> Reproduction:
    """Repeats the paper's experiment over many seeds, as `gridwolf paper` does.

    A comparison needs all of its runs, so Ctrl-C leaves no result.
    """
    return run(Reproduction, partial(_native.paper, split(settings, PaperSettings)[1]), out, progress)
