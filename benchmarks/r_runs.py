"""Counts with a known truth, and DESeq2's and edgeR's results on them, cached because R is slow."""

import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED

CACHE = Path.home() / ".cache" / "fdrplug-peers" / "r-runs"

_CODE = """
library(DESeq2); library(edgeR)
list(
  dds = function(counts, samples, design) DESeqDataSetFromMatrix(counts, samples, as.formula(design)),
  deseq = function(dds) DESeq(dds, quiet = TRUE),
  deseq_table = function(dds, alpha) as.data.frame(results(dds, alpha = alpha)),
  dispersions = function(dds) dispersions(dds),
  dge = function(counts, samples) calcNormFactors(DGEList(counts, group = samples$condition)),
  edger_table = function(counts, samples, design, filter) {
    design <- model.matrix(as.formula(design), samples)
    y <- DGEList(counts)
    y <- calcNormFactors(y[if (filter) filterByExpr(y, design) else rowSums(counts) > 0, , keep.lib.sizes = FALSE])
    topTags(glmQLFTest(glmQLFit(estimateDisp(y, design), design)), n = Inf, sort.by = "none")$table
  }
)
"""


def cached(name: str, compute: Callable[[], Any]) -> Any:
    path = CACHE / f"{name}.pickle"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(compute()))
    return pickle.loads(path.read_bytes())


@cache
def _functions() -> Any:
    import rpy2.robjects as ro

    return ro.r(f"suppressMessages({{{_CODE}}})")


def in_r(name: str, *arguments: Any) -> Any:
    return _functions().rx2(name)(*arguments)


def to_r(counts: pd.DataFrame, samples: pd.DataFrame) -> tuple[Any, Any]:
    import rpy2.robjects as ro

    names = ro.r["list"](ro.StrVector(counts.index), ro.StrVector(counts.columns))
    matrix = ro.r["matrix"](ro.IntVector(counts.to_numpy().ravel("F").tolist()), nrow=len(counts), dimnames=names)
    return matrix, ro.DataFrame({name: ro.FactorVector(ro.StrVector(samples[name])) for name in samples})


def from_r(frame: Any) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(frame.names, map(np.array, frame), strict=True)), index=list(frame.rownames))


def two_groups(size: int) -> pd.DataFrame:
    return pd.DataFrame({"condition": ["control"] * size + ["treated"] * size})


@cache
def _yeast() -> tuple[pd.DataFrame, pd.DataFrame]:
    counts = pd.read_csv(SHARED / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    return counts, pd.read_csv(SHARED / "data/yeast/samples.tsv", sep="\t", index_col=0).query("condition == 'WT'")


def yeast_draw(
    size: int, seed: int, *, bad: int = 0, changed: float = 0.1, genes: int | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Split wild-type replicates, `bad` of them bad ones, and thin some of the genes 1.5 to 4 fold in one group."""
    rng = np.random.default_rng([size, seed, bad])
    counts, sheet = _yeast()
    is_bad = sheet["quality"] == "bad"
    picked = [*rng.permutation(sheet.index[is_bad])[:bad], *rng.permutation(sheet.index[~is_bad])[: 2 * size - bad]]
    counts = counts[rng.permutation(picked)]
    if genes:
        counts = counts.iloc[np.sort(rng.permutation(len(counts))[:genes])]
    truth = rng.random(len(counts)) < changed
    thinned = truth[:, None] & ((rng.random(len(counts)) < 0.5)[:, None] == (np.arange(2 * size) < size))
    kept = np.where(thinned, 1 / rng.uniform(1.5, 4, len(counts))[:, None], 1)
    return pd.DataFrame(rng.binomial(counts, kept), counts.index, counts.columns), pd.Series(truth, counts.index)


def airway() -> tuple[Any, Any]:
    """Return the counts and the samples, in R."""
    counts = pd.read_csv(SHARED / "data/bulk/airway_counts.csv.gz", index_col=0)
    sheet = pd.read_csv(SHARED / "data/bulk/airway_sample_table.csv", index_col=0).loc[counts.columns]
    condition = sheet["dex"].map({"untrt": "control", "trt": "treated"})
    return to_r(counts, pd.DataFrame({"cell": sheet["cell"], "condition": condition}))


def airway_results() -> dict[str, Any]:
    def compute() -> dict[str, Any]:
        data, design = airway(), "~ cell + condition"
        dds = in_r("deseq", in_r("dds", *data, design))
        return {
            "DESeq2": {alpha: from_r(in_r("deseq_table", dds, alpha)) for alpha in (0.05, 0.1)},
            "edgeR": from_r(in_r("edger_table", *data, design, True)),
            "dispersions": np.array(in_r("dispersions", dds)),
        }

    return cached("airway", compute)


def airway_draw(seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Draw 4 against 4 from the means and dispersions of 16,000 airway genes, 10% of them changed 1.3 to 3 fold."""
    rng, fit = np.random.default_rng(seed), airway_results()
    means = fit["DESeq2"][0.1]["baseMean"]
    rows = rng.choice(np.flatnonzero(means > 0), 16_000, replace=False)
    truth = rng.random(rows.size) < 0.1
    fold = np.where(truth, rng.uniform(1.3, 3, rows.size) ** rng.choice([-1, 1], rows.size), 1)
    mean = means.to_numpy()[rows, None] * np.where(np.arange(8) < 4, 1, fold[:, None])
    shape = 1 / fit["dispersions"][rows, None]
    counts = pd.DataFrame(rng.negative_binomial(shape, shape / (shape + mean)), means.index[rows], list("abcdefgh"))
    return counts, pd.Series(truth, counts.index)


def tool_results(case: str, seed: int) -> dict[str, Any]:
    """Return the truth and both tools' tables for a draw of ``"airway"``, ``"yeast3"`` or ``"yeast5"``."""

    def compute() -> dict[str, Any]:
        counts, truth = airway_draw(seed) if case == "airway" else yeast_draw(int(case[-1]), seed)
        data, design = to_r(counts, two_groups(counts.shape[1] // 2)), "~ condition"
        dds = in_r("deseq", in_r("dds", *data, design))
        return {
            "truth": truth,
            "DESeq2": from_r(in_r("deseq_table", dds, 0.1 if case == "airway" else 0.05)),
            "edgeR": from_r(in_r("edger_table", *data, design, True)),
        }

    return cached(f"{case}-{seed}", compute)
