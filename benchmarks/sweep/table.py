"""The families of cells, and their saved rows as the manual's one table."""

import json
from collections import defaultdict
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.harness import RESULTS
from benchmarks.sweep.cells import PLACE, Cell, Place

Row = dict[str, Any]

HEADER = ["Method", "Option", "Cells", "Pass", "Refused", "Mean power", "Exceptions, failures and cells not run"]


def families() -> list[str]:
    return sorted(path.stem.removeprefix("sweep_") for path in Path(__file__).parent.glob("sweep_*.py"))


def cells_of(family: str) -> list[Cell]:
    return list(import_module(f"benchmarks.sweep.sweep_{family}").cells())


def saved(family: str) -> dict[Place, Row]:
    path = RESULTS / f"sweep_{family}.jsonl"
    rows = map(json.loads, path.read_text().splitlines() if path.exists() else [])
    return {tuple(row[name] for name in PLACE): row for row in rows}


def save(family: str, places: Iterable[Place], new: dict[Place, Row]) -> None:
    """Merge rows into those saved, and keep the rows of `places`, in that order."""
    rows = saved(family) | new
    text = "".join(json.dumps(rows[place]) + "\n" for place in places if place in rows)
    (RESULTS / f"sweep_{family}.jsonl").write_text(text)


def lines() -> list[list[str]]:
    """Return a line for each method and option. A cell with no saved row is shown as not run."""
    grouped = defaultdict(list)
    for family in families():
        rows = saved(family)
        for cell in cells_of(family):
            grouped[cell.place[:2]].append(rows.get(cell.place, {"verdict": "not run", "power": None}))
    return [[*key, *_tally(rows)] for key, rows in sorted(grouped.items(), key=lambda item: item[0][0])]


def _tally(rows: list[Row]) -> list[str]:
    verdicts = [row["verdict"] for row in rows]
    powers = [row["power"] for row in rows if row["power"] is not None and row["verdict"] == "passes"]
    excused = defaultdict(list)
    for row in rows:
        if row["verdict"] == "exception":
            excused[row["cause"], row["remedy"]].append(row["fdr"])
    texts = [f"{cause} ({len(fdrs)}, FDR up to {max(fdrs):.2f}): {remedy}" for (cause, remedy), fdrs in excused.items()]
    texts += [
        f"**fails: {row['design']}, {row['data']}, {row['changed']:.0%} changed ({row['fdr']:.3f})**"
        for row in rows
        if row["verdict"] == "fails"
    ]
    if unrun := verdicts.count("not run"):
        texts.append(f"**not run: {unrun}**")
    power = f"{sum(powers) / len(powers):.2f}" if powers else ""
    return [
        str(len(rows)),
        str(verdicts.count("passes")),
        str(verdicts.count("refused") or ""),
        power,
        "; ".join(texts),
    ]
