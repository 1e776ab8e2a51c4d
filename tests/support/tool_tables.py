"""Simulated result tables, in the layouts of DESeq2, limma and Seurat."""

import numpy as np
import pandas as pd
from scipy import stats


def bh(pvalues):
    pvalues = pd.Series(pvalues).dropna()
    return pd.Series(stats.false_discovery_control(pvalues), pvalues.index)


def deseq2_table(size=6000, seed=0, shift=0.0):
    """Wald tests whose power grows with the mean, filtered below a mean of 3; and the true effects."""
    rng = np.random.default_rng(seed)
    mean = rng.lognormal(1.5, 3, size)
    stderr = np.sqrt(0.02 + 2 / mean)
    effects = np.where(rng.random(size) < 0.1, rng.normal(0, 1.2, size), 0)
    estimate = effects + rng.normal(0, shift, size) + rng.normal(0, stderr)
    table = pd.DataFrame(
        {"baseMean": mean, "log2FoldChange": estimate, "lfcSE": stderr, "stat": estimate / stderr},
        index=[f"g{row}" for row in range(size)],
    )
    table["pvalue"] = (2 * stats.norm.sf(table["stat"].abs())) * np.where(np.arange(size) % 100, 1, np.nan)
    return table.assign(padj=bh(table["pvalue"][mean > 3])), effects


def limma_table(df, seed=0):
    """Moderated t tests with these degrees of freedom; and the standard errors."""
    rng = np.random.default_rng(seed)
    stderr = rng.uniform(0.1, 0.4, len(df))
    change = np.where(np.arange(len(df)) % 4, 0, rng.normal(0, 2, len(df))) + stderr * rng.standard_t(df)
    table = pd.DataFrame({"logFC": change, "AveExpr": rng.normal(8, 1, len(df)), "t": change / stderr})
    table["P.Value"] = 2 * stats.t.sf(table["t"].abs(), df)
    return table.assign(**{"adj.P.Val": bh(table["P.Value"])}).rename(index="p{}".format), stderr


def all_markers(genes=5000, seed=0):
    """FindAllMarkers on three clusters of unequal strength, with R's unique row names."""
    rng = np.random.default_rng(seed)
    pvalues = 10.0 ** -rng.uniform(2, np.repeat([30, 6, 4], 40))
    table = pd.DataFrame({"p_val": pvalues, "avg_log2FC": rng.normal(0, 2, 120), "pct.1": 0.5, "pct.2": 0.2})
    table = table.assign(p_val_adj=np.minimum(pvalues * genes, 1), cluster=np.repeat(["T", "B", "NK"], 40))
    table["gene"] = [f"G{row % 40}" for row in range(120)]
    return table.set_axis(table["gene"].to_numpy() + np.repeat(["", ".1", ".2"], 40).astype(object))


def rounded(table, digits):
    """As R's signif()."""
    return table.map(lambda value: float(f"{value:.{digits}g}"))
