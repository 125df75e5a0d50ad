"""What the package raises. The messages are the command line's."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """The base of gridwolf's exceptions. `result` is the best schedule so far, where there is one."""

    result: Result | None = None


class InputError(Error, ValueError):
    """A file, a network, a setting or an array is wrong: the command's exit code 2."""


class RunError(Error, RuntimeError):
    """Something failed while running, such as a device or a disk: the command's exit code 1."""


class InfeasibleError(Error):
    """The schedule is not feasible, and `require_feasible` was set: the command's exit code 3."""


class GridwolfWarning(UserWarning):
    """Something to look at in the input, or a schedule that is not feasible."""
