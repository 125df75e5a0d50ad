"""What the package raises. The messages are the command line's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._report import Report


class Error(Exception):
    """The base of gridwolf's exceptions. `result` is the best answer so far, where there is one."""

    result: Any = None


class InputError(Error, ValueError):
    """A file, a network, a setting or an array is wrong: the command's exit code 2."""


class RunError(Error, RuntimeError):
    """Something failed while running, such as a device or a disk: the command's exit code 1."""


class InfeasibleError(Error):
    """The schedule is not feasible, and `require_feasible` was set: the command's exit code 3."""

    @classmethod
    def about(cls, result: Report, message: str) -> InfeasibleError:
        error = cls(message)
        error.result = result
        return error


class GridwolfWarning(UserWarning):
    """Something to look at in the input, or a schedule that is not feasible."""
