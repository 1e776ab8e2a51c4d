"""A seeded slice of the calibration sweep, which `make calibrate` runs whole."""

import random

import pytest

from benchmarks.sweep.cells import judge
from benchmarks.sweep.table import cells_of, families, saved

_CELLS_PER_METHOD = 3
_PLACE = ("method", "option", "design", "data", "changed")


def a_slice():
    for family in families():
        cells = cells_of(family)
        for method in dict.fromkeys(cell.method for cell in cells):
            own = [cell for cell in cells if cell.method == method]
            yield from random.Random(method).sample(own, min(_CELLS_PER_METHOD, len(own)))


@pytest.mark.parametrize("cell", a_slice(), ids=str)
def test_a_cell_holds_its_fdr_or_says_why_not(cell):
    row = judge(cell)
    assert row["verdict"] != "fails", row


@pytest.mark.parametrize("family", families())
def test_the_manual_shows_every_cell(family):
    shown = sorted(tuple(row[name] for name in _PLACE) for row in saved(family))
    assert shown == sorted(tuple(getattr(cell, name) for name in _PLACE) for cell in cells_of(family))
