"""Seeded synthetic pits for ramps: a body of ore under rolling ground, in blocks of 20 x 20 x 10 m."""

import cmath
import math

import numpy as np
import polars as pl

from pithaul.readers.case_file import read_case

SETTINGS = """periods = {periods}
costs = {{ haul = 1.0, lift = 0.0 }}
clustering = {{ count = 30 }}
[tables]
destinations = "destinations.csv"
{tables}
[pit]
slope = 45
{pit}
[blocks]
file = "blocks.csv"
coordinates = "index"
size = [20, 20, 10]
origin = [0, 0, 5]
rotation = {rotation}
columns = {{ x = "i", y = "j", z = "k", tonnes = "t", ore = "ore"{columns} }}
[design]
"""


def write_pit(folder, blocks, design, *, places, periods=4, rotation=0, tables="", pit="", columns=""):
    blocks.write_csv(folder / "blocks.csv")
    (folder / "destinations.csv").write_text(places)
    settings = SETTINGS.format(periods=periods, rotation=rotation, tables=tables, pit=pit, columns=columns)
    (folder / "case.toml").write_text(settings + design)
    return folder / "case.toml"


def rolling_mine(folder, seed, changes=None):
    """The plant lies east of the model and the dump north of it, along its own axes."""
    random = np.random.default_rng(seed)
    i, j, k = np.indices((22, 20, 8)).reshape(3, -1)
    ground = 5.6 + random.uniform(-0.8, 0.8) * np.sin(i / 5) + random.uniform(-0.8, 0.8) * np.cos(j / 6)
    ore = (np.hypot(i - random.uniform(9, 12), (j - 9.5) * random.uniform(1, 1.5)) < 3.5) & (k >= 1) & (k <= 3)
    blocks = pl.DataFrame({"i": i, "j": j, "k": k, "t": 10_000, "ore": ore.astype(int)}).filter(k <= ground)
    rotation = int(random.choice([0, 25, -110]))
    plant, dump = (at * cmath.rect(1, math.radians(rotation)) for at in (800 + 200j, 200 + 700j))
    places = f"id,x,y,z,kind\nP,{plant.real},{plant.imag},60,plant\nD,{dump.real},{dump.imag},65,dump"
    design = 'ramps = "auto"\npushbacks = 2\nwidth = 40'
    return read_case(write_pit(folder, blocks, design, places=places, rotation=rotation), changes or {})
