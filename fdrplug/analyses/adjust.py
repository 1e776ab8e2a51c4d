"""``fp.adjust``, and the second stage of a list of genes."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import match_rows
from fdrplug._core.messages import Function, Parameter
from fdrplug._core.options import Alpha, NTests, Threads
from fdrplug._core.result import Result, amend
from fdrplug._run.labels import feature_keys, level_labels, repeat_notes, rows_by_level
from fdrplug._run.lists import Family, adjusted, members_of, stack
from fdrplug._run.runner import FdrScope
from fdrplug._stats.fdr.pvalues import as_pvalues
from fdrplug.methods import adjust as classic
from fdrplug.methods.adjust import Method, NullShare, as_weights


@analysis("adjust")
def adjust(
    pvalues: ArrayLike,
    *,
    method: Method = "bh",
    alpha: Alpha = 0.05,
    n_tests: NTests = None,
    weights: ArrayLike | None = None,
    pi0: NullShare = "auto",
    feature_key: Any = None,
    within: Any = None,
    fdr_scope: FdrScope = "comparison",
    threads: Threads = None,
) -> Result:
    """Select discoveries from p-values.

    Parameters
    ----------
    pvalues
        One per test. A NaN keeps its row and does not count as a test. For a Dask Series, see `dask_table`.
    method
        ``"bh"`` [1]_ needs independence or positive dependence; ``"by"`` [2]_ needs neither; ``"storey"`` [3]_ gains
        on BH where many tests are true effects. ``"holm"`` and ``"bonferroni"`` control the family-wise error rate.
    alpha
        The error rate to hold.
    n_tests
        The number of tests that were run, in each level of `within`, if `pvalues` holds only the smallest.
    weights
        One non-negative number per test, chosen without seeing the p-values. They are scaled to average 1.
    pi0
        For Storey. ``"smoother"``, ``"bootstrap"`` and ``"half"`` (lambda = 0.5) are those of R's qvalue. ``"auto"``
        is the smoother, or below 1,000 tests and with weights the steadier lambda = 0.5 with 1 added to its count.
        An estimate that rests almost wholly on weak effects, which a hidden factor mimics, is replaced by 1.
    feature_key
        Each test's group, such as a transcript's gene: a list, or a Series or mapping that is matched by name. The
        groups are then selected, and the features are tested within the selected ones [4]_; see `second_stage`.
    within
        Each test's level in a stacked table, such as its cell type, given likewise; or a DataFrame of several columns.
    fdr_scope
        Whether the error rate holds in each level's list, or over all of them together.

    Returns
    -------
    Result
        Columns ``pvalue``, ``weight`` if given, ``qvalue`` (the adjusted p-value) and ``discovery``. With
        `feature_key` a row is a group, and also has ``n_features``, ``n_confirmed`` and ``best_feature``.

    References
    ----------
    .. [1] Benjamini and Hochberg (1995), JRSS B 57, 289-300.
    .. [2] Benjamini and Yekutieli (2001), Annals of Statistics 29, 1165-1188.
    .. [3] Storey and Tibshirani (2003), PNAS 100, 9440-9445.
    .. [4] Benjamini and Bogomolov (2014), JRSS B 76, 297-318.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.adjust([0.01, float("nan"), 0.04]).qvalues.tolist()
    [0.02, nan, 0.04]
    >>> fp.adjust([0.01, 0.5, 0.04], feature_key=["a", "a", "b"]).table["pvalue"].to_dict()
    {'a': 0.02, 'b': 0.04}
    """
    options: dict[str, Any] = {"method": method, "alpha": alpha, "pi0": pi0}
    if feature_key is None and within is None:
        result = classic.adjust(pvalues, weights=weights, n_tests=n_tests, **options)
        return amend(result, notes=repeat_notes(result._table.index))
    named = None
    if weights is not None:
        (pvalues, weights), named = match_rows(pvalues=pvalues, weights=weights)
    values, index = as_pvalues(pvalues)
    labelled = (each.index for each in (feature_key, within) if _labels_the_rows(each, values.size))
    index = next((each for each in (index, named, *labelled) if each is not None), pd.RangeIndex(values.size))
    weights = None if weights is None else as_weights(weights, values, index)
    keys = None if feature_key is None else feature_keys(feature_key, index)
    levels = None if within is None else level_labels(within, index)
    rows = {(): np.arange(values.size)} if levels is None else rows_by_level(levels)
    names = index.get_level_values(-1)
    families = {
        key: Family(
            values[own],
            partial(amend, index=index if levels is None else names[own]),
            n_tests,
            None if weights is None else weights[own],
            None if keys is None else keys.iloc[own],
        )
        for key, own in rows.items()
    }
    parts = adjusted(families, fdr_scope, **options)
    return parts[()] if levels is None else stack(parts, list(rows.values()), ["within"], levels.name, fdr_scope)


def _labels_the_rows(given: Any, size: int) -> bool:
    return isinstance(given, pd.Series | pd.DataFrame) and len(given) == size


def second_stage(result: Result) -> Result:
    """Return which features carry each selected group, after `adjust` or `addon` with ``feature_key``.

    Parameters
    ----------
    result
        The list of groups, at any alpha.

    Returns
    -------
    Result
        A row for each test, in the input's order, with its ``feature_key`` and its ``group_qvalue``. A feature is a
        discovery if its group is one, and it passes within the group at alpha times the share of groups selected.

    Examples
    --------
    >>> import fdrplug as fp
    >>> genes = fp.adjust([0.001, 0.5, 0.04, 0.9], feature_key=["a", "a", "b", "b"])
    >>> fp.second_stage(genes).discoveries.tolist()
    [True, False, False, False]
    """
    if not isinstance(result, Result) or (members := members_of(result)) is None:
        raise InputError(
            *("Only a result of ", Function("adjust"), " or ", Function("addon"), " with "),
            *(Parameter("feature_key"), " has a second stage."),
            code="no-second-stage",
        )
    made_by = {name: result._summary.get(name) for name in ("function", "inputs", "parameters", "seed")}
    return amend(members.result.at(result._summary["alpha"]), summary=made_by)
