"""Schedules and results: the JSON of format 1, by attribute."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._flow import Flow
from ._records import Record, Table, checked_index, series
from ._report import Report
from ._settings import plain


def by_device(powers: Mapping[str, list[float]]) -> dict[str, NDArray[np.float64]]:
    return {name: series(values, np.float64) for name, values in powers.items()}


class Schedule(Record):
    """The decisions of every step, in the network's own ids. As a dict it is the JSON under `schedule`."""

    @property
    def open(self) -> NDArray[np.int64]:
        """The open branches, a row for each step."""
        return series(self["open"], np.int64)

    @property
    def pv_mw(self) -> dict[str, NDArray[np.float64]]:
        """What each PV plant delivers in each step."""
        return by_device(self["pv_mw"])

    @property
    def lot_mw(self) -> dict[str, NDArray[np.float64]]:
        """What each lot delivers in each step; negative while it charges."""
        return by_device(self["lot_mw"])

    @property
    def pv_mvar(self) -> dict[str, NDArray[np.float64]]:
        """The reactive power of each PV plant that has an inverter."""
        return {name: series(values, np.float64) for name, values in self.get("pv_mvar", {}).items()}

    @property
    def lot_mvar(self) -> dict[str, NDArray[np.float64]]:
        """The reactive power of each lot that has an inverter."""
        return {name: series(values, np.float64) for name, values in self.get("lot_mvar", {}).items()}

    @property
    def fleet_mw(self) -> dict[str, NDArray[np.float64]]:
        """What each fleet delivers in each step; negative while it charges."""
        return {name: series(values, np.float64) for name, values in self.get("fleet_mw", {}).items()}

    @property
    def vehicle_kw(self) -> dict[str, NDArray[np.float64]]:
        """For each fleet, a row for each session; negative while its vehicle charges."""
        return {name: series(values, np.float64) for name, values in self.get("vehicle_kw", {}).items()}

    @property
    def capacitor_steps(self) -> dict[str, NDArray[np.int64]]:
        """How many steps of each capacitor are on."""
        return {name: series(values, np.int64) for name, values in self.get("capacitor_steps", {}).items()}

    @property
    def tap(self) -> dict[str, NDArray[np.int64]]:
        """The position of each tap changer."""
        return {name: series(values, np.int64) for name, values in self.get("tap", {}).items()}

    @property
    def placement(self) -> dict[str, Record]:
        """The `bus` of each placed device, and its `rating_mw` or `capacity_mwh`."""
        return {name: Record(own) for name, own in self.get("placement", {}).items()}

    @property
    def open_bus_switches(self) -> list[list[int]]:
        """The open ones among the scheduled bus switches, a list for each step."""
        return list(self.get("open_bus_switches", []))


class Names(Record):
    """The name of each id that has one. As a dict it is the JSON under `names`, whose ids are strings."""

    @property
    def buses(self) -> dict[int, str]:
        return {int(bus): name for bus, name in self["buses"].items()}

    @property
    def branches(self) -> dict[int, str]:
        return {int(branch): name for branch, name in self["branches"].items()}


def schedule_json(schedule: Mapping[str, Any]) -> str:
    """The JSON of a schedule, or of the one that a result holds."""
    if not isinstance(schedule, Mapping):
        raise TypeError(f"the schedule is of type {type(schedule).__name__}; give a Schedule, a Result or a dict")
    return json.dumps(plain(schedule.get("schedule", schedule), "schedule"))


def version_of(schedule: Mapping[str, Any] | None) -> str | None:
    """The release that stored a result."""
    version = None if schedule is None else schedule.get("version")
    return version if isinstance(version, str) else None


class Result(Report):
    """A schedule and what the f64 reference says of it.

    As a dict it is what `gridwolf solve --json` prints, and as a string the command's summary. Its keys are
    attributes too, with NumPy arrays for series. A figure that depends on a step with no power-flow solution is
    `None`, or NaN in an array.
    """

    _shown = ("scenario", "objective", "loss_kwh", "feasible")
    format: int
    version: str
    scenario: str
    objective: float | None
    loss_kwh: float | None
    mean_voltage_deviation_pu: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    import_kwh: float | None
    export_kwh: float | None
    curtailed_kwh: float
    cost: Record
    emissions_kg: float
    risk: Record
    feasible: bool
    violation: float | None
    switch_operations: int
    operation_cost_kwh: float
    backend: str
    device: str
    flows: int
    seed: int | None
    settings: Record
    base: Record
    uncontrolled: Record
    switching_order: Record
    step_minutes: float
    steps: Table
    search: Record
    proof: Record

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        replay = answer.pandapower_replay()
        self._replay = None if replay is None else json.loads(replay)

    @property
    def schedule(self) -> Schedule:
        return Schedule(self["schedule"])

    @property
    def soc(self) -> dict[str, NDArray[np.float64]]:
        """Each lot's state of charge at the end of each step."""
        return by_device(self["soc"])

    @property
    def names(self) -> Names:
        return Names(self["names"])

    @property
    def violations(self) -> Table:
        """Every limit and rule that is violated. Its `step` counts from 1."""
        return Table(map(Record, self["violations"]))

    def flow(self, step: int = 0) -> Flow:
        """The power flow of one step, counted from 0, with every bus and every branch."""
        answer = self._live("use evaluate(source, result).flow(step)")
        return Flow(*answer.flow(checked_index(step, len(self["steps"]), "step")))

    def apply(self, net: Any, step: int = 0) -> None:
        """Puts one step, counted from 0, into the pandapower network that was solved, or into a copy of it.

        It sets switches, taps and the loads that follow a profile, and adds the scenario's ties and devices.
        Steps may be applied in any order.
        """
        if self._replay is None:
            raise InputError(f"{self.scenario} is not a pandapower network, so its ids mean nothing in one")
        step = checked_index(step, len(self["steps"]), "step")
        needed = [("line", line["index"]) for line in self._replay["lines"]]
        needed += [(element["table"], element["index"]) for element in self._replay["elements"]]
        for table, index in needed:
            if index not in net[table].index:
                raise InputError(f"this network has no {table} {index}; give the network that was solved")
        replay_apply()(net, self._replay, step)


@functools.cache
def replay_apply() -> Callable[[Any, Any, int], None]:
    """`apply` of the replay script that `--out` writes, which the extension holds. It imports pandapower."""
    module: dict[str, Any] = {"__name__": "gridwolf.replay"}
    exec(compile(_native.REPLAY_SCRIPT, "<gridwolf replay>", "exec"), module)  # noqa: S102
    function: Callable[[Any, Any, int], None] = module["apply"]
    return function
