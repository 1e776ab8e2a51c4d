"""From replicated counts to the null of the exact negative binomial test: depths, dispersions and sizes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_vector, row_name
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._design.design import two_sides
from fdrplug._design.groups import Flags, two_groups
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.samples.checks import check_samples
from fdrplug.methods.discrete.counts import as_counts, count_effects, depth_warnings
from fdrplug.methods.discrete.dispersions import estimate_dispersions, log_ratio_spreads
from fdrplug.methods.discrete.nulls import Ints

_POISSON = 1e-18  # stands for a dispersion of 0, whose size would be infinite
_LARGEST_DISPERSION = 1e6
_FEWEST_TO_SCALE = 20


@dataclass(frozen=True)
class Model:
    """Each feature's two sums, and the sizes of the beta-binomial that splits their total under the null."""

    first: Ints
    second: Ints
    sizes: tuple[Floats, Floats]
    tested: Flags
    doubles_tail: bool
    effects: dict[str, Floats]
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    summary: dict[str, Any]
    steps: list[str]


def fit(
    treatment: Any, control: Any, index: pd.Index | None, dispersion: Any, normalize: str, size_factors: Any
) -> Model:
    """Check the counts and set up each feature's null.

    With equal depths a sum of n replicates has the size n / dispersion, and the null is exact. Otherwise the sizes
    are in the ratio of the conditions' depths, and add up to what gives the log fold change its right variance.
    """
    first = as_counts(treatment, "treatment", index)[0].sum(axis=1)
    second = as_counts(control, "control", index)[0].sum(axis=1)
    groups = two_groups(treatment, control, size_factors=size_factors)
    counts, sides = groups.values, (groups.is_treatment, ~groups.is_treatment)
    notes = []
    if normalize != "none" and size_factors is None and np.count_nonzero(first + second) < _FEWEST_TO_SCALE:
        normalize = "none"
        text = "There are too few features to estimate the samples' depths, so they were taken as equal."
        notes.append(Message(text, code="depths-taken-as-equal"))
    scaling = choose_scaling(counts, normalize, groups.size_factors, samples=groups.samples, index=index)
    depths = np.where(np.isnan(counts), 0, scaling.size_factors)
    x_depth, y_depth = (depths[:, side].sum(axis=1) for side in sides)
    tested = (first + second > 0) & (x_depth > 0) & (y_depth > 0)

    source = "estimated" if dispersion is None else "given"
    if dispersion is None:
        if groups.residual_df < 1:
            raise InputError(
                "The dispersion cannot be estimated from one sample per condition. Give ",
                Parameter("dispersion"),
                ", or use the binomial test.",
                code="no-replicates",
            )
        dispersion = np.full(len(counts), np.nan)
        dispersion[tested] = estimate_dispersions(np.nan_to_num(counts[tested]), depths[tested], sides)
    else:
        dispersion = _checked(dispersion, tested, index)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.maximum(dispersion, _POISSON) * sum(log_ratio_spreads(depths, sides))
        sizes = ((x_depth + y_depth) / y_depth / variance, (x_depth + y_depth) / x_depth / variance)
        expected = x_depth / y_depth

    scaled = bool(np.ptp(scaling.size_factors) > 0)
    if scaled:
        text = f"The samples' depths ({scaling.method}) enter the null distributions, which are then approximate."
        notes.append(Message(text, code="approximate-null"))
    fix = "use ", Parameter("normalize", "tmm"), " or give size factors"
    warnings: list[Message] = []
    if scaling.method == "none":
        warnings += depth_warnings(*(x[tested] for x in (first, second, expected, variance)), *fix)
    if groups.residual_df:
        warnings += check_samples(counts, "counts", groups.is_treatment, groups.blocks, groups.samples)
    if source == "estimated":
        warnings += _design_warnings(min(groups.sizes), max(groups.sizes))
    return Model(
        first,
        second,
        sizes,
        tested,
        scaled or groups.sizes[0] == groups.sizes[1],
        count_effects(first, second, x_depth, y_depth, variance, tested) | {"dispersion": dispersion},
        tuple(warnings),
        tuple(notes),
        {
            "compared": two_sides(groups.sizes),
            "dispersion": source,
            **scaling.summary(groups.samples),
            "data_kind": "counts",
        },
        [*scaling.methods(logs=False), f"The dispersions were {source}."],
    )


def _design_warnings(fewer: int, more: int) -> list[Message]:
    if more <= 2:
        text = "Two replicates a side tell little of the dispersions, so the FDR can be above alpha. Add replicates."
        return [Message(text, code="few-replicates")]
    text = (
        f"With {fewer} samples against {more}, an outlier or more noise in the small group may be mistaken for a "
        "treatment effect, so the FDR can be above alpha. Use "
    )
    return [Message(text, Function("compare"), ".", code="lopsided-groups")] * (fewer <= 5 and more >= 4 * fewer)


def _checked(dispersion: Any, tested: Flags, index: pd.Index | None) -> Floats:
    values = as_vector(dispersion, "dispersion")[0]
    if (bad := np.flatnonzero(tested & ~((values >= 0) & (values <= _LARGEST_DISPERSION)))).size:
        raise InputError(
            f"A dispersion must lie between 0 and {_LARGEST_DISPERSION:,.0f}, but that of "
            f"{row_name(index, int(bad[0]))} is {values[bad[0]]:g}. It is 1 / size, typically 0.01 to 1.",
            code="bad-dispersion",
        )
    return np.where(tested, values, np.nan)
