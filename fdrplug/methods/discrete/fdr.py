"""False discovery rate control for discrete tests."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._core.options import Alpha, Option, Published, Threads
from fdrplug._core.plot_data import GroupWeights
from fdrplug._core.record import Record
from fdrplug._core.result import Result, amend, make_result
from fdrplug.methods.discrete import grouping as group_by
from fdrplug.methods.discrete import weighted
from fdrplug.methods.discrete.collection import DiscreteTests
from fdrplug.methods.discrete.discrete_bh import StepUpRecord, discrete_bh
from fdrplug.methods.discrete.nulls import Ints
from fdrplug.methods.discrete.pi0 import Tally, bootstrap_tuning

Method = Annotated[
    Literal["weighted", "generalized", "discrete-bh"],
    Option("Procedure", "'weighted' finds the most when effects are common; 'discrete-bh' is proved."),
]
Groups = Annotated[
    int | None,
    Option("Groups", "For 'weighted': how many groups of similar tests.", at_least=1, at_most=1000, advanced=True),
]
Grouping = Annotated[
    Literal["quantile", "divergence", "distance"],
    Option("Grouping", "By quantiles of the counts, or the paper's Algorithm 1 on either measure.", advanced=True),
]
Lambda = Annotated[
    float, Option("Lambda", "P-values above this estimate the share of nulls.", at_least=0, at_most=0.99, advanced=True)
]
Epsilon = Annotated[
    float,
    Option("Epsilon", "How much of the bias from discreteness is removed.", at_least=0, at_most=1, advanced=True),
]
Tuning = Annotated[
    Literal["fixed", "bootstrap"], Option("Tuning", "'bootstrap' chooses lambda and epsilon itself.", advanced=True)
]
Variant = Annotated[
    Literal["adaptive-step-up", "adaptive-step-down", "step-up", "step-down"],
    Option("Variant", "For 'discrete-bh'. An adaptive variant finds at least what the plain one does.", advanced=True),
]

_TESTS_PER_GROUP, _MOST_GROUPS = 500, 10
_FDR = "The false discovery rate over all tested features is at most {alpha}"
_MEASURED = f"{_FDR} for independent tests whose null model holds; this is measured in simulations, not proved."
_PUBLISHED = (
    "The false discovery rate over all tested features is near {alpha} for independent tests whose null model holds; "
    "this is not proved, and simulations have measured more."
)


@analysis("discrete_fdr")
def discrete_fdr(
    tests: DiscreteTests,
    *,
    method: Method = "weighted",
    alpha: Alpha = 0.05,
    published: Published = False,
    n_groups: Groups = None,
    grouping: Grouping = "quantile",
    pi0_lambda: Lambda = 0.5,
    epsilon: Epsilon = 1.0,
    tuning: Tuning = "fixed",
    variant: Variant = "adaptive-step-up",
    threads: Threads = None,
) -> Result:
    """Select discoveries from discrete tests, using which p-values each could have given.

    Parameters
    ----------
    tests
        From `binomial_test`, `fisher_test` or `negative_binomial_test`, or ``DiscreteTests(pvalues, supports)``.
    method
        ``"weighted"`` [1]_ groups similar tests and favours the groups that are rich in effects. ``"generalized"``
        [1]_ is BH with an estimate of the share of true nulls. ``"discrete-bh"`` [2]_ is proved for independent tests.
    alpha
        The false discovery rate to hold.
    published
        Run [1]_ without guards. A group can then lose what BH finds, or be rejected whole.
    n_groups
        By default one per 500 tests, at most 10; as published 3, or 5 for the negative binomial test.
    grouping
        ``"quantile"`` cuts at quantiles of the number of possible outcomes (as published, of the total count).
        ``"divergence"`` runs Algorithm 1 of [1]_ on the null distributions, and ``"distance"`` on those numbers.
    pi0_lambda, epsilon, tuning
        The generalized estimator's lambda and epsilon; ``tuning="bootstrap"`` chooses both. Epsilon 0 is Storey's.
    variant
        Which of the four procedures of [2]_. The step-up ones' q-values depend on alpha.

    Returns
    -------
    Result
        The test's effects, ``pvalue``, ``direction``, for the weighted method ``group`` and ``weight``, then
        ``qvalue`` and ``discovery``.

    References
    ----------
    .. [1] Chen and Doerge, A weighted FDR procedure under discrete and heterogeneous null distributions.
    .. [2] Döhler, Durand and Roquain (2018), Electronic Journal of Statistics 12, 1867-1900.

    Examples
    --------
    >>> import fdrplug as fp
    >>> tests = fp.binomial_test([7, 1, 0, 2, 1], [0, 1, 1, 1, 0])
    >>> fp.adjust(tests.pvalues).n_discoveries, fp.discrete_fdr(tests).n_discoveries
    (0, 1)
    """
    if not isinstance(tests, DiscreteTests):
        raise InputError(
            Function("discrete_fdr"),
            " needs each p-value's null support. Pass the result of fp.binomial_test, fp.fisher_test or "
            "fp.negative_binomial_test, or fp.DiscreteTests(pvalues, supports). For p-values alone use ",
            Function("adjust"),
            ".",
            code="no-support",
        )
    if tests._counts.size == 0:
        raise InputError(
            "No feature can be tested: none has the counts that the test needs. Check the columns.",
            code="nothing-to-test",
        )
    if method == "discrete-bh":
        return _discrete_bh(tests, alpha, variant)
    if tuning == "bootstrap":
        pi0_lambda, epsilon = bootstrap_tuning(tests)
    tally = Tally.of(tests, pi0_lambda)
    if method == "generalized":
        fit = weighted.generalized(tests, tally, epsilon, published=published)
        result = _result(
            "Generalized FDR",
            tests,
            alpha,
            {"qvalue": fit.qvalues},
            _MEASURED,
            Record(sentences=_cited("generalized", published)),
        )
        pi0 = fit.pi0[0]
    else:
        result, fit = _weighted(tests, alpha, tally, epsilon, n_groups, grouping, published)
        pi0 = np.average(fit.pi0, weights=[group["size"] for group in result.summary["groups"]])
    return amend(
        result,
        guarantee=_PUBLISHED if published else None,
        summary={"pi0": pi0, "lambda": pi0_lambda, "epsilon": epsilon},
        warnings=_published_warnings(fit) + _tuning_warnings(tuning),
    )


def _result(
    name: str, tests: DiscreteTests, alpha: float, columns: dict[str, Any], guarantee: str, record: Record
) -> Result:
    about = tests._about
    if about.summary.get("dispersion") == "estimated":
        guarantee = guarantee.removesuffix(".") + "; with estimated dispersions the null model is approximate."
    return make_result(
        name,
        tests._columns() | columns,
        index=tests._index,
        alpha=alpha,
        guarantee=guarantee,
        record=replace(record, sentences=[*about.steps, *record.sentences]),
        warnings=about.warnings,
        notes=about.notes,
        summary={"test": about.test, **about.summary},
    )


def _discrete_bh(tests: DiscreteTests, alpha: float, variant: str) -> Result:
    adaptive, up = variant.startswith("adaptive"), variant.endswith("up")
    qvalues = discrete_bh(tests._pvalues, tests._nulls, tests._counts, adaptive, step_up_at=alpha if up else None)
    cited = [f"P-values were adjusted by the discrete Benjamini-Hochberg procedure ({variant}) [[discrete-bh]]."]
    record = StepUpRecord(tests._nulls, tests._counts, adaptive, sentences=cited) if up else Record(sentences=cited)
    guarantee = f"{_FDR}, proved for independent tests whose null model holds."
    return _result(f"Discrete BH ({variant})", tests, alpha, {"qvalue": qvalues}, guarantee, record)


def _weighted(
    tests: DiscreteTests, alpha: float, tally: Tally, epsilon: float, n_groups: int | None, how: str, published: bool
) -> tuple[Result, weighted.Fit]:
    nulls, counts = tests._nulls, tests._counts
    by_total = published and tests._about.test != "given"
    values = nulls.totals if by_total else nulls.outcomes
    if n_groups is None and published:
        n_groups = 5 if "dispersion" in tests._about.summary else 3
    n_groups = n_groups or int(np.clip(counts.sum() // _TESTS_PER_GROUP, 1, _MOST_GROUPS))
    if how == "divergence":
        groups = group_by.by_divergence(nulls, counts, n_groups)
    else:
        groups = (group_by.by_quantiles if how == "quantile" else group_by.by_distance)(values, counts, n_groups)
    fit = (weighted.published_weighted if published else weighted.guarded_weighted)(tests, tally, groups, epsilon)

    sizes = np.bincount(groups, counts).astype(np.int64)
    variable = "total count" if by_total else "possible outcomes"
    found = GroupWeights(variable, sizes, *_ranges(values, groups), fit.pi0, fit.weights)
    record = weighted.WeightedRecord(found, sentences=_cited("weighted", published))
    columns = {
        "group": np.append(groups + 1, 0).astype(np.int16)[tests._null_of],
        "weight": np.append(fit.weights[groups], np.nan)[tests._null_of],
        "qvalue": fit.qvalues,
    }
    rows = zip(sizes, found.lowest, found.highest, fit.pi0, fit.weights, strict=True)
    listed = [dict(zip(("size", "lowest", "highest", "pi0", "weight"), row, strict=True)) for row in rows]
    result = _result("Weighted FDR", tests, alpha, columns, _MEASURED, record)
    text = f"The tests are alike enough to form only {sizes.size} of {n_groups} groups."
    fewer = [Message(text, code="fewer-groups")] * (sizes.size < n_groups)
    return amend(result, summary={"groups": listed, "grouped_by": variable}, notes=fewer), fit


def _cited(procedure: str, published: bool) -> list[str]:
    guards = ", with fdrplug's guards on the estimated share of nulls" * (not published)
    return [f"P-values were adjusted by the {procedure} FDR procedure for discrete tests [[weighted]]{guards}."]


def _ranges(values: Floats, groups: Ints) -> tuple[Floats, Floats]:
    lowest, highest = np.full(groups.max() + 1, np.inf), np.zeros(groups.max() + 1)
    np.minimum.at(lowest, groups, values)
    np.maximum.at(highest, groups, values)
    return lowest, highest


def _published_warnings(fit: weighted.Fit) -> list[Message]:
    if (fit.pi0 > 0).all():
        return []
    return [
        Message(
            "The share of true nulls is estimated at 0 for some tests, so the published procedure reports all of "
            "them, whatever their p-values. Leave out ",
            Parameter("published"),
            ".",
            code="pi0-of-zero",
        )
    ]


def _tuning_warnings(tuning: str) -> list[Message]:
    if tuning == "fixed":
        return []
    return [
        Message(
            "Bootstrap tuning aims at the lowest of many estimates of the share of true nulls, so it can run low and "
            "the error rate can be above alpha. Use ",
            Parameter("tuning", "fixed"),
            ".",
            code="bootstrap-tuning",
        )
    ]
