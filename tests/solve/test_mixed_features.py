"""Random small mines with features mixed, against the plain MILP on HiGHS and its linear relaxation."""

from dataclasses import replace

import numpy as np
import pytest
from mines import make_case

import pithaul
from pithaul.solve.bounds import relax
from pithaul.solve.clock import Clock
from pithaul.solve.cuts import earliest_starts
from pithaul.solve.highs import BranchAndBound
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.pooled import pooled, stockpiled
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP


def mixed_mine(folder, seed, periods=4, benches=4):
    random = np.random.default_rng(seed)
    npv, leave, piled, driven, gated = random.random(5) < 0.6
    rows = [
        f"{site}{bench},{site},{tonnes},{tonnes * random.choice([0, 0.5, 1])},{random.uniform(0.3, 2):.2f},{bench}00"
        for site in "ST"
        for bench, tonnes in enumerate(random.integers(2, 9, benches) * 1000)
    ]
    calendar = ["what,id,first,last,capacity,after,until", f"road,A>C,2,3,{random.integers(0, 3) * 1000},,"]
    calendar += ["road,B>D,,,,S1,", "road,A>D,,,,,T2"] if gated else []
    prices = random.integers(300, 900, periods).tolist()
    settings = [
        f"[rules]\nleave_in_ground = {str(npv and leave).lower()}",
        '[costs]\nbasis = "trucks"\n[haulage]\nhours = 20.0\ndiesel_price = 1.0\nco2_cap = 9.0' if driven else "",
        '[economics]\nobjective = "npv"\ndiscount = 0.1\nmining_cost = 1.0\nprocessing_cost = 2.0' if npv else "",
        "[qualities.cu]" + (f'\nunit = "%"\nprice = {prices}' if npv else ""),
    ]
    trucks = "id,payload,empty,power,cost,count\nBig,200,150,1900,200,1\nSmall,100,80,900,150,"
    return make_case(
        folder,
        periods=periods,
        nodes="id,x,y,z\nA,0,0,0\nB,900,0,20\nC,0,1200,60\nD,1000,1000,30",
        roads="from,to,capacity\nA,B,9000\nA,C,6000\nB,D,9000\nC,D,9000\nA,D,4000\nB,C,9000",
        sites="id,node,capacity\nS,A,9000\nT,B,9000",
        destinations="id,node,kind,capacity,min_cu,max_stock,rehandle\nP,C,plant,4000,0.9,,\nQ,D,plant,4000,,,\n"
        "W,D,dump,,,," + ("\nPile,B,stockpile,,0.8,5000,0.2" if piled else ""),
        clusters="\n".join(["id,site,tonnes,ore_tonnes,cu,pit_length", *rows]),
        precedence="cluster,after\n" + "\n".join(f"{s}{b},{s}{b - 1}" for s in "ST" for b in range(1, benches)),
        calendar="\n".join(calendar),
        settings="\n".join(settings),
        **({"trucks": trucks} if driven else {}),
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_search_and_its_relaxation_match_highs(tmp_path, seed):
    case = mixed_mine(tmp_path, seed)
    program, clock = build_program(Mine.of(case)), Clock(np.inf)
    linear = WholeModel.of(program).linear
    optimum = BranchAndBound(linear, clock, mip_rel_gap=0.0).solve().objective * program.money
    result = pithaul.plan(case, gap=1e-6)
    if optimum == np.inf:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.reasons
    assert (result.cost.total if result.npv is None else -result.npv) == pytest.approx(optimum, rel=1e-5, abs=0.01)
    upper, done = linear.upper.copy(), WholeModel.of(program).sequencing.done
    upper[done[np.arange(len(done))[:, None] < earliest_starts(program)]] = 0
    relaxed = BranchAndBound(replace(linear, upper=upper, integer=np.zeros_like(linear.integer)), clock).solve()
    record = Record(clock, 0, quiet=True)
    relax(RoutedLP(program, clock), record, np.inf)
    assert record.bound <= optimum + 0.01
    if result.npv is not None:
        rough = Record(clock, 0, quiet=True)
        relax(RoutedLP((pooled if result.stocks is None else stockpiled)(program.mine), clock), rough, np.inf)
        assert rough.bound <= record.bound + 1e-4 * abs(record.bound) + 0.01
    assert record.bound == pytest.approx(relaxed.objective * program.money, rel=1e-4, abs=0.01)
