"""The test of every set in one comparison."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import Record
from fdrplug._core.result import Result, make_result
from fdrplug._design.levels import Codes
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.gene_sets.collection import Collection
from fdrplug.methods.gene_sets.inflation import set_pvalues
from fdrplug.methods.gene_sets.matching import Matches
from fdrplug.methods.gene_sets.scores import Scores, score_genes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_LEADING = 25
_FEWEST_GENES = 20
_ENOUGH_DF = 4
_GUARANTEE = (
    "The false discovery rate over all tested sets is about {alpha} or less, also where a set's genes are correlated, "
    "if the samples are independent and the design describes them; this is measured on real replicates, not proved. "
    "A false set is one that moved no more in one direction than other genes of similar abundance."
)
_SENTENCES = (
    "Each gene set's mean standardised change was compared with that of genes of similar abundance, in a competitive "
    "test that allows for the correlation between the set's genes, as estimated from the residuals [[camera]].",
    "That estimate was moderated across sets of similar size [[partially-bayes]], and the sets' p-values were adjusted "
    "by the Benjamini-Hochberg procedure [[bh]].",
)


@dataclass(frozen=True, eq=False)
class Replicates:
    """What one comparison was made on."""

    values: Floats
    """The tested features by samples, scaled and logged."""
    rows: Codes
    """Where those features are in the result."""
    changes: Floats
    """Their log2 fold changes."""
    design: Floats
    contrast: Floats


@dataclass(frozen=True, eq=False)
class GeneSetRecord(Record):
    tested = "tested gene sets"

    def baseline(self) -> None:
        return None


def compete(
    data: Replicates, sets: Collection, matches: Matches, sizes: tuple[int, int | None], alpha: float
) -> Result:
    """Test the sets that have between these `sizes` of tested genes."""
    units = pd.factorize(matches.units[data.rows])[0]
    if (parts := np.bincount(units)).size < _FEWEST_GENES:
        raise InputError(
            f"A set is compared with the other genes, and {parts.size} are too few. Give them all.",
            code="too-few-features",
        )
    genes = score_genes(data.values, data.design, data.contrast, units)
    order = np.argsort(genes.ranking, kind="stable")
    place = np.full(matches.labels.size, -1)
    place[data.rows] = np.argsort(order)[units]
    members, labels = _membership(sets, matches, place)
    n_genes, in_stratum = np.diff(members.indptr), np.bincount(genes.strata)
    changes = np.bincount(units, np.nan_to_num(data.changes)) / parts
    changes = changes - (np.bincount(genes.strata, changes) / in_stratum)[genes.strata]
    squares = np.einsum("ij,ij->i", genes.residuals, genes.residuals)
    sums, change, apart = (members @ np.column_stack([genes.scores, changes, squares])[order]).T
    residuals, counts = members @ genes.residuals[order], members @ np.eye(in_stratum.size)[genes.strata[order]]
    weights = counts * (1 - counts / in_stratum)
    noise, spread = np.einsum("ij,j->i", weights, genes.noise), np.einsum("ij,j->i", weights, genes.spread)
    least, most = sizes[0], min(sizes[1] or order.size, order.size - sizes[0])
    rows = np.flatnonzero((n_genes >= least) & (n_genes <= most) & (noise > 1e-9))
    left_out = Message(
        f"fewer than {least} (",
        Parameter("min_set_size"),
        f") or more than {most:,} of the tested genes",
        code="set-sizes",
    )
    if not rows.size:
        raise InputError("Every set has ", left_out, ".", code="no-set-to-test")
    together = np.einsum("ij,ij->i", residuals, residuals)[rows]
    inflation = together / genes.df / noise[rows]
    noise, spread, size = genes.excess * noise[rows], spread[rows], n_genes[rows]

    def placed(values: Floats) -> Floats:
        column = np.full(n_genes.size, np.nan)
        column[rows] = values
        return column

    stat = placed(sums[rows] / np.sqrt(np.maximum(inflation, 1) * noise + spread))
    pvalues = placed(set_pvalues(sums[rows], noise, spread, inflation, genes.df, size))
    columns: dict[str, Any] = {
        **({} if sets.descriptions is None else {"description": np.array(sets.descriptions, object)}),
        "n_genes": n_genes.astype(np.int64),
        "correlation": placed((together / np.maximum(apart[rows], 1e-300) - 1) / (size - 1)),
        "log2_fold_change": placed(change[rows] / size),
        "stat": stat,
        "pvalue": pvalues,
        "direction": directions(stat),
        "leading_genes": _leading(members, stat, genes.scores[order], labels),
        "qvalue": bh_qvalues(pvalues),
    }
    untested = Message(f"Not tested: {n_genes.size - rows.size:,} sets with ", left_out, ".", code="sets-untested")
    return make_result(
        "Gene sets",
        columns,
        index=sets.names,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=GeneSetRecord(sentences=_SENTENCES),
        warnings=[*matches.warnings, *_few_replicates(genes)],
        notes=[*sets.notes, *matches.notes, *_averaged(parts), *[untested] * (rows.size < n_genes.size)],
        summary={**matches.summary, "n_genes": order.size, "residual_df": genes.df},
    )


def _membership(sets: Collection, matches: Matches, place: Codes) -> tuple["csr_array", np.ndarray]:
    """Return sets by genes with sorted entries, and the genes' names. `place` has each feature's gene, or -1."""
    from scipy.sparse import csr_array

    used = place[matches.rows] >= 0
    pairs, labels = (matches.genes[used], place[matches.rows[used]]), np.empty(place.max() + 1, object)
    labels[pairs[1]] = matches.labels[matches.rows[used]]
    meaning = csr_array((np.ones(used.sum(), bool), pairs), (sets.genes.size, labels.size))
    listed = csr_array(
        (np.ones(sets.members.size, bool), sets.members, sets.starts), (sets.names.size, sets.genes.size)
    )
    members = (listed @ meaning).tocsc().tocsr()  # the round trip sorts in linear time
    members.data = np.ones(members.nnz)
    return members, labels


def _leading(members: "csr_array", stat: Floats, scores: Floats, labels: np.ndarray) -> np.ndarray:
    """Name a set's strongest genes in its direction: those with the largest sum over the root of their number."""
    rows, steps = np.flatnonzero(~np.isnan(stat)), np.arange(MOST_LEADING)
    first, stop, is_up = members.indptr[rows, None], members.indptr[rows + 1, None], stat[rows, None] > 0
    genes = members.indices[np.clip(np.where(is_up, stop - 1 - steps, first + steps), first, stop - 1)]
    gains = np.where(steps < stop - first, np.where(is_up, scores[genes], -scores[genes]), 0)
    counts = np.argmax(np.cumsum(gains, axis=1) / np.sqrt(steps + 1), axis=1) + 1
    column = np.full(stat.size, "", object)
    column[rows] = [
        ", ".join(dict.fromkeys(names[:count])) for names, count in zip(labels[genes].tolist(), counts, strict=True)
    ]
    return column


def _averaged(parts: Codes) -> list[Message]:
    several = parts[parts > 1]
    text = f"{several.sum():,} features share a name, and were averaged into {several.size:,} genes."
    step = "Features of one gene were averaged before the sets were tested."
    return [Message(text, code="features-averaged", methods=step)] * bool(several.size)


def _few_replicates(genes: Scores) -> list[Message]:
    text = (
        f"The design leaves {genes.df} degree{'s' * (genes.df > 1)} of freedom, too few to tell how closely a set's "
        "genes vary together. Most changed sets will be missed, and the error rate is less sure. Add replicates."
    )
    return [Message(text, code="few-replicates")] * (genes.df < _ENOUGH_DF)
