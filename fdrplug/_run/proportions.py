"""`compare` on an Experiment that has totals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.result import Result
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.model import Model
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.samples.checks import check_model, shallow_warning
from fdrplug.methods.proportions.engine import compare_proportions
from fdrplug.methods.proportions.reads import Reads

_SITES_TO_CHECK = 5000


def on_proportions(
    experiment: Experiment, model: Model, sides: list[tuple[Codes, Flags]], options: Mapping[str, Any]
) -> tuple[list[Result], list[Message], list[Message]]:
    """The engine for successes among totals. Nothing in it is random, and it has no hidden factors."""
    unfitting = {
        "lfc_threshold": bool(options["lfc_threshold"]),
        "size_factors": experiment._depths is not None,
        "kind": experiment.kind not in ("proportions", "counts"),
    }
    for name in (name for name, is_set in unfitting.items() if is_set):
        text = ", as given, does not apply to successes among totals. Leave it out."
        raise InputError(Parameter(name), text, code="option-conflict")
    reads, names = _reads(experiment), [str(name) for name in experiment.samples.index]
    if empty := [name for name, totals in zip(names, reads.totals, strict=True) if not totals.any()]:
        raise InputError(f"There are no reads in {listing(empty)}. Leave such samples out.", code="empty-sample")
    results = compare_proportions(reads, model, index=experiment.values.index, alpha=options["alpha"])
    if not any(result._summary["n_tested"] or (result._table["n_samples"] > 1).any() for result in results):
        raise InputError(
            "No site has reads in two samples. Check that they use one genome and one way of counting positions.",
            code="no-shared-sites",
        )
    depths = np.maximum(reads.block(reads.spaced(_SITES_TO_CHECK))[1].sum(axis=1), 1)
    suspects, logits = (
        shallow_warning(depths, np.zeros(len(names), bool), names),
        np.ascontiguousarray(some_rates(experiment).values),
    )
    return results, [], suspects + check_model(logits, choose_scaling(logits, kind="logs"), model, sides)


def some_rates(experiment: Experiment) -> Experiment:
    """Return the log odds at some sites, for the checks of the samples. A rate of 0 or 1 is the same at any depth."""
    reads = _reads(experiment)
    rates, usual = reads.rates(sites := reads.spaced(_SITES_TO_CHECK)), reads.block(sites)[1].mean(axis=0)[:, None]
    logits = pd.DataFrame(np.log2((rates * usual + 1) / ((1 - rates) * usual + 1)), columns=experiment.samples.index)
    return replace(experiment, values=logits, totals=None, kind="logs")


def _reads(experiment: Experiment) -> Reads:
    assert experiment.totals is not None
    return Reads.of(experiment.values, experiment.totals)
