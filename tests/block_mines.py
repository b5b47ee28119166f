"""Seeded small block cases that mix every option, for properties that must hold whatever is combined."""

import numpy as np
from mines import make_case

NODES = "id,x,y,z\nA,-20,30,50\nB,100,30,50\nC,40,600,60\nD,700,500,70"
TRUCKS = "id,payload,empty,power,cost,count\nBig,200,150,1900,200,\nSmall,100,80,900,150,"


def block_rows(random, shape=(7, 6, 4)):
    """A lens of ore under uneven ground, in 10 m cubes, with two rock types and two phases."""
    i, j, k = (axis.ravel() for axis in np.indices(shape))
    centre = random.uniform(0.3, 0.7, 2) * shape[:2]
    apart = np.hypot(i - centre[0], j - centre[1])
    cu = (random.lognormal(0, 0.6, len(i)) * np.exp(-apart / 2.5) * (k < shape[2] - 1) * 2).round(3)
    density = random.uniform(2, 3, len(i)).round(2) * ((k < shape[2] - 1) | (random.random(len(i)) < 0.8))
    value = (1000 * density * np.where(cu >= 0.5, 12 * cu - 5, -1)).round()
    phase = np.where(apart <= k - 0.5, 1, np.where(apart <= k + 1, 2, 0))
    rows = zip(10 * i + 5, 10 * j + 5, 10 * k + 5, density, cu, value, np.where(k > 1, "OX", "FR"), phase, strict=True)
    return "\n".join(["x,y,z,sg,cu,v,type,stage", *(",".join(map(str, row)) for row in rows)])


def block_mine(folder, seed, extra=""):
    """Each option is on or off by the seed. The limits leave room, so that most of these mines have a plan."""
    random = np.random.default_rng(seed)
    npv, priced, leave, dumped, piled, driven, ramped, phased, sloped, blended, capped, closed = random.random(12) < 0.5
    priced, periods = npv and priced, int(random.integers(2, 5))
    piled = piled and (priced or not npv)
    select = random.choice(["ore", "value", "value", "all", "phase" if phased else "value"])
    columns = ['density = "sg"', 'grade = "cu"', *['value = "v"'] * (not priced)]
    columns += ['phase = "stage"'] * int(phased) + ['rock = "type"'] * int(sloped)
    settings = [
        f"[rules]\nleave_in_ground = {str(npv and leave).lower()}\nore_to_dump = {str(dumped).lower()}",
        f"mine_capacity = {600_000 // periods}" if capped else "",
        '[costs]\nbasis = "trucks"\n[haulage]\nhours = 500.0\ndiesel_price = 1.0' if driven else "",
        '[economics]\nobjective = "npv"\ndiscount = 0.1' if npv else "",
        "mining_cost = 1.0\nprocessing_cost = 8.0" if priced else "",
        "[qualities.cu]" + ('\nunit = "%"\nprice = 1200' if priced else "") if priced or blended else "",
        f'[blocks]\nfile = "blocks.csv"\ncutoff = 0.5\ncolumns = {{ {", ".join(columns)} }}',
        f'[pit]\nselect = "{select}"\nslope = {random.integers(40, 65)}',
        "slopes = { OX = 38 }" if sloped else "",
        "ramp_grade = 10" if ramped else "",
        f"[clustering]\ncount = {random.integers(4, 16)}\ntrees = {random.integers(1, 4)}",
        extra,
    ]
    places = ["id,node,kind,capacity" + ",max_cu" * int(blended), f"P,C,plant,{300_000 // periods}", "W,D,dump,"]
    places += ["Pile,B,stockpile,"] * int(piled)
    places[1:] = [row + ("," if "plant" not in row else ",9") * int(blended) for row in places[1:]]
    return make_case(
        folder,
        periods=periods,
        nodes=NODES,
        roads="from,to,capacity\nA,B,\nA,C,90000\nB,D,\nC,D,\nB,C,60000",
        sites="id,node\nS,A" + "\nT,B" * int(random.integers(2)),
        destinations="\n".join(places),
        blocks=block_rows(random),
        settings="\n".join(settings),
        calendar="what,id,first,last,capacity\nroad,A>C,2,2,0" if closed else None,
        trucks=TRUCKS if driven else None,
    )
