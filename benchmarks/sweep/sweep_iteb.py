"""ITEB, with each option that changes its test."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import COUNT_CASES, DATA, DESIGNS, draw
from benchmarks.sweep.sweep_compare import zeros_as_gaps
from fdrplug._stats.expression.shrinkage import fit_groups, residual_prior

_VARIANCES = {"default": {}, 'variance="welch"': {"variance": "welch"}}
_OTHERS: dict[str, dict[str, Any]] = {
    'estimator="truncated-mle"': {"estimator": "truncated-mle"},
    'estimator="central-matching"': {"estimator": "central-matching"},
    'alternative="less"': {"alternative": "less"},
    'error_rate="fwer"': {"error_rate": "fwer"},
    "tau2=0": {"tau2": 0},
    "published=True": {"published": True},
}
_EQUAL_AND_NOT = ("3 v 3", "3 v 30")  # the other options act after the design has become effects and variances
_LOGS = ("heavy-tailed", "missing values")


def _run(design: str, data: str, changed: float, options: dict[str, Any], seed: int) -> tuple[fp.Result, np.ndarray]:
    drawn = draw(design, data, changed, seed)
    truth = drawn.change < 0 if "alternative" in options else drawn.truth
    return fp.iteb(drawn.treatment, drawn.control, blocks=drawn.blocks, **options), truth


def _from_moderated(design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    """Give ITEB a table like limma's."""
    drawn = draw(design, data, changed, seed)
    values = np.hstack([drawn.treatment, drawn.control])
    fit = fit_groups(values, np.arange(values.shape[1]) < drawn.treatment.shape[1])
    prior = residual_prior(fit)
    variance = prior.moderate(fit.residual, fit.df, fit.mean) / np.where(fit.testable, fit.information, np.nan)
    return fp.iteb_from_estimates(fit.effect, np.sqrt(variance), fit.df + prior.df), drawn.truth


def cells() -> Iterator[Cell]:
    for design, data, changed in product(DESIGNS, DATA, CHANGED):
        run = partial(partial, _run, design, data, changed)
        excuses = (
            Excuse("published-test", "the paper's test", "the default test", run({})),
            Excuse("plain-t-test", "a plain t-test on a small group", "leave tau2 out", run({})),
        )
        for name, options in (_VARIANCES | (_OTHERS if design in _EQUAL_AND_NOT else {})).items():
            if not (design == "2 pairs" and "variance" in options):  # pairs ignore it
                yield Cell("ITEB", name, design, data, changed, run(options), excuses)
    for case, changed in product(COUNT_CASES, CHANGED):
        yield Cell(
            "ITEB", "default", *case, changed, partial(_run, *case, changed, {}), (zeros_as_gaps(*case, changed),)
        )
    for design, data, changed in product(("2 v 2", "3 v 3"), _LOGS, CHANGED):
        place = design, data, changed
        excuse = Excuse("borrowed-df", "limma's prior from gappy pairs", "the replicates", partial(_run, *place, {}))
        yield Cell("ITEB", "from moderated estimates", *place, partial(_from_moderated, *place), (excuse,))
