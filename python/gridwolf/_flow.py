"""One power flow in detail: the JSON of `gridwolf flow`, by attribute."""

from __future__ import annotations

from ._records import Record, Table
from ._report import Printed


class Flow(Printed):
    """One power flow by the f64 reference.

    As a dict it is what `gridwolf flow --json` prints, and as a string that command's text. Its keys are attributes
    too. Where there is no solution its figures are `None`, and its tables are empty.
    """

    _shown = ("loss_kw", "import_kw", "min_voltage_pu")
    solved: bool
    open: list[int]
    loss_kw: float | None
    import_kw: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None

    @property
    def by_bus(self) -> Table:
        """Each bus's `voltage_pu`."""
        return Table(map(Record, self["by_bus"]))

    @property
    def by_branch(self) -> Table:
        """Each branch's `p_kw`, `q_kvar`, `current_a`, `loading_percent` and `loss_kw`.

        Every row has both `branch` and `transformer` here, of which at most one is set.
        """
        return Table(Record({"branch": None, "transformer": None} | row) for row in self["by_branch"])
