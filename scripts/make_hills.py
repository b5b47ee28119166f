"""Write the `hills` example: python scripts/make_hills.py [FOLDER]

The deposit is synthetic and uses no random numbers, so the files come out the same each time.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from synthetic import EXAMPLES, write_files

CASE = """\
# A synthetic ore body under hilly ground, with no roads: its pushbacks, ramps and surface roads are laid for it.
# Plan it with `pithaul plan case.toml --gap 0.01`, or draft a case of your own with `pithaul init model.csv --out DIR`.
format = 1
name = "Hills"
periods = 10

[costs]
haul = 0.169            # per tonne and kilometre

[tables]
destinations = "destinations.csv"

[blocks]
file = "model.csv"
size = [15, 15, 15]
columns = { density = "density", value = "value" }

[pit]
select = "value"
slope = 45

[design]
width = 30              # m: the least working width of a pushback
pushbacks = 3
ramps = "auto"
ramp_grade = 10         # %

[rules]
mine_capacity = 2500000
sinking = 60            # m a period
"""

DESTINATIONS = """\
id,x,y,z,kind,capacity
Plant,622.5,187.5,450,plant,870000
Dump,847.5,532.5,465,dump,
"""

SIDE = 15  # m
PRICE, MILLING, MINING = 70.0, 14.0, 3.0  # for a tonne: of ore at 1% of copper, of ore, and of rock


def deposit() -> pl.DataFrame:
    """A lens of copper that plunges to the east, under barren cover."""
    x, y, z = (axis.ravel() + SIDE / 2 for axis in np.mgrid[0:720:SIDE, 0:600:SIDE, 300:495:SIDE])
    ground = 462 + 12 * np.sin(x / 150 + 0.4) * np.cos(y / 170 - 2.4) + (y - 300) / 35
    east, north, up = x - 360, y - 300, z - 385
    copper = 1.3 * np.exp(-(((east / 115) ** 2 + (north / 65) ** 2 + ((up + 0.25 * east) / 42) ** 2) ** 1.5))
    copper = np.where(z < ground - 25, copper, 0).round(2)
    density = np.where(z < ground - 25, 2.7, 2.2)
    value = SIDE**3 * density * (np.maximum(PRICE * copper - MILLING, 0) - MINING)
    model = {"x": x, "y": y, "z": z, "density": density, "copper": copper, "value": value.round().astype(int)}
    return pl.DataFrame(model).filter(z < ground)


def main(folder: Path) -> None:
    write_files(folder, {"case.toml": CASE, "destinations.csv": DESTINATIONS, "model.csv": deposit().write_csv()})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLES / "hills")
