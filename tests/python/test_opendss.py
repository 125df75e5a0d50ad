"""OpenDSS circuits, against OpenDSS itself."""

import cmath
import math
from pathlib import Path

import gridwolf
import numpy as np
import opendssdirect
import pytest
from opendss_cases import BASE, CONTROLS, EDITS, END, SHAPES

ORCHARD = Path(__file__).resolve().parents[2] / "examples/orchard.dss"

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


def solved(path, commands):
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowChangeDir(False)
    engine.Text.Commands(
        f'redirect "{path}"\nset tolerance=1e-10 maxiterations=999 maxcontroliter=200\n{commands}\nsolve'
    )
    assert engine.Solution.Converged()
    return engine


def assert_same(ours, engine):
    assert ours.loss_kw == pytest.approx(engine.Circuit.Losses()[0] / 1e3, rel=1e-6)
    assert [-ours.import_kw, -ours.import_kvar] == pytest.approx(engine.Circuit.TotalPower(), rel=1e-6, abs=1e-3)
    for bus in ours.by_bus:
        engine.Circuit.SetActiveBus(ours.names.buses[str(bus.bus)])
        theirs = dict(zip(engine.Bus.Nodes(), np.array(engine.Bus.PuVoltage()).view(complex), strict=True))
        for own in bus.phases:
            first, *second = (theirs["abc".index(letter) + 1] for letter in own.phase)
            expected = (first - second[0]) / math.sqrt(3) if second else first
            assert abs(cmath.rect(own.voltage_pu, math.radians(own.angle_degree)) - expected) < 1e-6
    assert ours.buses == engine.Circuit.NumBuses()
    assert ours.taps == {control.Transformer(): control.TapNumber() for control in engine.RegControls}


@pytest.fixture
def written(tmp_path):
    def write(edit):
        (tmp_path / "shape.csv").write_text("hour,load\n1,0.4\n2,1.1\n3,0.7\n")
        (tmp_path / "case.dss").write_text(BASE + edit + END)
        return tmp_path / "case.dss"

    return write


@pytest.mark.parametrize("edit", EDITS)
def test_each_rule_gives_opendss_flow(edit, written):
    ours = gridwolf.flow(written(edit))
    assert_same(ours, solved(written(edit), "set controlmode=off"))
    assert ours.by_bus != gridwolf.flow(written("")).by_bus or "disable" in edit, "the edit changes nothing"


@pytest.mark.parametrize("edit", CONTROLS)
def test_controls_rest_where_opendss_leaves_them(edit, written):
    assert_same(gridwolf.flow(written(edit)), solved(written(edit), "set controlmode=static"))
    assert_same(gridwolf.flow(written(edit), controls="off"), solved(written(edit), "set controlmode=off"))


@pytest.mark.parametrize("hour", [1, 3, 9, 23])
@pytest.mark.parametrize("edit", SHAPES)
def test_an_hour_is_that_of_the_daily_mode(edit, hour, written):
    assert_same(
        gridwolf.flow(written(edit), hour=hour), solved(written(edit), f"set mode=daily stepsize={hour}h number=1")
    )


def test_the_example_switched_has_opendss_branch_flows():
    ours = gridwolf.flow(ORCHARD, open=["gate"])
    engine = solved(ORCHARD, "close line.tie 2\nopen line.gate 1\nopen line.gate 2")
    assert_same(ours, engine)
    assert ours.capacitor_steps == {bank.Name(): sum(bank.States()) for bank in engine.Capacitors}
    for branch in ours.by_branch:
        engine.Circuit.SetActiveElement(f"{'line' if branch.branch else 'transformer'}.{branch.name}")
        element = engine.CktElement
        assert [branch.p_kw, branch.q_kvar] == pytest.approx(element.TotalPowers()[:2], abs=1e-3)
        assert branch.loss_kw == pytest.approx(element.Losses()[0] / 1e3, abs=1e-4)
        amperes = np.reshape(element.CurrentsMagAng()[::2], (2, -1))[: 2 if branch.branch else 1, : element.NumPhases()]
        assert branch.phases.current_a == pytest.approx(amperes.max(axis=0), abs=1e-3)
        if branch.name not in ("gate", "tie"):
            assert branch.loading_percent == pytest.approx(100 * amperes.max() / element.NormalAmps(), abs=1e-3)
