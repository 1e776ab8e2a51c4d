"""The manual's speed and calibration pages, from each benchmark's docstring and saved rows."""

import ast
import json
import re
from pathlib import Path
from typing import Any

from benchmarks import overview, sweep
from benchmarks.harness import MACHINES, RESULTS, ROOT
from benchmarks.sweep import table as sweep_table

Row = dict[str, Any]

_SPEED = """# How fast is it?

`make bench` measures these and rewrites this page. Peers run beside fdrplug in the same run, unless a row says that
the peer's time is a recorded one. A missed target is in bold. The ratios travel better than the seconds, which are the
best of a few runs on the machine that is named under each table.
"""
_CALIBRATION = """# Does the FDR hold?

{overview}

`make calibrate` measures these and rewrites this page. Each section says what stands for the truth. FDR is the mean
share of false discoveries over the draws, with its standard error; power is the mean share of true effects found;
"any" is the share of draws with a discovery. The methods of a case see the same draws; a slow peer sees only the first
ones. A missed target is in bold.
"""
PAGES = {"speed": (ROOT / "docs" / "speed.md", _SPEED), "calibrate": (ROOT / "docs" / "calibration.md", _CALIBRATION)}


def modules(kind: str) -> list[Path]:
    return sorted((ROOT / "benchmarks").glob(f"{kind}_*.py"))


def render(kind: str) -> str:
    sections = {}
    if kind == "calibrate":
        title, _, method = str(sweep.__doc__).partition("\n")
        sections[title] = f"{method.strip()}\n\n{_table(sweep_table.HEADER, sweep_table.lines())}\n"
    for module in modules(kind):
        title, _, method = str(ast.get_docstring(ast.parse(module.read_text(encoding="utf-8")))).partition("\n")
        rows = [json.loads(line) for line in (RESULTS / f"{module.stem}.jsonl").read_text().splitlines()]
        if kind == "speed":
            table = f"{_speed_table(rows)}\n\nTimed on {json.loads(MACHINES.read_text())[module.stem]}."
        else:
            table = _calibration_table(rows)
        sections[title.rstrip(".")] = f"{method.strip().replace('``', '`')}\n\n{table}\n"
    verdicts = f"{str(overview.__doc__).strip()}\n\n{_table(overview.HEADER, overview.lines())}"
    opening = PAGES[kind][1].format(overview=verdicts)
    contents = "".join(f"- [{title}](#{_anchor(title)})\n" for title in sections)
    return "\n".join([opening, contents, *(f"## {title}\n\n{text}" for title, text in sections.items())])


def _anchor(title: str) -> str:
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def _speed_table(rows: list[Row]) -> str:
    cells = [
        [
            row["job"],
            f"{_figure(row['ours'])} {row['unit']}",
            row["peer"],
            f"{_figure(row['theirs'])} {row['unit']}",
            f"{_figure(row['ratio'])} {row['reading']}",
            _target(row),
        ]
        for row in rows
    ]
    return _table(["Job", "fdrplug", "Beside", "Its figure", "Ratio", "Target"], cells)


def _calibration_table(rows: list[Row]) -> str:
    cells, previous = [], None
    for row in rows:
        case = f"{row['case']} (alpha {row['alpha']:g}, {row['draws']:,} draw{'s' * (row['draws'] != 1)})"
        power = "" if row["power"] is None else f"{row['power']:.3f}"
        fdr = f"{row['fdr']:.3f} ± {row['fdr_error']:.3f}"
        cells.append(
            [case * (case != previous), row["method"], fdr, power, f"{row['any_discovery']:.2f}", _target(row)]
        )
        previous = case
    return _table(["Case", "Method", "FDR", "Power", "Any", "Target"], cells)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _target(row: Row) -> str:
    return f"**missed: {row['target']}**" if row["met"] is False else row["target"]


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
