"""Random pandapower networks that use every element which gridwolf models."""

import math
import random
from collections.abc import Callable
from typing import Any

import pandapower as pp
import pandas as pd


def generate(seed):
    """Two substations, their 20 kV feeders, ties between them, and odd things hanging off them."""
    draw = random.Random(seed)
    net = pp.create_empty_network(f_hz=draw.choice([50, 60]), sn_mva=draw.choice([1, 10]))
    has_switches = seed % 4 != 0
    free = iter(draw.sample(range(200), 60))

    def bus(kv=20.0, **more):
        return pp.create_bus(net, kv, index=next(free), **more)

    fed = []
    for _ in range(2):
        high, low = bus(110.0), bus()
        if draw.random() < 0.8 or not fed:
            pp.create_ext_grid(net, high, vm_pu=draw.uniform(0.99, 1.04))
        else:
            pp.create_gen(net, high, p_mw=0.0, vm_pu=1.01, slack=True)
        for _ in range(draw.choice([1, 2])):
            add_transformer(net, draw, high, low)
        spare = add_transformer(net, draw, high, low)
        pp.create_switch(net, draw.choice([high, low]), spare, "t", closed=False)
        add_transformer(net, draw, high, low, in_service=False)
        fed.append(low)

    for _ in range(14):
        ends = [draw.choice(fed), bus()]
        fed.append(ends[1])
        draw.shuffle(ends)
        kind = draw.random()
        if kind < 0.2:
            pp.create_switch(net, *ends, "b", z_ohm=draw.choice([0.0, 0.0, 0.3]))
        elif kind < 0.3:
            pp.create_impedance(net, *ends, 0.01, 0.02, sn_mva=8.0, gf_pu=1e-4, bf_pu=2e-3, gt_pu=0.0, bt_pu=1e-3)
        else:
            add_line(net, draw, ends, [True if has_switches and draw.random() < 0.6 else None for _ in ends])
        add_element(net, draw, fed[-1])
        add_element(net, draw, fed[-1])

    for _ in range(4):
        ends = draw.sample(fed, 2)
        states = [[False, None], [True, False], [False, True], [False, False], [None, False], [True, True]]
        closed = draw.choice(states) if has_switches else [None, None]
        add_line(net, draw, ends, closed, in_service=False in closed)
    pp.create_switch(net, *draw.sample(fed, 2), "b", closed=False)

    dead, cut_off = bus(in_service=False), bus()
    pp.create_load(net, dead, 5.0)
    add_line(net, draw, draw.sample([draw.choice(fed), dead], 2), [None, None])
    add_line(net, draw, [draw.choice(fed), cut_off], [None, False if has_switches else None], has_switches)
    add_line(net, draw, [cut_off, bus()], [None, None])
    for is_open in (False, True):
        far = bus(110.0, in_service=is_open and draw.random() < 0.5)
        pp.create_switch(net, far, add_transformer(net, draw, far, draw.choice(fed)), "t", closed=not is_open)
    pp.create_gen(net, draw.choice(fed), p_mw=1.0, in_service=False)
    add_three_windings(net, draw, bus, draw.choice(fed))
    if seed % 5 == 1:
        pp.set_user_pf_options(net, trafo_model="pi", switch_rx_ratio=0.5)
    if seed % 5 == 2:
        add_tap_table(net)
    return net


def add_transformer(net, draw, high, low, in_service=True):
    index = pp.create_transformer_from_parameters(
        net,
        high,
        low,
        sn_mva=draw.choice([16.0, 25.0]),
        vn_hv_kv=draw.choice([110.0, 112.0]),
        vn_lv_kv=draw.choice([20.0, 20.5]),
        vkr_percent=draw.uniform(0.2, 0.6),
        vk_percent=draw.uniform(9.0, 14.0),
        pfe_kw=draw.choice([0.0, 14.0, 30.0]),
        i0_percent=draw.choice([0.0, 0.07, 0.9]),
        shift_degree=150.0,
        tap_side=draw.choice(["hv", "lv"]),
        tap_neutral=draw.choice([0, 1]),
        tap_pos=draw.randint(-2, 2),
        tap_step_percent=1.25,
        tap_changer_type=draw.choice(["Ratio", "Ratio", None]),
        tap2_side=draw.choice(["hv", "lv"]),
        tap2_neutral=0,
        tap2_pos=draw.choice([0, 1]),
        tap2_step_percent=0.5,
        tap2_step_degree=0.0,
        tap2_changer_type="Ratio",
        parallel=draw.choice([1, 2]),
        in_service=in_service,
    )
    net.trafo.loc[index, ["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"]] = draw.choice([0.5, 0.3]), 0.6
    return index


