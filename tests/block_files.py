"""Block files for tests, and the blocks that they should give."""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from mines import lines

from pithaul.case.settings import Blocks
from pithaul.errors import InputError
from pithaul.readers.block_models.reader import read_blocks

CUBES = {"size": (10, 10, 10)}


def read(folder: Path, content: str | bytes, name: str = "blocks.csv", **settings):
    (folder / name).write_bytes(lines(content).encode() if isinstance(content, str) else content)
    return read_blocks(folder / name, Blocks.model_validate({"file": name} | settings))


def faults(folder: Path, content: str | bytes, name: str = "blocks.csv", **settings):
    with pytest.raises(InputError) as caught:
        read(folder, content, name, **settings)
    return caught.value.faults


def blocks_of(model) -> list[tuple[float, ...]]:
    """The world x, y and z, tonnes and ore tonnes of each block."""
    columns = (*model.grid.centres(model.i, model.j, model.k), model.tonnes, model.ore_tonnes)
    return list(map(tuple, np.round(columns, 6).T.tolist()))


def turned_rows(degrees: float, size=(10, 10), count=(12, 9)) -> list[tuple[float, float]]:
    """Centres of a grid turned about (500000, 7000000), to the centimetre."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    local = [(size[0] * i, size[1] * j) for j in range(count[1]) for i in range(count[0])]
    return [(round(500_000 + u * cos - v * sin, 2), round(7_000_000 + u * sin + v * cos, 2)) for u, v in local]


def omf_objects(values: list[float], **geometry) -> tuple[bytes, dict]:
    """A 2 x 1 x 2 model of 10 m cubes with the column "value"."""
    packed = zlib.compress(np.array(values, "<f8").tobytes())
    grid = {"tensor_u": [10, 10], "tensor_v": [10], "tensor_w": [10, 10], "origin": [0, 0, 0]} | geometry
    return packed, {
        "p": {"__class__": "Project", "elements": ["e"], "origin": [0, 0, 0]},
        "e": {"__class__": "VolumeElement", "name": "pit", "geometry": "g", "data": ["d"]},
        "g": {"__class__": "VolumeGridGeometry"} | grid,
        "d": {"__class__": "ScalarData", "name": "value", "location": "cells", "array": "a"},
        "a": {"__class__": "ScalarArray", "array": {"start": 60, "length": len(packed), "dtype": "<f8"}},
    }


def omf_bytes(packed: bytes, objects: dict) -> bytes:
    header = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(48, b"\0") + (60 + len(packed)).to_bytes(8, "little")
    return header + packed + json.dumps(objects).encode()
