"""A block file that is read in several batches."""

import numpy as np
import pytest

from pithaul.case.settings import BlockColumns, Blocks
from pithaul.errors import InputError
from pithaul.readers.block_models.reader import read_blocks
from pithaul.readers.table import delimited

SETTINGS = Blocks(file="blocks.csv", columns=BlockColumns(tonnes="t", gangue="g"))
ROWS = [f"{7_000_000.1 + 5 * (n % 10)},{5 * (n // 10)},0,{n % 3},0.3,shale" for n in range(100)]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 256)

    def read(rows):
        path = tmp_path / "blocks [final].csv"
        path.write_text("\n".join(["x,y,z,t,g,rock", *rows]))
        return read_blocks(path, SETTINGS)

    return read


def test_batches_join_without_air_or_lost_digits(read):
    model, rock = read(ROWS), np.flatnonzero(np.arange(100) % 3)
    assert model.grid.origin == (7_000_000.1, 0, 0)
    assert model.grid.size == pytest.approx((5, 5, 1))
    assert model.row.tolist() == (10 * model.j + model.i).tolist() == rock.tolist()
    assert model.ore_tonnes.tolist() == (rock % 3 * (1 - 0.3)).tolist()


@pytest.mark.parametrize(
    ("last", "row", "words"),
    [
        ("7000000.1,50,0,heavy,0,shale", 102, "not a finite number"),
        (ROWS[0], 102, "same block"),
        ("7000000.1,50,0,2,0,3,shale", 102, "has 7 cells"),
        ("7000000.1,5e12,0,2,0,shale", 102, "Check the coordinates"),
    ],
)
def test_a_fault_in_the_last_batch(read, last, row, words):
    with pytest.raises(InputError) as caught:
        read([*ROWS, last])
    (fault,) = caught.value.faults
    assert fault.row == row
    assert words in fault.cause


def test_like_faults_are_counted_across_batches(read):
    with pytest.raises(InputError, match="46 more rows"):  # 66 rows are rock, and 20 are named
        read([row.replace("0.3", "3") for row in ROWS])
