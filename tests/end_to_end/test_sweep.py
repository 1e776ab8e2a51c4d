"""A seeded slice of the calibration sweep, which `make calibrate` runs whole."""

import random

import pytest

from benchmarks.sweep import table
from benchmarks.sweep.cells import PLACE, judge
from benchmarks.sweep.table import cells_of, families, saved

_MOST_DRAWS = 100  # a cell that lies close to alpha takes up to a thousand, and a minute


def a_slice():
    """Draw one cell of each method."""
    for family in families():
        rows = saved(family)
        cells = [cell for cell in cells_of(family) if cell.place in rows and rows[cell.place]["draws"] <= _MOST_DRAWS]
        cells = [cell for cell in cells if cell.option != "permutation"]  # needs R
        for method in dict.fromkeys(cell.method for cell in cells):
            cell = random.Random(method).choice([cell for cell in cells if cell.method == method])
            yield pytest.param(family, cell, id=str(cell))


@pytest.mark.parametrize(("family", "cell"), list(a_slice()))
def test_a_cell_gets_the_verdict_that_the_manual_shows(family, cell):
    row = judge(cell)
    assert row["verdict"] == saved(family)[cell.place]["verdict"], row


def test_every_cell_has_a_saved_row_and_the_manual_counts_them_all():
    cells = {cell.place for family in families() for cell in cells_of(family)}
    assert {place for family in families() for place in saved(family)} == cells, "run the sweep with --missing"
    assert sum(int(line[2]) for line in table.lines()) == len(cells)


def test_new_rows_join_the_saved_ones_and_those_of_lost_cells_go(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "RESULTS", tmp_path)
    kept, rerun, lost, new, unrun = ((name, "default", "3 v 3", "sparse", 0.05) for name in "abcde")

    def rows(places, fdr):
        return {place: dict(zip(PLACE, place, strict=True), fdr=fdr) for place in places}

    table.save("toy", [kept, rerun, lost], rows([kept, rerun, lost], 0.1))
    table.save("toy", [new, kept, unrun, rerun], rows([rerun, new], 0.2))
    assert [(row["method"], row["fdr"]) for row in saved("toy").values()] == [("d", 0.2), ("a", 0.1), ("b", 0.2)]
