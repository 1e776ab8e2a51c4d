"""Clipper on replicates: the default on every design and kind of data, and each option on a selection."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import COUNT_CASES, DATA, DESIGNS, draw
from benchmarks.sweep.sweep_compare import compared

COUNTS = ("sparse", "overdispersed", "unequal depth", "50 features")
_LOGS = tuple(data for data in DATA if data not in COUNTS)
_EQUAL = ("2 v 2", "2 pairs", "3 v 3")
_ENRICHMENT = {"analysis": "enrichment"}
OPTIONS: list[tuple[dict[str, Any], tuple[str, ...]]] = [
    ({"n_permutations": 19}, DATA),
    ({"normalize": "median-ratio"}, COUNTS),
    ({"normalize": "log"}, COUNTS),
    ({"normalize": "none"}, COUNTS),
    ({"normalize": "intensity"}, _LOGS),
    (_ENRICHMENT, DATA),
    ({**_ENRICHMENT, "procedure": "bc", "score": "max"}, DATA),
    ({"score": "minus"}, DATA),
    ({"score": "t"}, DATA),
    ({"procedure": "gz", "n_permutations": 9}, DATA),
    ({"procedure": "abh"}, DATA),
    ({"published": True}, DATA),
    ({"published": True, "normalize": "tmm"}, COUNTS),
    ({"published": True, **_ENRICHMENT}, DATA),
]


@dataclass(frozen=True)
class Run:
    design: str
    data: str
    changed: float
    options: tuple[tuple[str, Any], ...]

    def __call__(self, seed: int) -> tuple[fp.Result, np.ndarray]:
        drawn, options = draw(self.design, self.data, self.changed, seed), dict(self.options)
        sides = drawn.treatment, drawn.control
        if options.get("normalize") == "intensity":
            sides = np.exp2(sides[0]), np.exp2(sides[1])
        result = fp.clipper(*sides, blocks=drawn.blocks, seed=seed, **options)
        return result, drawn.change > 0 if "analysis" in options else drawn.truth

    def by_compare(self, seed: int) -> tuple[fp.Result, np.ndarray]:
        drawn = draw(self.design, self.data, self.changed, seed)
        return compared(drawn), drawn.truth

    def without(self, *names: str) -> "Run":
        return replace(self, options=tuple(option for option in self.options if option[0] not in names))


def excuses(run: Run) -> tuple[Excuse, ...]:
    shallow = Excuse("few-shallow-samples", "a few shallow samples", "compare", run.by_compare)
    if "published" not in dict(run.options):
        return (
            Excuse("unscaled", "unscaled samples of unequal depth", "normalize='auto'", run.without("normalize")),
            shallow,
            Excuse("abh-heuristic", "aBH has no guarantee", "procedure='auto'", run.without("procedure")),
        )
    causes = {
        "unscaled": "unscaled samples of unequal depth",
        "unequal-depth": "one condition is deeper",
        "unequal-noise": "one condition is noisier",
    }
    remedied = run.without("published", "normalize")
    return (*(Excuse(code, cause, "published=False", remedied) for code, cause in causes.items()), shallow)


def spelt_out(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items()) or "default"


def cell(options: dict[str, Any], design: str, data: str, changed: float) -> Cell:
    run = Run(design, data, changed, tuple(options.items()))
    return Cell("Clipper", spelt_out(options), design, data, changed, run, excuses(run))


def cells() -> Iterator[Cell]:
    for place, changed in product([*product(DESIGNS, DATA), *COUNT_CASES], CHANGED):
        yield cell({}, *place, changed)
    for turn, (options, kinds) in enumerate(OPTIONS):
        for place, changed in product(_selection(options, kinds, turn), CHANGED):
            yield cell(options, *place, changed)


def _selection(options: dict[str, Any], kinds: tuple[str, ...], turn: int) -> list[tuple[str, str]]:
    """Return each design and each kind of data at least once, in pairs that differ by option, and the hardest pairs.

    200 v 3 costs as much as the other designs together, so 3 v 30 stands for it but in the paper's own defaults.
    """
    designs = [design for design in DESIGNS if design != "200 v 3" or options in (_ENRICHMENT, {"published": True})]
    designs = list(_EQUAL) if options.get("procedure") == "bc" else designs
    pairs = [
        (designs[(at + turn) % len(designs)], kinds[at % len(kinds)]) for at in range(max(len(designs), len(kinds)))
    ]
    hardest = [("3 v 30", data) for data in kinds if data.startswith("unequal") and "3 v 30" in designs]
    return list(dict.fromkeys([*pairs, *hardest]))
