"""A cell of the sweep, and its verdict. Each ``sweep_*.py`` beside this file lists its cells in ``cells()``."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import fdrplug as fp

ALPHA = 0.05
CHANGED = (0.0, 0.05)
_FIRST_DRAWS = {False: 100, True: 40}  # with nothing changed each draw is all false or not, which is far noisier
_STAGES = (1, 4, 10)
_CLEARLY = 4  # standard errors
_WARNED = 0.9

PLACE = ("method", "option", "design", "data", "changed")
Place = tuple[str | float, ...]

Run = Callable[[int], tuple[fp.Result, np.ndarray]]
"""From a seed to a result, and whether each of its rows truly changed."""


@dataclass(frozen=True)
class Excuse:
    """A cause that cannot be mended: the code of its warning, and the same case with the remedy that it names."""

    code: str
    cause: str
    remedy: str
    remedied: Run


@dataclass(frozen=True)
class Cell:
    method: str
    option: str
    design: str
    data: str
    changed: float
    run: Run
    excuses: tuple[Excuse, ...] = ()

    @property
    def place(self) -> Place:
        return tuple(getattr(self, name) for name in PLACE)

    def __str__(self) -> str:
        return f"{self.method}, {self.option}: {self.design}, {self.data}, {self.changed:.0%} changed"


@dataclass(frozen=True)
class Measured:
    draws: int
    fdr: float
    error: float
    power: float | None
    refused: float
    codes: list[set[str]]

    @property
    def holds(self) -> bool:
        return self.fdr <= ALPHA + 2 * self.error


def measure(run: Run, changed: float) -> Measured:
    """Draw until the FDR is under alpha, clearly over it, or out of stages. A refusal gives no list."""
    shares, powers, codes, refused = [], [], [], 0
    for stage in _STAGES:
        for seed in range(len(shares), stage * _FIRST_DRAWS[changed > 0]):
            try:
                with warnings.catch_warnings(action="ignore", category=fp.GuaranteeWarning):
                    result, truth = run(seed)
            except fp.InputError as error:
                found, truth, refused = np.zeros(1, bool), np.array([changed > 0]), refused + 1
                codes.append({error.code})
            else:
                found = result.discoveries
                codes.append({getattr(warning, "code", "other") for warning in result.warnings})
            shares.append((found & ~truth).sum() / max(found.sum(), 1))
            powers += [found[truth].mean()] if truth.any() else []
        fdr, error = float(np.mean(shares)), float(np.std(shares, ddof=1) / np.sqrt(len(shares)))
        if fdr <= ALPHA or fdr > ALPHA + _CLEARLY * error:
            break
    return Measured(len(shares), fdr, error, float(np.mean(powers)) if powers else None, refused / len(shares), codes)


def judge(cell: Cell) -> dict[str, object]:
    """Return a cell's row. Its verdict is "passes", "refused", "exception" or "fails"."""
    measured = measure(cell.run, cell.changed)
    verdict: dict[str, object] = {"verdict": "refused" if measured.refused >= _WARNED else "passes"}
    if not measured.holds:
        verdict = {"verdict": "fails"}
        for excuse in cell.excuses:
            if np.mean([excuse.code in codes for codes in measured.codes]) < _WARNED:
                continue
            if (remedied := measure(excuse.remedied, cell.changed)).holds and remedied.refused < 1 - _WARNED:
                verdict = {"verdict": "exception", "cause": excuse.cause, "remedy": excuse.remedy}
                break
    where = dict(zip(PLACE, cell.place, strict=True))
    power = None if measured.power is None else round(measured.power, 3)
    figures = {"draws": measured.draws, "fdr": round(measured.fdr, 3), "error": round(measured.error, 3)}
    return {**where, **figures, "power": power, **verdict}
