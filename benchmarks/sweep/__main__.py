"""``python -m benchmarks.sweep [--missing] [FAMILY [WORDS...]]`` runs the cells whose names hold the words.

Each row is saved for the manual as it comes, so ``--missing`` resumes a run that was stopped. The exit status is 1 if a
cell fails.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from benchmarks.sweep.cells import Cell, Place, judge
from benchmarks.sweep.table import Row, cells_of, families, save, saved
from fdrplug._core.threads import thread_count, using_threads


@cache
def _cells(family: str) -> dict[Place, Cell]:
    """Cells on the same data are neighbours, so that they share its draws."""
    cells = sorted(cells_of(family), key=lambda cell: (cell.design, cell.data, cell.changed))
    return {cell.place: cell for cell in cells}


def _judged(family: str, place: Place) -> Row:
    with using_threads(1):
        return judge(_cells(family)[place])


def main(family: str, words: list[str], missing: bool) -> bool:
    cells, done, failed = _cells(family), saved(family) if missing else {}, False
    chosen = [place for place, cell in cells.items() if place not in done and all(word in str(cell) for word in words)]
    save(family, cells, {})
    with ProcessPoolExecutor(thread_count()) as pool:
        for place, row in zip(chosen, pool.map(partial(_judged, family), chosen, chunksize=4), strict=True):
            save(family, cells, {place: row})
            failed |= row["verdict"] == "fails"
            if words or row["verdict"] == "fails":
                print(*row.values(), sep="\t", flush=True)
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missing", action="store_true", help="skip the cells that have a saved row")
    parser.add_argument("family", nargs="?", choices=families())
    parser.add_argument("words", nargs="*")
    given = parser.parse_args()
    failures = [main(family, given.words, given.missing) for family in families() if given.family in (None, family)]
    sys.exit(any(failures))
