"""Write the `copper` example, a synthetic mine: python scripts/make_copper.py [FOLDER]"""

import sys
from pathlib import Path

import polars as pl
from synthetic import EXAMPLES, hillside, write_files

CASE = """\
# A small synthetic copper mine: NPV, diesel and battery trucks, a calendar, a blend limit and a stockpile.
# Plan it with `pithaul plan case.toml --gap 0.02`, which ends in under about 15 s. A closer proof takes longer.
format = 1
name = "Copper (synthetic)"
periods = 5             # quarters

[tables]
nodes = "nodes.csv"
roads = "roads.csv"                 # the ramp has a trolley line; the east loop takes few trucks an hour
sites = "sites.csv"
destinations = "destinations.csv"   # the mill limits arsenic; the stockpile takes ore within a band of grades
trucks = "trucks.csv"
calendar = "calendar.csv"           # roadworks, a mill shutdown, and battery trucks in place of diesel ones

[blocks]
file = "blocks.csv"
size = [10, 10, 10]
cutoff = 0.3            # a block with this much copper or more is ore
columns = { density = "density", grade = "copper" }

[pit]
select = "ore"          # all the ore, and what covers it
slope = 45
benches = 4
ramp_grade = 10         # %: adds the haul from each cluster up to its site

[design]
width = 20              # m: the least working width of a pushback

[clustering]
count = 16

[rules]
sinking = 30            # m a quarter
leave_in_ground = true  # the poor lens in the east need not be mined

[economics]
objective = "npv"
discount = 0.02         # a quarter
mining_cost = 3.0       # per tonne of ore or waste, haulage apart
processing_cost = 17

[qualities.copper]
unit = "%"
price = [8200, 8400, 8800, 9200, 9400]    # per tonne recovered
recovery = 0.88

[qualities.arsenic]     # an impurity: it has limits and no price
unit = "g/t"

[costs]
basis = "trucks"        # haulage costs what the trucks' hours and energy cost

[haulage]
hours = 700             # a truck's in a quarter, on day shift
diesel_price = 1.1
electricity_price = 0.14
co2_per_kwh = 0.1
co2_cap = [260, 240, 180, 30, 30]    # tonnes
"""

NODES = """\
id,x,y,z
west,55,80,150
middle,140,80,150
east,225,80,150
ramp-foot,140,-20,150
ramp-top,140,-520,195
east-bend,720,80,165
south-bend,720,-520,190
west-bend,-380,80,165
mill,140,-760,195
pad,400,-720,195
south-tip,-260,-620,200
west-tip,-880,280,205
"""

ROADS = """\
from,to,capacity,trolley,trucks_per_hour
west,middle,,,
middle,east,,,
west,ramp-foot,,,
middle,ramp-foot,,,
east,ramp-foot,,,
ramp-foot,ramp-top,500000,yes,
east,east-bend,,,6
east-bend,south-bend,,,6
south-bend,ramp-top,,,6
west,west-bend,,,
west-bend,west-tip,,,
ramp-top,mill,,,
ramp-top,pad,,,
pad,mill,,,
ramp-top,south-tip,,,
"""

SITES = """\
id,node,capacity
West,west,500000
Middle,middle,500000
East,east,500000
"""

DESTINATIONS = """\
id,node,kind,capacity,max_total,max_stock,rehandle,min_copper,max_arsenic
Mill,mill,plant,260000,,,,,180
Ore pad,pad,stockpile,,,200000,0.8,0.5,250
South tip,south-tip,dump,,900000,,,,
West tip,west-tip,dump,,,,,,
"""

TRUCKS = """\
id,payload,empty,power,cost,count,energy,battery,charger,trolley_power
Diesel,40,32,370,110,4,diesel,,,
Battery,40,38,400,95,1,battery,300,350,600
"""

CALENDAR = """\
what,id,first,last,capacity
road,ramp-foot>ramp-top,2,2,150000
road,west-bend>west-tip,3,3,0
destination,Mill,3,3,0
truck,Diesel,4,,1
truck,Battery,4,,2
"""


def blocks() -> pl.DataFrame:
    """A rich lens in the west, with most of the arsenic; a cleaner one in the middle; a poor one in the east."""
    model = hillside([(65, 75, 125, 1.9), (140, 90, 120, 1.6), (220, 75, 110, 0.45)], cutoff=0.3)
    arsenic = pl.col("grade") * (480 - 2.4 * pl.col("x")).clip(60)
    return model.with_columns(arsenic=arsenic.round().cast(pl.Int64)).rename({"grade": "copper"})


def main(folder: Path) -> None:
    tables = {"nodes": NODES, "roads": ROADS, "sites": SITES, "destinations": DESTINATIONS}
    tables |= {"trucks": TRUCKS, "calendar": CALENDAR, "blocks": blocks().write_csv()}
    write_files(folder, {"case.toml": CASE} | {f"{name}.csv": text for name, text in tables.items()})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLES / "copper")
