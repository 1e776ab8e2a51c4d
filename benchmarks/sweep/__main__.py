"""``python -m benchmarks.sweep [FAMILY [WORDS...]]`` runs the cells whose names hold the words.

A family that ran whole is saved for the manual. The exit status is 1 if a cell fails.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from benchmarks.harness import RESULTS
from benchmarks.sweep.cells import Cell, judge
from benchmarks.sweep.table import cells_of, families
from fdrplug._core.threads import thread_count, using_threads


@cache
def _chosen(family: str, words: tuple[str, ...]) -> list[Cell]:
    """Cells on the same data are neighbours, so that they share its draws."""
    cells = [cell for cell in cells_of(family) if all(word in str(cell) for word in words)]
    return sorted(cells, key=lambda cell: (cell.design, cell.data, cell.changed))


def _judged(task: tuple[str, tuple[str, ...], int]) -> dict[str, object]:
    with using_threads(1):
        return judge(_chosen(*task[:2])[task[2]])


def main(family: str, words: tuple[str, ...]) -> bool:
    rows = []
    with ProcessPoolExecutor(thread_count()) as pool:
        tasks = [(family, words, place) for place in range(len(_chosen(family, words)))]
        for row in pool.map(_judged, tasks, chunksize=4):
            rows.append(row)
            if words or row["verdict"] == "fails":
                print(*row.values(), sep="\t", flush=True)
    if not words:
        (RESULTS / f"sweep_{family}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return any(row["verdict"] == "fails" for row in rows)


if __name__ == "__main__":
    failed = [family for family in sys.argv[1:2] or families() if main(family, tuple(sys.argv[2:]))]
    sys.exit(bool(failed))
