"""The command `study` as a function, in which optimisers of your own may take part."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from functools import partial

from . import _native
from ._errors import GridwolfWarning, InputError
from ._optimizer import Checked, Make
from ._records import Record
from ._settings import PathLike, quieten_mesa


class StudyResult(Record):
    """The JSON of `gridwolf study --json`. It prints as the command's summary."""

    _text = ""

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        shown = ("runs", "finished", "failed")
        return f"<StudyResult {', '.join(f'{key}={self.get(key)!r}' for key in shown)}>"


def study(
    file: PathLike, out: PathLike, *, algorithms: Mapping[str, Make] | None = None, threads: int | None = None
) -> StudyResult:
    """Runs a study file as `gridwolf study` does, or carries on with the study in `out`.

    The grid's `algorithm` may name any key of `algorithms`. Its value is called as
    `make(problem, population, iterations, seed)` for each run, and returns an object with `ask()` and `tell(costs)`.
    An exception there fails that run and no other: the result counts it as `failed`, a warning gives the first cause,
    and the same call tries it again.

    Ctrl-C raises `KeyboardInterrupt`, whose `result` has the runs that had finished; `out` keeps them.
    """
    for name, make in (algorithms or {}).items():
        if not isinstance(name, str) or not callable(make):
            raise TypeError(f"algorithms has {name!r}: {make!r}; give a name, and a function that makes the optimiser")
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; give at least 1")
    quieten_mesa()
    makers = [(name, partial(Checked, make)) for name, make in (algorithms or {}).items()]
    document, text, warned, signal = _native.study(os.fsdecode(file), os.fsdecode(out), threads, makers)
    result = StudyResult(json.loads(document))
    result._text = text
    if signal is not None:
        vars(signal)["result"] = result
        raise signal
    if result["failed"]:
        warned.append(f"{result['failed']} of {result['runs']} runs FAILED; {result['notes'][0]}")
    for warning in warned:
        warnings.warn(warning, GridwolfWarning, stacklevel=2)
    return result
