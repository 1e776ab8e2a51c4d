"""``fp.iteb`` and ``fp.iteb_from_estimates``, and their options."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_vector, match_rows, row_name
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Alpha, Normalize, Option, Threads
from fdrplug._core.result import Result, amend
from fdrplug._design.groups import two_groups
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug._stats.samples.checks import check_samples
from fdrplug.methods.iteb.doubts import borrowed_df_doubts, plain_t_doubts, zero_doubts
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.replicates import one_sample, two_samples
from fdrplug.methods.iteb.selection import Settings, select

_CAPPED_DF = 100  # a prior that has reached its limit gives whole df too
_LARGEST = 1e100  # squares and their sums must not overflow

Estimator = Annotated[
    Literal["iteb", "truncated-mle", "central-matching"],
    Option("Estimator", "How the spread of the small effects is estimated; 'iteb' is the paper's choice."),
]
Alternative = Annotated[
    Literal["two-sided", "less", "greater"],
    Option("Direction", "'less' looks only for features that the treatment lowers, 'greater' for those it raises."),
]
ErrorRate = Annotated[
    Literal["fdr", "fwer"],
    Option("Error rate", "'fdr' limits the share of false discoveries, 'fwer' the chance of even one."),
]
Variance = Annotated[
    Literal["pooled", "welch"],
    Option("Variance", "'pooled' takes both conditions to be equally noisy; 'welch' does not."),
]
Test = Annotated[
    Literal["auto", "satterthwaite", "empirical-bayes"],
    Option(
        "Test",
        "'auto' and 'empirical-bayes' learn from the variances of all features; 'satterthwaite' is the paper's test.",
        advanced=True,
    ),
]
Published = Annotated[
    bool,
    Option("As published", "Use the paper's test, which often runs above alpha.", advanced=True),
]
Tau2 = Annotated[
    float | None,
    Option(
        "Known tau2",
        "The variance of the small effects, in place of its estimate; 0 gives the t-test.",
        at_least=0,
        advanced=True,
    ),
]
Alpha1 = Annotated[
    float,
    Option("alpha1", "For 'iteb': the FDR at which effects are set aside as strong.", above=0, below=1, advanced=True),
]
Alpha2 = Annotated[
    float,
    Option("alpha2", "For 'iteb': the largest p-value of an effect set aside.", above=0, below=1, advanced=True),
]
LeaveOut = Annotated[
    float,
    Option(
        "Share left out",
        "For the other estimators: the share of largest effects that they ignore.",
        above=0,
        at_most=0.8,
        advanced=True,
    ),
]


@analysis("iteb")
def iteb(
    treatment: ArrayLike,
    control: ArrayLike | None = None,
    *,
    estimator: Estimator = "iteb",
    alpha: Alpha = 0.05,
    alternative: Alternative = "two-sided",
    error_rate: ErrorRate = "fdr",
    normalize: Normalize = "auto",
    size_factors: Any = None,
    blocks: Any = None,
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    variance: Variance = "pooled",
    test: Test = "auto",
    tau2: Tau2 = None,
    alpha1: Alpha1 = 0.1,
    alpha2: Alpha2 = 0.01,
    leave_out: LeaveOut = 0.2,
    published: Published = False,
    threads: Threads = None,
) -> Result:
    """Find the features whose change stands out from a shift that moves them all [1]_.

    The null is not "no change", but a change drawn from N(0, tau2), where tau2 is estimated from all features; for
    counts, from those with about ten reads a sample or more.

    Parameters
    ----------
    treatment, control
        Features in rows, replicates in columns; NaN is missing. Without `control`, `treatment` holds log ratios,
        which are compared with 0 as they are. It may also be an Experiment from `read_experiment`.
    estimator
        How tau2 is estimated. ``"iteb"`` sets strong effects aside step by step. ``"truncated-mle"`` and
        ``"central-matching"`` fit the smallest effects only; the first is better where many effects are strong.
    alpha
        The error rate to hold.
    alternative
        ``"less"`` or ``"greater"`` tests for a fall or a rise only. It does not change tau2.
    error_rate
        ``"fdr"`` by Benjamini and Hochberg's procedure, or ``"fwer"``, the chance of any false discovery, by Holm's.
    normalize, size_factors, blocks, kind, log_base
        As for `fdrplug.clipper`. Pairs are blocks.
    variance
        ``"welch"`` allows the conditions to differ in noise. Pairs always allow it, and ``"pooled"`` does if the
        smaller group is clearly the noisier.
    test
        ``"empirical-bayes"`` averages each p-value over the true variances that could have given the feature's
        estimate, as learnt from all features [2]_. ``"auto"`` is the same, but takes under 50 features too, and is a
        t-test if `tau2` is given as 0. ``"satterthwaite"`` is the same as ``published=True``.
    tau2
        A known value, in place of the estimate.
    alpha1, alpha2
        ``"iteb"`` sets aside effects that BH rejects at `alpha1` and whose p-value is at most `alpha2`.
    leave_out
        The share of effects that the other two estimators ignore.
    published
        Use the paper's standard errors and its t-test with adjusted degrees of freedom. This often runs above
        `alpha`, and warns.

    Returns
    -------
    Result
        Columns ``mean``, ``log2_fold_change``, ``stderr``, ``stat`` (the effect over sqrt(tau2 + stderr ** 2)),
        ``pvalue``, ``direction``, ``df``, ``qvalue`` and ``discovery``. The summary has ``tau2``, and
        ``n_plain_discoveries``, the length of a plain t-test's list. A feature with no variance is not tested.

    References
    ----------
    .. [1] Guan, Chen and Wong, Detecting strong signals in gene perturbation experiments: an adaptive approach with
       power guarantee and FDR control.
    .. [2] Ignatiadis and Sen, Empirical partially Bayes multiple testing, arXiv:2303.02887.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.iteb(tau=1)
    >>> result = fp.iteb(data.treatment, data.control)
    >>> round(result.summary["tau"], 1), result.n_discoveries < 200 < 2000 < result.summary["n_plain_discoveries"]
    (1.0, True)
    """
    chosen = _chosen_test(test, published, tau2)
    settings = Settings(estimator, alpha, alternative, error_rate, chosen, tau2, alpha1, alpha2, leave_out)
    if control is not None:
        groups = two_groups(
            treatment,
            control,
            blocks=blocks,
            size_factors=size_factors,
            kind=kind,
            log_base=log_base,
            normalize=normalize,
        )
        suspects = check_samples(groups.values, groups.kind, groups.is_treatment, groups.blocks, groups.samples)
        suspects += plain_t_doubts(groups.sizes) if chosen == "t" else []
        contrast, compared = two_samples(groups, normalize, variance, chosen), groups.summary()
        del groups
    elif blocks is None and size_factors is None and normalize in ("auto", "none"):
        contrast, suspects, compared = one_sample(treatment), [], {"compared": "log ratios with 0"}
    else:
        raise InputError(
            "Without a control the values are log ratios, which take no blocks and no normalisation.",
            code="ratios-take-no-design",
        )
    warnings = [*contrast.warnings, *suspects]
    if contrast.never_zero is not None and tau2 is None:
        warnings = warnings + zero_doubts(contrast.estimates, contrast.never_zero)
    leading = {"mean": contrast.mean}
    result = select(
        contrast.estimates,
        settings,
        index=contrast.index,
        leading=leading,
        well_counted=contrast.well_counted,
        steps=contrast.steps,
        samples=contrast.samples,
    )
    return amend(result, warnings=warnings, notes=contrast.notes, summary=contrast.summary | compared)


@analysis("iteb_from_estimates")
def iteb_from_estimates(
    effect: ArrayLike,
    stderr: ArrayLike,
    df: ArrayLike,
    *,
    estimator: Estimator = "iteb",
    alpha: Alpha = 0.05,
    alternative: Alternative = "two-sided",
    error_rate: ErrorRate = "fdr",
    test: Test = "auto",
    tau2: Tau2 = None,
    alpha1: Alpha1 = 0.1,
    alpha2: Alpha2 = 0.01,
    leave_out: LeaveOut = 0.2,
    published: Published = False,
    threads: Threads = None,
) -> Result:
    """Find the effects that stand out from a general shift, in a table such as limma's or DESeq2's.

    The options are those of `fdrplug.iteb`.

    Parameters
    ----------
    effect
        One per feature, significant or not, and not shrunken: limma's ``logFC``, DESeq2's ``log2FoldChange``.
    stderr
        Their standard errors: limma's ``logFC / t``, DESeq2's ``lfcSE``. Where it is 0 or NaN there is no test.
    df
        The degrees of freedom of the standard errors, one number or one per feature: limma's ``df.total``, or
        ``float("inf")`` for DESeq2's Wald test.

    Returns
    -------
    Result
        As from `fdrplug.iteb`, without ``mean``.

    Examples
    --------
    >>> import numpy as np, fdrplug as fp
    >>> effect = np.append(np.random.default_rng(0).normal(0, 0.5, 999), 4.0)
    >>> result = fp.iteb_from_estimates(effect, np.full(1000, 0.1), df=8)
    >>> bool(result.discoveries[-1]), round(result.summary["tau"], 1)
    (True, 0.5)
    """
    inputs = {"effect": effect, "stderr": stderr, "df": df}
    if not hasattr(df, "__len__") or np.shape(df) in ((), (1,)):
        del inputs["df"]
    matched, index = match_rows(**inputs)
    effects, errors, *own_df = (as_vector(data, name)[0] for name, data in zip(inputs, matched, strict=True))
    degrees = own_df[0].copy() if own_df else np.full(effects.size, _one_df(df))
    for name, values, bad, rule, fix in [
        ("effect", effects, np.abs(effects) > _LARGEST, "must be finite", "Use NaN for a feature without an estimate."),
        ("stderr", errors, errors < 0, "cannot be negative", "Check that it is not the effect or the statistic."),
        ("df", degrees, degrees < 0, "cannot be negative", "Give the residual degrees of freedom."),
    ]:
        if bad.any():
            row = int(bad.argmax())
            problem = f" {rule}, but {row_name(index, row)} holds {values[row]:g}. {fix}"
            raise InputError(Parameter(name), problem, code="impossible-estimate")
    chosen = _chosen_test(test, published, tau2)
    settings = Settings(estimator, alpha, alternative, error_rate, chosen, tau2, alpha1, alpha2, leave_out)
    moderated = True if (np.floor(degrees) < degrees).any() else None  # plain variances have whole df
    estimates = Estimates(effects.copy(), _variances(errors), degrees, moderated=moderated)
    doubts = borrowed_df_doubts(degrees[estimates.testable()]) if moderated or degrees.max() >= _CAPPED_DF else []
    return amend(select(estimates, settings, index=index), warnings=doubts)


def _chosen_test(test: str, published: bool, tau2: float | None) -> str:
    if published and test == "empirical-bayes":
        raise InputError(
            Parameter("published"),
            " asks for the paper's test, and ",
            Parameter("test", test),
            " for another. Leave one out.",
            code="conflicting-options",
        )
    return "satterthwaite" if published else "t" if test == "auto" and tau2 == 0 else test


def _variances(errors: Floats) -> Floats:
    """Square the standard errors. Those that are 0 but for rounding become 0, and so go untested."""
    usable = errors[(errors > 0) & (errors < _LARGEST)]
    floor = 1e-10 * np.quantile(usable, 0.9) if usable.size else 0.0
    return np.select([errors <= floor, errors > _LARGEST], [0.0, np.inf], errors) ** 2


def _one_df(df: Any) -> float:
    value = float(as_vector(np.ravel(df), "df")[0][0])
    if not value > 0:
        raise InputError(
            Parameter("df"),
            f" must be above 0, not {df!r}. Give the residual degrees of freedom, or inf for z-scores.",
            code="impossible-estimate",
        )
    return value
