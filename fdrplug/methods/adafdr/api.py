"""``fp.adafdr`` and ``fp.explore_covariates``."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.options import Alpha, NTests, Option, Published, Seed, Threads, option_spec
from fdrplug._core.result import Result, make_result
from fdrplug._stats.covariates.columns import read_tests
from fdrplug._stats.covariates.profiles import profiles
from fdrplug._stats.covariates.study import study_in_memory
from fdrplug._stats.fdr.pvalues import count_tested
from fdrplug.methods.adafdr.plan import Settings
from fdrplug.methods.adafdr.record import run
from fdrplug.methods.adafdr.wording import wording
from fdrplug.methods.adjust import total_tests

Fast = Annotated[bool, Option("Fast mode", "Stop at the first estimate of the threshold, without optimising it.")]
Mirror = Annotated[
    Literal["auto", "narrow", "wide"],
    Option(
        "Mirror estimate",
        "'narrow' is the paper's and needs very many discoveries; 'wide' counts all p-values above one half.",
        advanced=True,
    ),
]


@analysis("adafdr")
def adafdr(
    pvalues: ArrayLike,
    covariates: Any,
    *,
    alpha: Alpha = 0.05,
    fast: Fast = False,
    published: Published = False,
    categorical: Sequence[str | int] | str | bool = (),
    n_tests: NTests = None,
    mirror: Mirror = "auto",
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Select discoveries with a p-value threshold learned from covariates [1]_.

    Parameters
    ----------
    pvalues
        One per test. A NaN keeps its row and does not count as a test. For a Dask Series, see `dask_table`.
    covariates
        One row per test and a column per covariate, or a mapping of names to columns. A covariate must say nothing
        about the p-value of a null test: mean expression will do, a fold change will not. Text, booleans and pandas
        categoricals are categories. Of numbers only the order matters. Missing values form a category.
    alpha
        The false discovery rate to hold. The fit depends on it, so `Result.at` fits again.
    fast
        Use the EM estimate of the threshold and skip its optimisation.
    published
        The paper's procedure: one split, and a mirror estimate without the "+ 1".
    categorical
        The names or positions of covariates whose numbers are labels, or True for all.
    n_tests
        The number of tests that were run, if only the smallest and the largest p-values are given.
    mirror
        How false discoveries are estimated. ``"narrow"`` counts p-values within their threshold of 1, plus 1 in each
        fold. ``"wide"`` counts twice the threshold of each p-value above one half, which is less noisy. ``"auto"`` is
        narrow where that would count 2,000 points or more and the null p-values look symmetric.
    seed
        Chooses the folds. The order of the rows does not.

    Returns
    -------
    Result
        Columns ``pvalue``, ``threshold``, ``qvalue`` and ``discovery``, which means ``pvalue <= threshold``.

    References
    ----------
    .. [1] Zhang, Xia and Zou (2019), Nature Communications 10, 3433.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.adafdr()
    >>> fp.adafdr(data.pvalues, data.covariates).n_discoveries > fp.adjust(data.pvalues).n_discoveries
    True
    """
    values, columns, index = read_tests(pvalues, covariates, categorical)
    total_tests(count_tested(values), n_tests)
    study, codes = study_in_memory(values, columns, seed, keep_leaks=published)
    table, summary, record = run(values, codes, study, Settings(alpha, fast, published, mirror, n_tests))
    words = wording(study, record.plan, record.shape, record.settings)
    return make_result(
        columns={"pvalue": values, **table}, index=index, alpha=alpha, record=record, summary=summary, **words
    )


def explore_covariates(
    pvalues: ArrayLike,
    covariates: Any,
    *,
    alpha: Alpha = 0.05,
    categorical: Sequence[str | int] | str | bool = (),
) -> dict[str, pd.DataFrame]:
    """Show where along each covariate the nulls and the signals lie. The arguments are those of `adafdr`.

    Returns
    -------
    dict
        A table for each covariate that varies, with a row per category, most enriched first, or per fiftieth of the
        tests. ``null`` is the row's share of the tests with p >= 0.75 and ``alternative`` its share of BH's
        discoveries; for numbers both are smoothed. ``enrichment`` is their ratio.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.adafdr()
    >>> list(fp.explore_covariates(data.pvalues, data.covariates)["x1"])
    ['value', 'quantile', 'n_tests', 'null', 'alternative', 'enrichment']
    """
    alpha = option_spec("alpha", Alpha).check(alpha)
    values, columns, _ = read_tests(pvalues, covariates, categorical)
    total_tests(count_tested(values), None)
    study = study_in_memory(values, columns, 0, keep_leaks=True)[0]
    return profiles(study.scales, study.subset, alpha, {})
