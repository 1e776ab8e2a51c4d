"""Independent hypothesis weighting."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message
from fdrplug._core.options import Alpha, Option, Seed, Threads
from fdrplug._core.record import Record, Revision, Summary
from fdrplug._core.result import Result, make_result
from fdrplug._core.threads import run_chunks
from fdrplug._stats.covariates.columns import read_tests
from fdrplug._stats.covariates.profiles import profiles
from fdrplug._stats.covariates.scales import Codes, mid_ranks, totals
from fdrplug._stats.covariates.study import CHUNK, Study, covariates_phrase, fold_hashes, study_in_memory
from fdrplug._stats.fdr.pvalues import bh_qvalues, count_tested
from fdrplug._stats.fdr.symmetry import find_asymmetry
from fdrplug.methods.adjust import FEW_TESTS, few_tests_warning, total_tests
from fdrplug.methods.ihw_weights import CELLS, FOLDS, cells_of, fold_weights

Bins = Annotated[
    int | None,
    Option(
        "Bins",
        "For a numeric covariate. One per 1,500 tests, up to 40, unless set.",
        at_least=1,
        at_most=64,
        advanced=True,
    ),
]
Categorical = Annotated[bool, Option("Categorical", "The covariate's numbers are labels of groups.", advanced=True)]

_TESTS_PER_BIN, _MOST_BINS = 1500, 40
_MOST_CATEGORIES, _SMALLEST_CATEGORY = 200, 100
_GUARANTEE = (
    "The false discovery rate over all tests is at most {alpha}, asymptotically, for independent or weakly dependent "
    "tests whose p-values are valid at every value of the covariate."
)


@dataclass(frozen=True)
class IhwRecord(Record):
    """Each code's bin, of which the first `linked` are ordered; p-values counted by fold, inner fold, bin and cell.

    `weights` has a row per fold and a column per bin.
    """

    study: Study
    codes: Codes
    bin_of: NDArray[np.intp]
    linked: int
    counts: Floats
    alpha: float
    weights: Floats

    @property
    def refits(self) -> bool:
        return True

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        record = replace(self, alpha=alpha, weights=fold_weights(self.counts, self.linked, alpha, self.study.unsplit))
        return Revision(record.columns(np.ascontiguousarray(table["pvalue"].to_numpy())), record.estimates(), record)

    def columns(self, pvalues: Floats) -> dict[str, Any]:
        """Run BH on p / weight."""
        weights = np.empty(pvalues.size)

        def weigh(start: int, stop: int) -> None:
            hashes = fold_hashes(pvalues, self.codes, self.study.seed, start, stop)
            weights[start:stop] = self.weights[_folds(hashes) // FOLDS, _bins(self.bin_of, self.codes[:, start:stop])]

        run_chunks(weigh, pvalues.size, CHUNK, label="Weighing the tests")
        weights[np.isnan(pvalues)] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            qvalues = bh_qvalues(np.where(pvalues == 0, 0.0, pvalues / weights))
        return {"weight": weights, "qvalue": qvalues, "discovery": qvalues <= self.alpha}

    def estimates(self) -> dict[str, Any]:
        names = [scale.name for scale in self.study.scales]
        return {"covariates": names, "covariates_used": bool(np.ptp(self.weights) > 0), "n_bins": self.weights.shape[1]}

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        using = covariates_phrase(self.study, used=bool(np.ptp(self.weights) > 0))
        return [f"P-values were adjusted by independent hypothesis weighting [[ihw]]{using}"]

    def profiles(self) -> dict[str, pd.DataFrame]:
        """Return `explore_covariates`' table, with the mean ``weight`` and each fold's (``weight_1``, ...) along it."""
        by_fold = self.weights[:, _bins(self.bin_of, self.study.subset.codes)]
        means = {"weight": by_fold.mean(axis=0)} | {f"weight_{fold + 1}": by_fold[fold] for fold in range(FOLDS)}
        return profiles(self.study.scales, self.study.subset, self.alpha, means)


@analysis("ihw")
def ihw(
    pvalues: ArrayLike,
    covariates: Any,
    *,
    alpha: Alpha = 0.05,
    categorical: Categorical = False,
    n_bins: Bins = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Select discoveries by weighted BH, with weights learned from one covariate [1]_.

    Parameters
    ----------
    pvalues
        One per test. A NaN keeps its row and does not count as a test. They may be conservative or discrete.
    covariates
        One number or category per test, which says nothing about the p-value of a null test. Missing values form a
        bin of their own.
    alpha
        The false discovery rate to hold. The weights depend on it, so `Result.at` fits again.
    categorical
        Take numbers as labels. Text, booleans and pandas categoricals always are.
    n_bins
        How many bins of equal size a numeric covariate is cut into. Equal values share a bin.
    seed
        Chooses the folds. The order of the rows does not.

    Returns
    -------
    Result
        Columns ``pvalue``, ``weight``, ``qvalue`` and ``discovery``.

    References
    ----------
    .. [1] Ignatiadis, Klaus, Zaugg and Huber (2016), Nature Methods 13, 577-580.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.adafdr()
    >>> list(fp.ihw(data.pvalues, data.covariates).table)
    ['pvalue', 'weight', 'qvalue', 'discovery']
    """
    values, columns, index = read_tests(pvalues, covariates, categorical)
    if len(columns) > 1:
        raise InputError(
            f"IHW takes one covariate, but there are {len(columns)}. Choose one, or use ",
            Function("adafdr"),
            ".",
            code="covariate-count",
        )
    tested = total_tests(count_tested(values), None)
    study, codes = study_in_memory(values, columns, seed, keep_leaks=False)
    bin_of, linked = _binning(study, n_bins or min(max(tested // _TESTS_PER_BIN, 1), _MOST_BINS))
    counts = _counts(values, codes, bin_of, seed)
    record = IhwRecord(study, codes, bin_of, linked, counts, alpha, fold_weights(counts, linked, alpha, study.unsplit))
    warnings, notes = [*study.warnings, *([few_tests_warning(tested)] if tested < FEW_TESTS else [])], [*study.notes]
    if (asymmetry := find_asymmetry(study.histogram)) and asymmetry.fault in ("filtered", "gap"):
        text = f"{asymmetry.finding} The error rate may be far above alpha. Give every test, or give "
        advice = Function("adafdr"), " or ", Function("adjust"), " the number of tests that were run."
        warnings.append(Message(text, *advice, code="filtered-table"))
    if study.scales and not bin_of.any():
        notes.append(
            Message("There are too few tests to fill two bins of the covariate, so this is BH.", code="plain-bh")
        )
    return make_result(
        "IHW",
        {"pvalue": values, **record.columns(values)},
        index=index,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=record,
        warnings=warnings,
        notes=notes,
        summary=record.estimates(),
    )


def _binning(study: Study, wanted: int) -> tuple[NDArray[np.intp], int]:
    """Return each code's bin, and how many of the bins are ordered. Small categories share a bin."""
    if not study.scales:
        return np.zeros(1, np.intp), 1
    scale = study.scales[0]
    mass = totals(study.subset.codes[0], study.subset.weights, scale.size)
    if scale.labels is None:
        groups = np.append(np.minimum(mid_ranks(mass[:-1]) * wanted, wanted - 1).astype(np.intp), wanted)
        if mass[-1] < _SMALLEST_CATEGORY:  # too few to learn from: they go with the middle
            groups[-1] = groups[np.searchsorted(np.cumsum(mass), mass[:-1].sum() / 2)]
    else:
        place = np.argsort(np.argsort(-mass, kind="stable"))
        groups = np.where((mass >= _SMALLEST_CATEGORY) & (place < _MOST_CATEGORIES), np.arange(mass.size), mass.size)
    filled = np.unique(groups[mass > 0])
    bin_of = np.minimum(np.searchsorted(filled, groups), filled.size - 1)
    return bin_of, int(np.count_nonzero(filled < wanted)) if scale.labels is None else 0


def _counts(pvalues: Floats, codes: Codes, bin_of: NDArray[np.intp], seed: int) -> Floats:
    bins = int(bin_of.max()) + 1
    counts = np.zeros(FOLDS * FOLDS * bins * CELLS)
    for start in range(0, pvalues.size, 8 * CHUNK):
        part = pvalues[start : start + 8 * CHUNK]
        folds = _folds(fold_hashes(pvalues, codes, seed, start, start + part.size))
        places = (folds * bins + _bins(bin_of, codes[:, start : start + part.size])) * CELLS + cells_of(part)
        counts += np.bincount(places[~np.isnan(part)], minlength=counts.size)
    return counts.reshape(FOLDS, FOLDS, bins, CELLS)


def _folds(hashes: NDArray[np.uint64]) -> NDArray[np.int64]:
    """Return the fold times five plus the inner fold."""
    return ((hashes >> np.uint64(32)).view(np.int64) * FOLDS**2) >> 32


def _bins(bin_of: NDArray[np.intp], codes: Codes) -> NDArray[np.intp]:
    return bin_of[codes[0]] if len(codes) else np.zeros(codes.shape[1], np.intp)
