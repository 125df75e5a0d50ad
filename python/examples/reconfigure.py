"""Reconfigures a pandapower network for the least loss, and confirms that loss with pandapower itself."""

import math

import gridwolf
import pandapower as pp
import pandapower.networks


def loss_kw(net: pp.pandapowerNet) -> float:
    pp.runpp(net, numba=False)
    return 1e3 * float(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())


net = pandapower.networks.case33bw()
print(f"as built: {loss_kw(net):.3f} kW")

result = gridwolf.solve(net, seed=1)
print(f"open lines: {result.schedule.open[0]}")

result.apply(net, 0)
ours, theirs = result.steps.loss_kw[0], loss_kw(net)
print(f"gridwolf: {ours:.3f} kW")
print(f"pandapower: {theirs:.3f} kW")
assert math.isclose(ours, theirs, rel_tol=1e-6)
