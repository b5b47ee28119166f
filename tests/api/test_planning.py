import math

import polars as pl
import pytest
from mines import make_case, shared

import pithaul
from pithaul.plans.plan import Plan
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Outcome

# The default mine's only plan: 400 t x 1 km + 600 t x 2 km = 1,600.
DELIVERIES = {"period": [1, 1], "destination": ["P", "D"], "material": ["ore", "waste"], "tonnes": [400.0, 600.0]}
ROUTES = {"site": ["S", "S"], "length_m": [1000.0, 2000.0], "nodes": ["A>B", "A>C"]}
ONLY_PLAN = Plan(
    pl.DataFrame({"cluster": ["K", "K"], **DELIVERIES}),
    pl.DataFrame(ROUTES | DELIVERIES).with_columns(via=pl.lit(None, pl.String)),
)
NARROW = "from,to,capacity\nA,B,200\nA,C,"


@pytest.mark.parametrize(
    ("method", "parts", "bound", "status", "gap"),
    [
        ("joint", {}, 1600.0, "optimal", 0),
        ("joint", {}, 1200.0, "feasible", 0.25),
        ("joint", {}, -math.inf, "feasible", None),
        ("joint", {"roads": NARROW}, None, "no_plan", None),
        ("other", {"roads": NARROW}, None, "overloaded", None),
        ("other", {"sites": "id,node,capacity\nS,A,500"}, None, "no_plan", None),
    ],
)
def test_the_verifier_decides_the_status(tmp_path, monkeypatch, method, parts, bound, status, gap):
    monkeypatch.setitem(METHODS, method, lambda *_: Outcome(ONLY_PLAN, bound, False, ()))
    result = pithaul.plan(make_case(tmp_path, **parts), method)
    assert (result.status, result.gap) == (status, gap)
    if status == "no_plan":
        assert result.schedule is None
        assert result.reasons[1].startswith("rule")
    else:
        congestion = 400 * 0.13 * 2**4 if status == "overloaded" else 0
        assert result.cost.total == pytest.approx(1600 + congestion)


@pytest.mark.parametrize(
    "arguments",
    [{"method": "jiont"}, *({name: bad} for name in ("time_limit", "gap") for bad in (-1, math.nan, "5"))],
    ids=str,
)
def test_bad_arguments_are_bad_input(tmp_path, arguments):
    with pytest.raises(pithaul.InputError):
        pithaul.plan(make_case(tmp_path), **arguments)


@pytest.mark.parametrize(("name", "cost"), [("paper", 13_215_358.84), ("small", 1_629_752.06), ("fleet", 2_414_227.68)])
def test_known_costs(tmp_path, name, cost):
    case = pithaul.read_case(shared(f"cases/{name}/case.toml"))
    result = pithaul.plan(case)
    assert result.cost.total == pytest.approx(cost, rel=2e-4)
    assert result.bound <= cost + 0.01
    pithaul.write(result, tmp_path)
    assert pithaul.verify(case, tmp_path).breaches == ()
    assert pithaul.verify(case, result).breaches == ()


def test_every_export_exists():
    assert all(getattr(pithaul, name).__name__ == name for name in pithaul.__all__)
    assert not hasattr(pithaul, "misspelt")
