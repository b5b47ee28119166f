"""A planned block model small enough to work by hand, and ways to read its figures.

Blocks are 10 m cubes, three by two by two, with the lowest centre at (1000, 2000, 105): the ground is at 120 m.
Cluster K1 is the upper blocks at i = 0 and 1 and goes in period 1. K2 is the lower block (0, 0), and goes in periods
2 and 3. Column (2, 1) is all air.
"""

import base64
from dataclasses import replace

import numpy as np
import polars as pl
from hand_plans import table
from mines import make_case

from pithaul.case.block_model import BlockModel, Grid
from pithaul.plans.plan import Pit, Result

CELLS = [(i, j, k) for k in (0, 1) for j in (0, 1) for i in (0, 1, 2) if (i, j) != (2, 1)]
MINED = {(0, 0, 1): "K1", (1, 0, 1): "K1", (0, 1, 1): "K1", (1, 1, 1): "K1", (0, 0, 0): "K2"}


def tiny(folder, rotation=0.0):
    i, j, k = np.array(CELLS).T
    grid = Grid((1000, 2000, 105), (10, 10, 10), (3, 2, 2), rotation)
    model = BlockModel(grid, i, j, k, np.ones(10), np.zeros(10), None, row=2 * np.arange(10))
    clusters = table("""id,site,tonnes,ore_tonnes,tree,bench,x,y,z
        K1,</script><b>%{x}北帮,4,0,1,1,1005,2005,115
        K2,S,1,0,2,2,1000,2000,105""")
    blocks = pl.DataFrame({"row": [2 * CELLS.index(cell) for cell in MINED], "cluster": list(MINED.values())})
    schedule = table("period,cluster,destination,material,tonnes\n1,K1,D,waste,4\n2,K2,D,waste,.5\n3,K2,D,waste,.5")
    result = Result("joint", "optimal", 0, schedule, pit=Pit(clusters, pl.DataFrame(), blocks))
    return replace(make_case(folder, periods=3), blocks=model), result


def ramped(folder, capacity=""):
    """Two benches of 10 m, one to a period: 200,000 t of waste, then 72,000 t of ore.

    A drawn ramp rises 20 m over the 80 m from the floor at F to the rim at R. The plant is 1 km on, and the dump 2 km.
    """
    cells = [(i, j, k, max(abs(i - 4), abs(j - 4)) <= k + 1) for i, j, k in np.ndindex(9, 9, 2)]
    rows = (f"{20 * i + 10},{20 * j + 10},{10 * k + 5},2,{int(dug and not k)},{int(dug)}" for i, j, k, dug in cells)
    return make_case(
        folder,
        periods=2,
        nodes="id,x,y,z\nF,70,90,0\nR,150,90,20\nB,1150,90,20\nC,150,2090,20",
        roads=f"from,to,capacity\nF,R,{capacity}\nR,B,\nR,C,",
        sites="id,node\nS,R",
        blocks="\n".join(["x,y,z,density,ore,phase", *rows]),
        settings="""[rules]
            sinking = 10
            [blocks]
            file = "blocks.csv"
            columns = { density = "density", ore = "ore", phase = "phase" }
            [pit]
            select = "phase"
            [clustering]
            count = 2
            [design]
            ramps = "drawn"
            """,
    )


def unpacked(array):
    values = np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
    return values.reshape([int(count) for count in array.get("shape", "-1").split(",")])


def colour_at(rock, cells, scale, x, y):
    code = unpacked(cells)[round((y - rock["y0"]) / rock["dy"]), round((x - rock["x0"]) / rock["dx"])]
    share = (code - rock["zmin"]) / (rock["zmax"] - rock["zmin"])
    return next(colour for end, colour in scale if end > share)
