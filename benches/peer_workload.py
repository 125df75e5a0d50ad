"""The flows that `gridwolf bench --workload` solved, as arrays for another solver."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Answers:
    """By schedule and step."""

    loss_kw: Floats
    deviation_pu: Floats

    def distance(self, other: "Answers") -> tuple[float, float]:
        """The largest differences: as a share of the loss, and in per unit. NaN if a flow is unsolved."""
        return (
            float(np.max(np.abs(self.loss_kw / other.loss_kw - 1))),
            float(np.max(np.abs(self.deviation_pu - other.deviation_pu))),
        )


@dataclass(frozen=True)
class Workload:
    """Per unit on 1 MVA. The first nodes are the sources."""

    source_voltage_pu: Floats
    ends: Indices  # by branch: from, to
    impedance_pu: Floats  # by branch: r, x
    demand: Floats  # by step and node: MW, Mvar
    closed: NDArray[np.bool_]  # by schedule, period and branch
    period_of_step: Indices
    reference: Answers

    @property
    def nodes(self) -> int:
        return int(self.demand.shape[1])

    @property
    def flows(self) -> int:
        return int(self.reference.loss_kw.size)


def read(path: Path) -> Workload:
    document = json.loads(path.read_text())
    if document["incomplete"] or document["device_nodes"] or any(len(buses) > 1 for buses in document["nodes"]):
        raise SystemExit("the comparison takes feeders of plain lines: no shunts, taps, bus switches or devices")
    branches = np.array(document["branches"])
    open_branches = np.array(document["open"], dtype=np.int64)
    closed = np.ones((*open_branches.shape[:2], len(branches)), dtype=np.bool_)
    np.put_along_axis(closed, open_branches, False, axis=2)
    return Workload(
        source_voltage_pu=np.array(document["source_voltage_pu"]),
        ends=branches[:, :2].astype(np.int64),
        impedance_pu=branches[:, 2:],
        demand=np.array(document["demand"]),
        closed=closed,
        period_of_step=np.array(document["period_of_step"]),
        reference=Answers(*(np.array(document[key], dtype=np.float64) for key in ("loss_kw", "voltage_deviation_pu"))),
    )
