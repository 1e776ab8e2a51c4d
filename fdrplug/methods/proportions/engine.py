"""From successes, totals and a model to one Result for each hypothesis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.record import Record, Summary
from fdrplug._core.result import Result, make_result
from fdrplug._core.threads import run_chunks
from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.shrinkage import directions
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX
from fdrplug.methods.proportions.reads import Reads
from fdrplug.methods.proportions.sites import FEWEST_READS, SiteFits, SiteTest
from fdrplug.methods.proportions.weights import FULL_WEIGHT, weighted_qvalues

_GUARANTEE = (
    "The false discovery rate over all tested rows is about {alpha} or less if the samples are independent and the "
    "design describes them; this is measured on real replicates, not proved. It does not hold for regions or genes "
    "that are made from the list afterwards."
)
_TEACHING_SITES = 20_000
_BLOCK = 250_000  # values
_VERY_DISPERSED, _MOST_VARIANTS = 0.3, 0.05
_FEW_DF, _FEW_DECIDING, _NOISIER = 3, 5, 1.25


@dataclass(frozen=True, eq=False)
class ProportionsRecord(Record):
    hypothesis: Hypothesis
    model: Model
    reads: Reads | None
    """None if they are huge."""

    def effect_columns(self) -> list[str] | None:
        return [f"difference_{name}" for name in names] if len(names := self.hypothesis.effects) > 1 else None

    def sample_values(self) -> SampleValues:
        names, reads = [str(name) for name in self.model.sheet.index], self.reads
        groups = self.hypothesis.labels or ["All"] * len(names)
        return SampleValues(
            names, groups, lambda: None if reads is None else reads.rates(), self.model, unit="Proportion"
        )

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        return [
            "At each site, differences in proportion were estimated by weighted regression in the samples that had "
            "reads, and tested by a score statistic with a beta-binomial variance, around means that were fitted on "
            "the arcsine scale [[dss]].",
            "The p-value was corrected for skewness, averaged over the site's plausible dispersions "
            "[[partially-bayes]], whose distribution was estimated from sites of a like mean, and raised by the chance "
            "that a genetic variant follows the groups.",
            f"Sites with fewer than {FEWEST_READS} reads of the rarer kind were set aside, those with fewer than "
            f"{FULL_WEIGHT} were given less weight, each level of the mean was weighted by its share of small "
            "p-values among other sites [[ihw]], and the p-values were turned into q-values [[storey]].",
        ]


def compare_proportions(reads: Reads, model: Model, *, index: pd.Index, alpha: float) -> list[Result]:
    """Test every hypothesis of the model."""
    some = reads.block(reads.spaced(_TEACHING_SITES))
    kept = reads if len(reads) * len(model.matrix) <= LARGEST_STORED_MATRIX else None
    results, df = [], model.matrix.shape[0] - model.matrix.shape[1]
    for hypothesis in model.hypotheses:
        test = SiteTest.of(model.matrix, hypothesis.contrasts, some[1]).taught_by(*some)
        columns, n_rarer, strata = _columns(reads, test, hypothesis.effects)
        columns["qvalue"], pi0 = weighted_qvalues(columns["pvalue"], n_rarer, strata)
        results.append(
            make_result(
                "compare",
                columns,
                index=index,
                alpha=alpha,
                guarantee=_GUARANTEE,
                record=ProportionsRecord(hypothesis, model, kept),
                warnings=design_warnings(model, hypothesis, test.inflation),
                notes=_untested_notes(np.isnan(columns["pvalue"]), n_rarer),
                summary={
                    "score": "-log10 p-value",
                    "statistic": "z" if len(hypothesis.effects) == 1 else "F",
                    "residual_df": df,
                    "pi0": pi0,
                    "mean_dispersion": test.typical,
                    "noise_ratio": test.inflation,
                },
            )
        )
    return results


def design_warnings(model: Model, hypothesis: Hypothesis, inflation: float) -> list[Message]:
    """Warn of designs in which chance differences between samples line up with what is tested too often."""
    warnings, solver = [], np.linalg.pinv(model.matrix)
    if (df := model.matrix.shape[0] - model.matrix.shape[1]) <= _FEW_DF:
        text = (
            f"The design leaves only {df} degree{'s' * (df > 1)} of freedom to judge the noise by, so chance "
            "differences between samples may be mistaken for an effect. More replicates mend this."
        )
        warnings.append(Message(text, code="few-replicates"))
    counts = np.abs(hypothesis.contrasts @ solver).max(axis=0) > 1e-8
    if (alone := counts & ((model.matrix * solver.T).sum(axis=1) > 1 - 1e-8)).any():
        named = ", ".join(repr(str(name)) for name in model.sheet.index[alone])
        text = f"The test rests on {named} without a replicate. Whatever is odd about such a sample may be mistaken "
        warnings.append(Message(text, "for an effect.", code="no-replicate"))
    shares = ((hypothesis.contrasts @ solver) ** 2).sum(axis=0)
    if (n_deciding := shares.sum() ** 2 / (shares**2).sum()) <= _FEW_DECIDING and len(shares) >= 4 * n_deciding:
        text = (
            "A few samples stand against many, so one of them that strays far may be mistaken for an effect, and the "
            "FDR can be above alpha. Groups of equal size mend this."
        )
        warnings.append(Message(text, code="lopsided-groups"))
    if inflation > _NOISIER:
        text = (
            f"The samples that decide the test, such as those of a small group, vary {inflation:.2g} times as much as "
            "all do. That was allowed for on average, but not for each feature, so the FDR can be above alpha. "
            "Groups of equal size mend this."
        )
        warnings.append(Message(text, code="unequal-noise"))
    return warnings


def _columns(reads: Reads, test: SiteTest, effects: tuple[str, ...]) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """Return the table up to its q-values, the reads of the rarer kind as far as they add weight, and the strata."""
    names = ["difference", "stderr"] if len(effects) == 1 else [f"difference_{name}" for name in effects]
    columns: dict[str, Any] = {"mean": np.empty(len(reads)), "n_samples": np.empty(len(reads), np.int32)}
    columns |= {name: np.empty(len(reads)) for name in (*names, "dispersion", "stat", "pvalue")}
    n_rarer, strata = np.empty(len(reads), np.uint8), np.empty(len(reads), np.int8)

    def work(start: int, stop: int) -> None:
        successes, totals = reads.block(sites := slice(start, stop))
        fits = test.fit(successes, totals)
        pvalues, dispersions, stat = test.evidence(fits)
        pvalues, sizes = np.minimum(pvalues + _chance_of_variant(test, fits, totals), 1), [*fits.effects]
        if len(effects) == 1:
            sizes.append(fits.stderr(dispersions))
        for column, values in zip(
            columns.values(), (fits.mean, fits.n_covered, *sizes, dispersions, stat, pvalues), strict=True
        ):
            column[sites] = values
        n_rarer[sites], strata[sites] = np.minimum(fits.n_rarer, FULL_WEIGHT), fits.strata

    run_chunks(work, len(reads), max(_BLOCK // len(reads.totals), 1), label="Testing")
    if len(effects) == 1:
        columns["direction"] = directions(columns["difference"])
    return columns | {"score": 0.0 - np.log10(columns["pvalue"])}, n_rarer, strata


def _chance_of_variant(test: SiteTest, fits: SiteFits, totals: Floats) -> Floats:
    """Return the chance that a site is a genetic variant whose carriers happen to be one group.

    Its samples then agree closely within the groups, so the beta-binomial takes it for a site of little dispersion.
    The other variants show as the very dispersed sites. A site whose groups differ far less than that is none of them.
    """
    from scipy.special import ndtr

    weight = np.nansum(totals / (1 + (totals - 1) * test.typical), axis=0)
    is_as_wide = ndtr(np.sqrt(fits.statistic) - np.sqrt(_VERY_DISPERSED * weight))
    variants = np.minimum(test.priors[:, test.dispersions >= _VERY_DISPERSED].sum(axis=1), _MOST_VARIANTS)
    follows = np.exp2(-2 - np.maximum(fits.n_covered - test.design.shape[1], 1))
    return np.asarray(variants[fits.strata] * is_as_wide * follows)


def _untested_notes(is_untested: np.ndarray, n_rarer: np.ndarray) -> list[Message]:
    n_sparse = int(np.count_nonzero(n_rarer < FEWEST_READS))
    reasons = {
        "sparse-features": (f"had under {FEWEST_READS} reads of the rarer kind in all samples together", n_sparse),
        "one-sided-features": ("had reads in too few samples", int(np.count_nonzero(is_untested)) - n_sparse),
    }
    return [
        Message(
            f"{count:,} site{'s' * (count > 1)} {reason}, and {'were' if count > 1 else 'was'} not tested.", code=code
        )
        for code, (reason, count) in reasons.items()
        if count
    ]
