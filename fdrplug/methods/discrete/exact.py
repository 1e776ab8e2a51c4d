"""The binomial test, Fisher's exact test and the exact negative binomial test."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import row_name
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Option, Threads, option_spec
from fdrplug._core.threads import using_threads
from fdrplug._design.design import two_sides
from fdrplug._kernels import exact_tests as kernel
from fdrplug.methods.discrete import negative_binomial
from fdrplug.methods.discrete.collection import Description, DiscreteTests
from fdrplug.methods.discrete.counts import (
    as_counts,
    count_effects,
    depth_warnings,
    direction_of,
    is_number,
    matched,
    pooled,
    pooling_warnings,
)
from fdrplug.methods.discrete.nulls import ExactNulls, Ints, distinct_rows

Alternative = Annotated[
    Literal["two-sided", "greater", "less"],
    Option("Alternative", "'greater' looks only for features that are higher in the treatment, 'less' for lower."),
]
Ratio = Annotated[
    float, Option("Depth ratio", "For the binomial test: the treatment's depth over the control's.", above=0, below=1e9)
]
Scaling = Annotated[
    Literal["auto", "tmm", "median-ratio", "none"],
    Option("Normalisation", "For the negative binomial test. 'auto' is 'tmm', but 'none' if the dispersion is given."),
]

_RULES = {"two-sided": kernel.NO_MORE_LIKELY, "greater": kernel.GREATER, "less": kernel.LESS}


def binomial_test(
    x: ArrayLike, y: ArrayLike, *, alternative: Alternative = "two-sided", ratio: Ratio = 1.0, threads: Threads = None
) -> DiscreteTests:
    """Test, for each feature, whether two Poisson counts have the same mean.

    Parameters
    ----------
    x, y
        One count per feature in the treatment and in the control. Several columns are added up, with a warning in
        the result. A feature with no counts, or with a missing one, is not tested.
    alternative
        ``"two-sided"`` sums the outcomes that are no more likely than the one seen; ``"greater"`` asks if x is larger.
    ratio
        The ratio of x to y that is expected without an effect, such as that of the library sizes.

    Examples
    --------
    >>> import fdrplug as fp
    >>> tests = fp.binomial_test([4, 0], [0, 0])
    >>> tests.pvalues.round(3).tolist(), tests.support(0).round(3).tolist()
    ([0.125, nan], [0.125, 0.625, 1.0])
    """
    alternative = option_spec("alternative", Alternative).check(alternative)
    ratio = option_spec("ratio", Ratio).check(ratio)
    (x, y), index = matched(x=x, y=y)
    (first, first_missing), (second, second_missing) = as_counts(x, "x", index), as_counts(y, "y", index)
    observed = np.ma.array(first, mask=first_missing), np.ma.array(second, mask=second_missing)
    warnings = pooling_warnings((x, y), observed)
    sizes, first, second = (first.shape[1], second.shape[1]), pooled(first), pooled(second)
    total = first + second
    tested = (total > 0) & ~first_missing.any(axis=1) & ~second_missing.any(axis=1)
    share = ratio / (1 + ratio)
    null_of, totals = distinct_rows([total], tested)
    parameters = np.column_stack([totals, np.full((len(totals), 2), share)])
    effects = count_effects(first, second, 2 * share, 2 * (1 - share), 0, tested)
    about = Description(
        "binomial test",
        effects,
        direction_of(effects["log2_fold_change"]),
        warnings
        + depth_warnings(first * tested, second * tested, ratio, 0, "give their ratio as ", Parameter("ratio")),
        summary={"compared": two_sides(sizes), "alternative": alternative, "ratio": ratio},
        steps=_steps("the binomial test", alternative, sizes),
    )
    with using_threads(option_spec("threads", Threads).check(threads)):
        nulls = ExactNulls(kernel.BINOMIAL, _RULES[alternative], parameters)
        return DiscreteTests._of_exact(nulls, null_of, first, index, about)


def fisher_test(
    x: ArrayLike,
    x_total: ArrayLike,
    y: ArrayLike,
    y_total: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    threads: Threads = None,
) -> DiscreteTests:
    """Test, for each feature, whether two conditions have the same rate of success.

    Parameters
    ----------
    x, x_total
        The treatment's successes and trials, such as methylated reads and coverage. A total may be one number for
        all features and replicates. Several columns are replicates: they are added up, with a warning in the result.
    y, y_total
        The same for the control. A feature without trials in either condition is not tested.
    alternative
        ``"two-sided"`` sums the tables that are no more likely than the one seen; ``"greater"`` asks if the
        treatment's rate is higher.

    Examples
    --------
    >>> import fdrplug as fp
    >>> tests = fp.fisher_test([9, 3], [10, 8], [2, 0], [12, 0])
    >>> tests.pvalues.round(4).tolist()
    [0.0019, nan]
    """
    alternative = option_spec("alternative", Alternative).check(alternative)
    fixed = is_number(x_total), is_number(y_total)
    (x, x_total, y, y_total), index = matched(x=x, x_total=x_total, y=y, y_total=y_total)
    first, first_trials = _successes(x, x_total, fixed[0], "x", index)
    second, second_trials = _successes(y, y_total, fixed[1], "y", index)
    warnings = pooling_warnings((x, y), (first, second), (first_trials, second_trials))
    sizes = first.shape[1], second.shape[1]
    first, first_trials, second, second_trials = map(pooled, (first, first_trials, second, second_trials))
    tested = (first_trials > 0) & (second_trials > 0)
    null_of, parameters = distinct_rows([first + second, first_trials, second_trials], tested)
    with np.errstate(invalid="ignore"):
        effects = {"treatment_rate": first / first_trials, "control_rate": second / second_trials}
    effects["difference"] = effects["treatment_rate"] - effects["control_rate"]
    about = Description(
        "Fisher's exact test",
        effects,
        direction_of(effects["difference"]),
        warnings,
        summary={"compared": two_sides(sizes), "alternative": alternative},
        steps=_steps("Fisher's exact test", alternative, sizes),
    )
    with using_threads(option_spec("threads", Threads).check(threads)):
        nulls = ExactNulls(kernel.HYPERGEOMETRIC, _RULES[alternative], parameters)
        return DiscreteTests._of_exact(nulls, null_of, first, index, about)


def negative_binomial_test(
    treatment: ArrayLike,
    control: ArrayLike,
    *,
    dispersion: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
    normalize: Scaling = "auto",
    size_factors: ArrayLike | None = None,
    threads: Threads = None,
) -> DiscreteTests:
    """Test, for each feature, whether replicated counts have the same mean in two conditions [1]_.

    Parameters
    ----------
    treatment, control
        Raw counts, features by replicates. Missing replicates are skipped; a feature with no counts is not tested.
    dispersion
        One number, or one per feature: the variance is ``mean + dispersion * mean**2``. If it is not given, each
        feature gets an empirical Bayes estimate that errs upwards as far as it is uncertain, and further for
        a very small p-value.
    alternative
        ``"two-sided"`` doubles the smaller tail, as edgeR does. For groups of unequal size and samples of equal
        depth it sums the outcomes that are no more likely than the one seen, as Chen and Doerge do.
    normalize, size_factors
        How the samples' depths are found; or the depths themselves, the treatment's first. ``"auto"`` is TMM, but
        takes the depths as equal when `dispersion` is given. With unequal depths the null is an approximation.

    References
    ----------
    .. [1] Robinson and Smyth (2008), Biostatistics 9, 321-332.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.negative_binomial_test([[1, 1, 3]], [[11, 20, 7]], dispersion=0.521).pvalues.round(4).tolist()
    [0.0114]
    """
    alternative = option_spec("alternative", Alternative).check(alternative)
    normalize = option_spec("normalize", Scaling).check(normalize)
    given = {} if dispersion is None else {"dispersion": dispersion}
    (treatment, control, *dispersions), index = matched(treatment=treatment, control=control, **given)
    if normalize == "auto":
        normalize = "none" if given else "tmm"
    with using_threads(option_spec("threads", Threads).check(threads)):
        model = negative_binomial.fit(treatment, control, index, next(iter(dispersions), None), normalize, size_factors)
        rule = kernel.DOUBLED_TAIL if alternative == "two-sided" and model.doubles_tail else _RULES[alternative]
        null_of, parameters = distinct_rows([model.first + model.second, *model.sizes], model.tested)
        about = Description(
            "exact negative binomial test",
            model.effects,
            direction_of(model.effects["log2_fold_change"]),
            model.warnings,
            model.notes,
            {"alternative": alternative, **model.summary},
            [*model.steps, *_steps("the exact negative binomial test", alternative)],
        )
        nulls = ExactNulls(kernel.BETA_BINOMIAL, rule, parameters)
        return DiscreteTests._of_exact(nulls, null_of, model.first, index, about)


def _successes(data: ArrayLike, total: ArrayLike, fixed: bool, name: str, index: pd.Index | None) -> tuple[Ints, Ints]:
    """Return one condition's successes and trials, with 0 for both where either is missing."""
    (successes, missing), (trials, trials_missing) = (
        as_counts(data, name, index),
        as_counts(total, f"{name}_total", index),
    )
    if fixed:
        trials = np.broadcast_to(trials, successes.shape)
    if successes.shape != trials.shape:
        raise InputError(
            Parameter(name),
            f" has {successes.shape[1]} columns and ",
            Parameter(f"{name}_total"),
            f" has {trials.shape[1]}. Give one total for each count.",
            code="totals-shape",
        )
    if (missing := missing | trials_missing).any():
        successes, trials = np.where(missing, 0, successes), np.where(missing, 0, trials)
    if (above := successes > trials).any():
        row, column = np.argwhere(above)[0]
        raise InputError(
            f"Successes cannot exceed their total, but {row_name(index, int(row))} has {successes[row, column]:,} of "
            f"{trials[row, column]:,} in the {'treatment' if name == 'x' else 'control'}. The total is the successes "
            "plus the failures (for methylation, the coverage).",
            code="successes-above-total",
        )
    return successes, trials


def _steps(test: str, alternative: str, pooled: tuple[int, int] = (1, 1)) -> list[str]:
    sides = alternative if alternative == "two-sided" else f"one-sided, {alternative}"
    return [*["Replicates' counts were added up."] * (max(pooled) > 1), f"Features were tested by {test} ({sides})."]
