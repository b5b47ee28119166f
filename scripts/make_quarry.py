"""Write the `quarry` example: python scripts/make_quarry.py [FOLDER]

The mine is synthetic and uses no random numbers, so the files come out the same each time.
"""

import sys
from pathlib import Path

from ezdxf.addons import r12writer
from synthetic import EXAMPLES, hillside, write_files

HOME = EXAMPLES / "quarry"

CASE = """\
# A small synthetic quarry: a block model, looped roads, and a short ramp that cannot carry everything.
# Raise the capacity of the road from ramp-foot to ramp-top in roads.csv to see what widening it would save.
format = 1
name = "Quarry"
periods = 6

[costs]
haul = 0.169            # per tonne and kilometre
lift = 0.000141         # per tonne and metre of height between a site and a destination

[tables]
nodes = "nodes.csv"
roads = "roads.csv"
sites = "sites.csv"
destinations = "destinations.csv"

[blocks]
file = "blocks.csv"
size = [10, 10, 10]
cutoff = 0.5            # a block of this grade or more is ore
columns = { density = "density", grade = "grade" }

[pit]
select = "ore"          # all the ore, and what covers it
slope = 45
benches = 4

[design]
width = 30              # m: the least working width of a pushback

[rules]
sinking = 30            # m a period

[clustering]
count = 40
"""

NODES = """\
id,x,y,z
west,55,80,130
middle,140,80,130
east,225,80,130
ramp-foot,140,20,130
ramp-top,140,-280,160
east-bend,620,80,145
south-bend,620,-280,160
west-bend,-380,80,150
crusher,140,-480,160
south-tip,-160,-380,165
west-tip,-780,280,175
"""

# The ramp is the short way out. The east loop and the west road are the long ways round it.
ROADS = """\
from,to,capacity
west,middle,
middle,east,
west,ramp-foot,
middle,ramp-foot,
east,ramp-foot,
ramp-foot,ramp-top,250000
east,east-bend,300000
east-bend,south-bend,300000
south-bend,ramp-top,300000
west,west-bend,300000
west-bend,south-tip,300000
west-bend,west-tip,
ramp-top,crusher,
ramp-top,south-tip,
"""

SITES = """\
id,node,capacity
West,west,450000
Middle,middle,450000
East,east,450000
"""

DESTINATIONS = """\
id,node,kind,capacity,max_total
Crusher,crusher,plant,250000,
South tip,south-tip,dump,,1500000
West tip,west-tip,dump,,
"""

# Much the same roads, as a surveyor would hand them over. The case does not use them; docs/tutorial.md does.
DRAWN = {
    "RAMP": [[(140, 20, 130), (150, -130, 145), (140, -280, 160)]],
    "HAUL_ROADS": [
        [(55, 80, 130), (70, 35, 130), (140, 20, 130), (210, 35, 130), (225, 80, 130)],
        [(140, 80, 130), (140, 20.3, 130)],
        [(210, 35, 130), (520, 60, 142), (620, -60, 148), (600, -250, 158), (140, -280, 160), (-160, -380, 165)],
        [(140, -280, 160), (140, -480, 160)],
        [(70, 35, 130), (-380, 80, 150), (-780, 280, 175)],
    ],
    "LEASE": [[(-900, -600, 160), (750, -600, 160), (750, 400, 160), (-900, 400, 160), (-900, -600, 160)]],
}
LABELS = {"Crusher": (150, -490, 160), "South tip": (-170, -390, 165), "West tip": (-790, 290, 175)}


def draw(path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file, r12writer(file) as drawing:
        for layer, lines in DRAWN.items():
            for line in lines:
                drawing.add_polyline(line, layer=layer)
        for text, place in LABELS.items():
            drawing.add_text(text, insert=place, height=10, layer="NAMES")


def main(folder: Path) -> None:
    blocks = hillside([(65, 75, 125, 1.6), (140, 90, 120, 2.0), (215, 75, 120, 1.4)], cutoff=0.5)
    tables = {"nodes.csv": NODES, "roads.csv": ROADS, "sites.csv": SITES, "destinations.csv": DESTINATIONS}
    write_files(folder, tables | {"case.toml": CASE, "blocks.csv": blocks.write_csv()})
    draw(folder / "roads.dxf")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HOME)
