"""A bare origin may be a corner or a centre, and a bare rotation may turn either way. The centres settle both."""

import pytest

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.reader import read_blocks


@pytest.mark.parametrize("lines", ["Origin: 99, 193, 0\nRotation: -36.87\n", "Origin,99,193,0\nRotation,36.87,0,0\n"])
def test_origin_and_rotation_lines_are_skipped(tmp_path, lines):
    # Blocks of 10 m, on axes that run along (0.8, 0.6) and (-0.6, 0.8).
    centres = [(100 + 8 * i - 6 * j, 200 + 6 * i + 8 * j) for j in range(3) for i in range(4)]
    rows = "".join(f"{x},{y},5,10,10,10,2,1\n" for x, y in centres)
    (tmp_path / "m.csv").write_text(f"{lines}EAST,NORTH,RL,_EAST,_NORTH,_RL,SG,ORE\n{rows}")
    model = read_blocks(tmp_path / "m.csv", Blocks(file="m.csv"))
    x, y, _ = model.grid.centres(model.i, model.j, model.k)
    assert list(zip(x.round(2), y.round(2), strict=True)) == centres
    assert model.tonnes.tolist() == pytest.approx([2000] * 12)
