"""How a long call shows how far it has come: with a bar, or by calling a function."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

# A bar that nobody asked for waits this many seconds, so that quick calls leave no trace.
QUIET_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """How far a call has come."""

    stage: str
    """What is going on, such as `searching`, `refining` or `running`."""
    done: int
    """The stage's work so far, in a unit of its own, such as iterations or runs."""
    total: int
    """All of the stage's work, or 0 where the stage cannot know."""
    objective: float | None
    """`F` of the best schedule so far, where there is one."""


ProgressLike = bool | Callable[[Progress], object] | None
Listener = Callable[[str, int, int, float | None], object]


@contextmanager
def listening(progress: ProgressLike) -> Iterator[Listener | None]:
    """What the extension is to call. `None` stands for a bar in a terminal or a notebook, and for nothing elsewhere."""
    if callable(progress):
        yield lambda *news: progress(Progress(*news))
    elif progress not in (None, True, False):
        raise TypeError(f"progress is {progress!r}; give True, False or a function")
    elif progress or (progress is None and is_watched()):
        bar = Bar(0.0 if progress else QUIET_SECONDS)
        try:
            yield bar.show
        finally:
            bar.close()
    else:
        yield None


def is_watched() -> bool:
    """Whether stderr is a terminal, or a notebook's cell."""
    ipython = sys.modules.get("IPython")
    is_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return sys.stderr is not None and (is_notebook or sys.stderr.isatty())


class Bar:
    """One line on stderr that shows each stage in turn, and is cleared at the end."""

    def __init__(self, delay: float) -> None:
        self.due = time.monotonic() + delay
        self.line: Any = None
        self.stage = ""

    def show(self, stage: str, done: int, total: int, objective: float | None) -> None:
        if time.monotonic() < self.due:
            return
        if self.line is None:
            # Importing it takes longer than a small search.
            from tqdm import tqdm

            self.line = tqdm(desc=stage, leave=False, bar_format="{desc}", smoothing=0)
        if stage != self.stage:
            self.line.reset()
            self.line.initial = done
        # A stage that cannot know its total shows that it is alive, and no share.
        self.line.bar_format = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}" if total else "{desc}: {elapsed}{postfix}"
        self.stage, self.line.desc, self.line.total, self.line.n = stage, stage, total or None, min(done, total)
        self.line.set_postfix_str("" if objective is None else f"objective {objective:.6f}")

    def close(self) -> None:
        if self.line is not None:
            self.line.close()