def add_three_windings(net: Any, draw: random.Random, bus: Callable[..., int], feeder: int) -> None:
    """One that a 20 kV `feeder` supplies through any of its windings."""
    levels = draw.choice([[20.0, 10.0, 6.0], [30.0, 20.0, 6.0], [110.0, 30.0, 20.0]])
    buses = [feeder if kv == 20.0 else bus(kv) for kv in levels]
    index = pp.create_transformer3w_from_parameters(
        net,
        *buses,
        *(kv * draw.choice([1.0, 1.03]) for kv in levels),
        *(10.0, draw.choice([5.0, 8.0]), 4.0),
        *(draw.uniform(8.0, 12.0), draw.uniform(4.0, 10.0), draw.uniform(8.0, 12.0)),
        *(0.3, 0.35, 0.4),
        pfe_kw=12.0,
        i0_percent=0.4,
        tap_side=draw.choice(["hv", "mv", "lv"]),
        tap_step_percent=1.25,
        tap_step_degree=draw.choice([0.0, 0.0, math.nan]),
        tap_neutral=0,
        tap_pos=draw.randint(-3, 3),
        tap_changer_type=draw.choice(["Ratio", "Ratio", None]),
        tap_at_star_point=draw.random() < 0.5,
    )
    loaded, other = draw.sample([end for end in buses if end != feeder], 2)
    pp.create_load(net, loaded, 1.0, 0.3, name="third winding")
    match draw.choice(["loaded", "open", "out of service"]):
        case "loaded":
            pp.create_load(net, other, 0.5, 0.1)
        case "open":
            pp.create_switch(net, other, index, "t3", closed=False)
        case _:
            net.bus.at[other, "in_service"] = False
    pp.set_user_pf_options(net, trafo3w_losses=draw.choice(["hv", "hv", "mv", "lv", "star"]))


def add_tap_table(net):
    steps = range(-2, 3)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {
            "id_characteristic": 0,
            "step": steps,
            "voltage_ratio": [1 + 0.011 * step for step in steps],
            "angle_deg": 0.0,
            "vk_percent": [12 + 0.3 * step for step in steps],
            "vkr_percent": [0.4 + 0.02 * step for step in steps],
        }
    )
    net.trafo.loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 0


def add_line(net, draw, ends, closed, in_service=True):
    """`closed` has the state of the switch at each end, or None for no switch."""
    line = pp.create_line_from_parameters(
        net,
        *ends,
        length_km=draw.uniform(0.5, 4.0),
        r_ohm_per_km=draw.uniform(0.1, 0.6),
        x_ohm_per_km=draw.uniform(0.1, 0.4),
        c_nf_per_km=draw.uniform(10.0, 400.0),
        g_us_per_km=draw.choice([0.0, 1.5]),
        max_i_ka=0.4,
        parallel=draw.choice([1, 1, 2]),
        in_service=in_service,
        index=3 * len(net.line) + draw.randrange(3),
    )
    for end, state in zip(ends, closed, strict=True):
        if state is not None:
            pp.create_switch(net, end, line, "l", closed=state)


def add_element(net, draw, bus):
    p, q, scaling = draw.uniform(0.1, 0.8), draw.uniform(-0.1, 0.3), draw.uniform(0.5, 1.2)
    on = {"in_service": draw.random() < 0.9}
    draw.choice(
        [
            lambda: pp.create_load(net, bus, p, q, scaling=scaling, **on),
            lambda: pp.create_load(net, bus, 2 * p, q, **on),
            lambda: pp.create_sgen(net, bus, p, q, scaling=scaling, **on),
            lambda: pp.create_storage(net, bus, p - 0.4, 1.0, q_mvar=q, scaling=scaling, **on),
            lambda: pp.create_shunt(net, bus, -q, 0.01, vn_kv=draw.choice([math.nan, 21.0]), step=2, max_step=3, **on),
            lambda: pp.create_ward(net, bus, p, q, 0.05, -0.08, **on),
            lambda: pp.create_motor(net, bus, p, 0.87, 93.0, loading_percent=80.0, scaling=scaling, **on),
            lambda: pp.create_asymmetric_load(net, bus, *[p / 4] * 3, *[q / 2] * 3, scaling=scaling, **on),
            lambda: pp.create_asymmetric_sgen(net, bus, *[p / 4] * 3, *[q / 3] * 3, scaling=scaling, **on),
        ]
    )()
