"""The command `study` as a function, in which optimisers of your own may take part."""

from __future__ import annotations

import json
import os
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from shutil import rmtree
from typing import Any, Literal, overload

from . import _native
from ._errors import GridwolfWarning, InputError
from ._optimizer import Checked, Make
from ._progress import ProgressLike
from ._report import Printed, Report, run
from ._settings import PathLike, plain, quieten_mesa

StudyLike = PathLike | Mapping[str, Any]


class StudyResult(Report):
    """The JSON of `gridwolf study --json`, by attribute. Its tables and its report are in `folder`."""

    _shown = ("runs", "finished", "failed")

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self._folder = answer.folder()

    @property
    def folder(self) -> Path:
        return self._folder

    def save(self, folder: PathLike) -> None:
        """Copies the runs to a new folder, with the tables and the report. `study` can carry on there."""
        super().save(folder)

    def to_pandas(self, table: str = "runs") -> Any:
        """One of the study's CSV files as a `pandas.DataFrame`: `runs`, `summary`, `tests`, `effects` and so on."""
        import pandas

        tables = {path.stem: path for path in sorted(self.folder.glob("*.csv"))}
        if not tables:
            raise InputError(f"{self.folder} is gone; save a study, or give it `out`, to keep its tables")
        if table not in tables:
            raise InputError(f"there is no table {table!r}; the tables are {', '.join(tables)}")
        frame = pandas.read_csv(tables[table], keep_default_na=False, na_values=[""], float_precision="round_trip")
        # The files have an apostrophe before text that a spreadsheet would take for a formula.
        return frame.replace(r"^'(?=\s*[=+\-@]|[\t\r])", "", regex=True)


class DryRun(Printed):
    """The JSON of `gridwolf study --dry-run --json`, by attribute."""

    _shown = ("runs", "to_run", "estimated_seconds", "seeds_needed")


@overload
def study(
    file: StudyLike,
    out: PathLike | None = None,
    *,
    algorithms: Mapping[str, Make] | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
    dry_run: Literal[False] = False,
) -> StudyResult: ...


@overload
def study(
    file: StudyLike,
    out: PathLike | None = None,
    *,
    algorithms: Mapping[str, Make] | None = None,
    threads: int | None = None,
    dry_run: Literal[True],
) -> DryRun: ...


def study(
    file: StudyLike,
    out: PathLike | None = None,
    *,
    algorithms: Mapping[str, Make] | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
    dry_run: bool = False,
) -> StudyResult | DryRun:
    """Runs a study as `gridwolf study` does, or carries on with the study in `out`.

    `file` is a study file, or a dict with its keys, whose paths are relative to the working directory. Without `out`
    the study's files last as long as its result, unless you `save` it.

    The grid's `algorithm` may name any key of `algorithms`. Its value is called as
    `make(problem, population, iterations, seed)` for each run, and returns an object with `ask()` and `tell(costs)`.
    An exception there fails that run and no other: the result counts it as `failed`, a warning gives the first cause,
    and the same call tries it again.

    Ctrl-C raises `KeyboardInterrupt`, whose `result` has the runs that had finished; `out` keeps them.
    """
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; give at least 1")
    quieten_mesa()
    opened = open_study(file, algorithms or {})
    if dry_run:
        return DryRun(*opened.dry_run(None if out is None else os.fsdecode(out), threads))
    scratch = Scratch() if out is None else None
    folder = scratch.path if scratch else os.fsdecode(out or "")

    def result_of(answer: _native.Answer) -> StudyResult:
        result = StudyResult(answer)
        result._scratch = scratch  # The folder lasts as long as the result.
        return result

    result = run(result_of, partial(opened.run, folder, threads), None, progress)
    if result["failed"]:
        message = f"{result['failed']} of {result['runs']} runs FAILED; {result['notes'][0]}"
        warnings.warn(message, GridwolfWarning, stacklevel=2)
    return result


class Scratch:
    """A temporary folder that goes with this object. A forked child leaves it to its parent."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="gridwolf-study-")
        weakref.finalize(self, self.remove, self.path, os.getpid())

    @staticmethod
    def remove(path: str, owner: int) -> None:
        if os.getpid() == owner:
            rmtree(path, ignore_errors=True)


def open_study(file: StudyLike, algorithms: Mapping[str, Make]) -> _native.Study:
    for name, make in algorithms.items():
        if not isinstance(name, str) or not callable(make):
            raise TypeError(f"algorithms has {name!r}: {make!r}; give a name, and a function that makes the optimiser")
    makers = [(name, partial(Checked, make)) for name, make in algorithms.items()]
    if not isinstance(file, Mapping):
        return _native.Study(os.fsdecode(file), None, makers)
    named = file.get("scenario")
    if any(isinstance(own, Mapping) for own in (named if isinstance(named, list | tuple) else [named])):
        raise TypeError("a study needs a scenario that it can read again; save the network, and give its path")
    return _native.Study("", json.dumps(plain(file, "study")), makers)
