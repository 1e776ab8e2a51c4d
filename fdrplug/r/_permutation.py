"""Clipper as an add-on, and the audit: the user's own analysis on the true labels and on permuted ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from fdrplug._core.errors import GuaranteeWarning, InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.options import Alpha, Seed, option_specs
from fdrplug._core.progress import progress
from fdrplug._core.record import percent
from fdrplug._core.result import Result, amend
from fdrplug._design.design import two_sides
from fdrplug._design.groups import Codes, Flags, block_codes
from fdrplug.io.rds.design import Choice
from fdrplug.methods.addon import with_tool_columns
from fdrplug.methods.addon.comparison import AddonRecord
from fdrplug.methods.addon.permutation import compete, few_splits_warnings
from fdrplug.methods.addon.tool_test import tool_test
from fdrplug.methods.clipper.splits import count_splits, list_splits
from fdrplug.r._engines import FIXED_PRIOR_ENGINES, Engine, NPermutations, Rerun, prepare_rerun
from fdrplug.r._objects import ObjectName

USUAL_PERMUTATIONS = 24  # the fewest with which a lone discovery can pass alpha 0.05

_ENGINE_NAMES = {
    "deseq2": "DESeq2",
    "edger-ql": "edgeR's quasi-likelihood test",
    "edger-lrt": "edgeR's likelihood ratio test",
    "edger-exact": "edgeR's exact test",
}


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """How many genes an engine calls on permuted labels. Row 0 of `table` is the true labels.

    Its columns are the ``treatment`` samples, the labels' ``correlation`` with the true ones, and ``n_called``.
    """

    engine: str
    comparison: str
    alpha: float
    table: pd.DataFrame

    @property
    def n_called(self) -> int:
        """The genes called on the true labels."""
        return int(self.table["n_called"].iloc[0])

    @property
    def n_called_permuted(self) -> np.ndarray:
        """The genes called on each permutation."""
        return self.table["n_called"].to_numpy(copy=True)[1:]

    def __repr__(self) -> str:
        called = self.n_called_permuted
        engine = _ENGINE_NAMES.get(self.engine, self.engine)
        return (
            f"At {percent(self.alpha)}, {engine} calls {self.n_called:,} genes for {self.comparison}. On permuted "
            f"labels, where there should be none, it calls some in {np.count_nonzero(called)} of {called.size} runs "
            f"(median {np.median(called):,g}, most {called.max():,})."
        )


def audit(
    data: Any,
    *,
    coef: str | int | None = None,
    contrast: Sequence[str] | None = None,
    alpha: Alpha = 0.05,
    engine: Engine = "auto",
    n_permutations: NPermutations = "auto",
    object_name: ObjectName = None,
    seed: Seed = 0,
) -> Audit:
    """Count the genes that your own analysis calls when the labels are permuted within blocks.

    A sound engine calls any in only about `alpha` of the runs. Many calls point to an outlier, a batch that the design
    lacks, or a model that does not fit. Labels that correlate with the true ones keep some real signal.

    Parameters
    ----------
    data
        A DESeqDataSet, DGEList, DGEGLM or EList, live in rpy2 or in an .rds or .RData file. Its design gives the
        blocks, and its normalisation is kept.
    coef, contrast
        The two groups: a coefficient, or ``(factor, treatment, control)``.
    engine
        ``"auto"`` is DESeq2 for a DESeqDataSet, the fit's own test for a DGEGLM, edgeR's quasi-likelihood test for a
        DGEList, and limma for an EList, with voom if voom made it.
    n_permutations
        By default all, or 24 drawn by `seed`. Each takes as long as your own analysis did.
    """
    given = {"alpha": alpha, "engine": engine, "n_permutations": n_permutations, "seed": seed}
    alpha, engine, n_permutations, seed = (option_specs(audit)[name].check(value) for name, value in given.items())
    rerun = prepare_rerun(data, Choice.checked(coef, contrast), object_name, engine)
    splits, blocks, _ = _splits_of(rerun, n_permutations, seed)
    adjusted = _by_split(lambda split: rerun(split).values("adjusted"), splits)
    centred = splits - np.array([splits[0, blocks == block].mean() for block in blocks])
    columns = {
        "treatment": [", ".join(np.array(rerun.samples)[split]) for split in splits],
        "correlation": centred @ centred[0] / (centred[0] @ centred[0]),
        "n_called": (adjusted <= alpha).sum(axis=0),
    }
    for doubt in rerun.groups.warnings:
        warn(GuaranteeWarning(doubt), stacklevel=2)
    return Audit(rerun.engine, rerun.groups.title, alpha, pd.DataFrame(columns).rename_axis("permutation"))


def permutation_result(
    data: Any, choice: Choice, object_name: str | None, engine: str, n_permutations: int | str, alpha: float, seed: int
) -> Result:
    """Let each gene's p-value compete with its p-values on permuted labels."""
    rerun = prepare_rerun(data, choice, object_name, engine)
    splits, _, available = _splits_of(rerun, n_permutations, seed)
    groups, true = rerun.groups, rerun.true
    warnings = [*groups.warnings, *few_splits_warnings(len(splits), available)]
    if groups.numeric:
        warnings.append(
            Message(
                f"Labels were permuted without regard to the numeric {listing(groups.numeric)}, which is sound only if "
                "it is unrelated to the condition.",
                code="numeric-covariate-ignored",
            )
        )
    own, pvalues = true.table[true.roles["pvalue"]].to_numpy(dtype=np.float64), _by_split(rerun.pvalues, splits)
    pvalues[np.isnan(own), 0] = np.nan  # as DESeq2 leaves a gene with an outlier
    result = amend(
        compete(pvalues, alpha, one_prior=rerun.engine in FIXED_PRIOR_ENGINES),
        columns={"pvalue": own},
        warnings=warnings,
        notes=groups.block_note(),
        summary={"addon_method": "permutation", "engine": rerun.engine},
    )
    hypothesis = tool_test(true, own)
    result = amend(result, notes=hypothesis.notes())
    result = with_tool_columns(result, AddonRecord(result._record, true, same_test=True), hypothesis, {})
    n_blocks = len(set(groups.blocks[groups.is_treatment | groups.is_control])) * bool(groups.others.shape[1])
    sizes = two_sides([int(groups.is_treatment.sum()), int(groups.is_control.sum())], n_blocks)
    return amend(result, summary={"compared": f"{groups.title}: {sizes}"})


def _splits_of(rerun: Rerun, n_permutations: int | str, seed: int) -> tuple[Flags, Codes, int]:
    """Return the splits to run, the true one first, the samples' blocks, and how many splits there are."""
    is_treatment = rerun.groups.is_treatment[rerun.compared]
    blocks = block_codes(rerun.groups.blocks[rerun.compared].tolist(), is_treatment)
    if (available := count_splits(is_treatment, blocks)) < 2:
        raise InputError(
            "The design leaves no other way to label the samples. Permutation needs more replicates.",
            code="too-few-replicates",
        )
    most = 1 + (USUAL_PERMUTATIONS if n_permutations == "auto" else int(n_permutations))
    return list_splits(is_treatment, blocks, most=most, seed=seed), blocks, available


def _by_split(run: Callable[[Flags], Any], splits: Flags) -> Floats:
    """Return genes by splits."""
    columns = []
    with progress("Fitting in R", len(splits)) as advance:
        for split in splits:
            columns.append(run(split))
            advance(1)
    return np.column_stack(columns)
