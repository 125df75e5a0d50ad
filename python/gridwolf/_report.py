"""What a command returns, and the course that every long call takes."""

from __future__ import annotations

import html
import json
import logging
import os
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from . import _native
from ._errors import GridwolfWarning, InputError
from ._progress import Listener, ProgressLike, listening
from ._records import Record
from ._settings import PathLike


class Printed(Record):
    """As a dict it is what a command prints with `--json`, and as a string what it prints without."""

    _shown: ClassVar[tuple[str, ...]] = ()
    """The keys that its `repr` has."""

    def __init__(self, document: str, text: str) -> None:
        super().__init__(json.loads(document))
        self._summary = text

    def __str__(self) -> str:
        return self._summary.rstrip("\n")

    def __repr__(self) -> str:
        facts = ", ".join(f"{key}={self.get(key)!r}" for key in self._shown) or f"with {', '.join(self)}"
        return f"<{type(self).__name__} {facts}>"

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'


class Report(Printed):
    """What a command has found. A notebook shows its headline and its main figure."""

    _answer: _native.Answer | None = None

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(*answer.parts())
        self._answer = answer

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy leaves the network behind."""
        return vars(self) | {"_answer": None}

    def _live(self, cure: str) -> _native.Answer:
        if self._answer is None:
            raise InputError(f"a pickled or copied result has no network; {cure}")
        return self._answer

    def save(self, folder: PathLike) -> None:
        """Writes the files of `--out`. A file of your own that is in the way is kept under a new name."""
        self._live("save the original").save(os.fsdecode(folder))

    def _repr_html_(self) -> str:
        return super()._repr_html_() if self._answer is None else self._answer.html()


Kind = TypeVar("Kind", bound=Report)
Job = Callable[[Listener | None], tuple[_native.Answer, BaseException | None]]


def run(kind: Callable[[_native.Answer], Kind], job: Job, out: PathLike | None, progress: ProgressLike) -> Kind:
    """Does a job, saves its answer, and warns the caller of the function that calls this.

    An exception that ends the job, or that keeps its answer from being saved, has the answer as its `result`.
    """
    with listening(progress) as listener:
        if out is not None:
            _native.check_folder(os.fsdecode(out))
        answer, fault = job(listener)
    result = kind(answer)
    try:
        if out is not None:
            result.save(out)
        if fault is not None:
            raise fault
        notes, messages = answer.remarks()
        for note in notes:
            logging.getLogger("gridwolf").info(note)
        for message in messages:
            warnings.warn(message, GridwolfWarning, stacklevel=3)
    except BaseException as error:
        vars(error)["result"] = result
        raise
    return result
