"""power-grid-model and pandapower on a workload, each driven as fast as we know how."""

import statistics
import time
from typing import Any

import numpy as np
import pandapower
from peer_workload import Answers, Workload
from power_grid_model import CalculationMethod, LoadGenType, PowerGridModel, initialize_array
from power_grid_model import ComponentType as Component
from power_grid_model import DatasetType as Dataset

TOLERANCE_PU = 1e-6
# At 1 kV and 1 MVA, ohms are per unit.
VOLTS = 1e3
WATTS_PER_MW = 1e6


def _components(kind: Component, first_id: int, count: int, **columns: Any) -> Any:
    array = initialize_array(Dataset.input, kind, count)
    array["id"] = first_id + np.arange(count)
    for name, values in columns.items():
        array[name] = values
    return array


def _model(work: Workload) -> PowerGridModel:
    nodes, branches, sources = work.nodes, len(work.ends), len(work.source_voltage_pu)
    status = work.closed[0, 0]
    lines = {"from_node": work.ends[:, 0], "to_node": work.ends[:, 1], "from_status": status, "to_status": status}
    impedance = {"r1": work.impedance_pu[:, 0], "x1": work.impedance_pu[:, 1], "c1": 0, "tan1": 0}
    loads = {"node": np.arange(nodes), "status": 1, "type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0}
    ideal = {"node": np.arange(sources), "status": 1, "u_ref": work.source_voltage_pu, "sk": 1e30}
    return PowerGridModel(
        {
            Component.node: _components(Component.node, 0, nodes, u_rated=VOLTS),
            Component.line: _components(Component.line, nodes, branches, **lines, **impedance),
            Component.sym_load: _components(Component.sym_load, nodes + branches, nodes, **loads),
            Component.source: _components(Component.source, 2 * nodes + branches, sources, **ideal),
        }
    )


def _updates(work: Workload) -> Any:
    """Columns with no ids. One topology a day is a Cartesian product, which keeps the factorisation."""
    schedules, periods, branches = work.closed.shape
    demand = work.demand * WATTS_PER_MW
    if periods == 1:
        closed = work.closed[:, 0]
    else:
        closed = work.closed[:, work.period_of_step].reshape(-1, branches)
        demand = np.tile(demand, (schedules, 1, 1))
    status = np.ascontiguousarray(closed, dtype=np.int8)
    topologies = {Component.line: {"from_status": status, "to_status": status}}
    loads = {Component.sym_load: {"p_specified": demand[..., 0].copy(), "q_specified": demand[..., 1].copy()}}
    return [topologies, loads] if periods == 1 else topologies | loads


def power_grid_model(work: Workload, repeats: int) -> tuple[float, Answers]:
    """Its median flows a second after a warm-up, and its answers. Only its own call is timed."""
    model, updates = _model(work), _updates(work)
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        output = model.calculate_power_flow(
            update_data=updates,
            calculation_method=CalculationMethod.iterative_current,
            error_tolerance=TOLERANCE_PU,
            max_iterations=100,
            threading=0,
            output_component_types={Component.node: ["u_pu"], Component.source: ["p"]},
        )
        times.append(time.perf_counter() - start)
    shape = (*work.reference.loss_kw.shape, -1)
    supplied_mw = np.reshape(output[Component.source]["p"], shape).sum(axis=2) / WATTS_PER_MW
    loss_kw = 1e3 * (supplied_mw - work.demand[..., 0].sum(axis=1))
    deviation_pu = np.abs(np.reshape(output[Component.node]["u_pu"], shape) - 1).mean(axis=2)
    return work.flows / statistics.median(times[1:]), Answers(loss_kw, deviation_pu)


def pandapower_runpp(work: Workload, schedules: int) -> tuple[float, Answers]:
    """Flows a second of `runpp` on the first few schedules, after a warm-up, and its answers."""
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, work.nodes, vn_kv=VOLTS / 1e3)
    pandapower.create_loads(net, list(range(work.nodes)), p_mw=0.0)
    r_ohm, x_ohm = work.impedance_pu.T
    pandapower.create_lines_from_parameters(net, work.ends[:, 0], work.ends[:, 1], 1.0, r_ohm, x_ohm, 0.0, 1e3)
    for node, voltage in enumerate(work.source_voltage_pu):
        pandapower.create_ext_grid(net, node, vm_pu=voltage)

    def solve(schedule: int, step: int) -> tuple[float, float]:
        net.line["in_service"] = work.closed[schedule, work.period_of_step[step]]
        net.load[["p_mw", "q_mvar"]] = work.demand[step]
        pandapower.runpp(net, tolerance_mva=TOLERANCE_PU, numba=pandapower.auxiliary.NUMBA_INSTALLED)
        return 1e3 * net.res_line.pl_mw.sum(), (net.res_bus.vm_pu - 1).abs().mean()

    solve(0, 0)
    start = time.perf_counter()
    answers = np.array([[solve(schedule, step) for step in range(len(work.demand))] for schedule in range(schedules)])
    return answers[..., 0].size / (time.perf_counter() - start), Answers(answers[..., 0], answers[..., 1])
