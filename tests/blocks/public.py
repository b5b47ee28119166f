"""Public block models, and a plain mine around any model."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import pithaul
from blocks.rock import box, model_of
from pithaul.blocks.pit import select_pit
from pithaul.case.settings import PitSettings

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
CASE = """
periods = {periods}
tables = {{ nodes = "nodes.csv", roads = "roads.csv", sites = "sites.csv", destinations = "destinations.csv" }}
pit = {{ select = "value" }}
[blocks]
file = "blocks.csv"
size = [1, 1, 1]
columns = {{ x = "x", y = "y", z = "z", tonnes = "t", ore = "ore", value = "v" }}
"""


def newman1():
    blocks = np.loadtxt(DATA / "minelib" / "newman1.blocks", usecols=(1, 2, 3, 6, 8, 9))
    value = np.loadtxt(DATA / "minelib" / "newman1.upit", skiprows=4, max_rows=1060)[:, 1]
    lines = [line.split() for line in (DATA / "minelib" / "newman1.prec").read_text().splitlines()]
    arcs = np.array([(line[0], other) for line in lines for other in line[2:]], int).T
    return replace(model_of(blocks[:, :3], value, blocks[:, 5] > blocks[:, 4], blocks[:, 3]), arcs=tuple(arcs))


def mineflow(name, shape):
    """The files hold values alone; blocks are taken as 10 m cubes of 2,700 t."""
    value = np.loadtxt(DATA / "mineflow" / f"{name}.dat")
    return model_of(box(*shape[::-1])[:, ::-1], value, tonnes=np.full(len(value), 2700.0))


def ringed(folder, model, periods, sites=12):
    """Sites round the rim, a ring road, a plant and three dumps, with limits in the proportions of the Marvin case."""
    mined = select_pit(model, PitSettings(select="value"))
    rock, ore = model.tonnes[mined].sum() / periods, model.ore_tonnes[mined].sum() / periods
    x, y, z = model.grid.centres(model.i[mined], model.j[mined], model.k[mined])
    middle, radius = complex(x.min() + x.max(), y.min() + y.max()) / 2, max(np.ptp(x), np.ptp(y)) / 2
    nodes, roads = [], []
    for n in range(sites):
        for name, out in (("E", 0), ("R", 300), ("D", 1200)):
            place = middle + (radius + out) * np.exp(2j * np.pi * n / sites)
            nodes.append((f"{name}{n}", place.real, place.imag, z.max()))
        roads += [(f"E{n}", f"R{n}", None), (f"R{n}", f"R{(n + 1) % sites}", 0.6 * rock), (f"R{n}", f"D{n}", None)]
    dump = {"kind": "dump", "capacity": 0.5 * rock, "max_total": 0.5 * (rock - ore) * periods}
    ends = [{"id": "Plant", "node": "D0", "kind": "plant", "capacity": 1.35 * ore, "max_total": None}]
    ends += [{"id": f"Dump{n}", "node": f"D{n * sites // 4}"} | dump for n in (1, 2, 3)]
    tables = {
        "nodes": pl.DataFrame(nodes, ["id", "x", "y", "z"], orient="row"),
        "roads": pl.DataFrame(roads, ["from", "to", "capacity"], orient="row"),
        "sites": pl.DataFrame([{"id": f"S{n}", "node": f"E{n}", "capacity": 1.2 * rock} for n in range(sites)]),
        "destinations": pl.DataFrame(ends),
        "blocks": pl.DataFrame({name: [1] for name in ("x", "y", "z", "t", "ore", "v")}),  # replaced below
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    (folder / "case.toml").write_text(CASE.format(periods=periods))
    return replace(pithaul.read_case(folder / "case.toml"), blocks=model)
