"""The add-on to DESeq2, edgeR and limma

`auto` is compared with the tool's own adjusted p-values on the same draws: wild-type yeast replicates split into two
groups, with 10% of the genes thinned 1.5 to 4 fold, and negative binomial counts with the means and dispersions of
16,000 airway genes, 10% of them changed 1.3 to 3 fold. edgeR runs its quasi-likelihood test after filterByExpr, and
power is over all changed genes. A target is met within two standard errors. `permutation` runs on 1,000 of the yeast
genes, beside BH on the engine's own p-values: with clean replicates, with some that the study's authors marked bad, and
with 40% of the genes changed. DESeq2 is slow, so it has few draws.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks import r_runs
from benchmarks.harness import Calibration, calibration, report

AUTO_CASES = {
    "yeast3": ("yeast, 3 v 3", 0.05, 24),
    "yeast5": ("yeast, 5 v 5", 0.05, 24),
    "airway": ("simulated from airway, 4 v 4", 0.1, 12),
}
PERMUTATION_CASES = [("voom", 5, 40), ("edger-ql", 3, 40), ("deseq2", 3, 8)]
CONDITIONS = {"clean": {}, "2 bad replicates": {"bad": 2}, "40% changed": {"changed": 0.4}}


def auto_rows(case: str, tool: str, column: str) -> list[Calibration]:
    title, alpha, draws = AUTO_CASES[case]
    own, auto = [], []
    for seed in range(draws):
        run = r_runs.tool_results(case, seed)
        table, truth = run[tool], run["truth"]
        for runs, qvalues in ((own, table[column]), (auto, fp.addon(table, alpha=alpha).table["qvalue"])):
            runs.append(((qvalues <= alpha).reindex(truth.index, fill_value=False).to_numpy(), truth.to_numpy()))
    theirs, ours = (
        calibration(title, f"{tool}'s {column}", alpha, own),
        calibration(title, f"auto on {tool}", alpha, auto),
    )
    gains = [(a[0][a[1]].sum() - b[0][b[1]].sum()) / a[1].sum() for a, b in zip(auto, own, strict=True)]
    is_as_powerful = np.mean(gains) >= -2 * np.std(gains, ddof=1) / np.sqrt(draws)
    is_held = ours.fdr <= max(alpha, theirs.fdr) + 2 * ours.fdr_error
    target = "the tool's power, at its FDR or alpha"
    return [theirs, replace(ours, target=target, met=bool(is_as_powerful and is_held))]


def permuted_qvalues(engine: str, size: int, condition: str, seed: int) -> pd.DataFrame:
    """Return the q-values of method="permutation", BH's on the engine's own p-values, and the truth."""

    def compute() -> pd.DataFrame:
        counts, truth = r_runs.yeast_draw(size, seed, genes=1000, **CONDITIONS[condition])
        expressed = counts.sum(axis=1) >= 10
        data = r_runs.to_r(counts[expressed], r_runs.two_groups(size))
        fit = r_runs.in_r("dds", *data, "~ condition") if engine == "deseq2" else r_runs.in_r("dge", *data)
        table = fp.addon(fit, method="permutation", engine=engine, seed=seed).table
        columns = {"BH": fp.adjust(table["pvalue"]).qvalues, "permutation": table["qvalue"].to_numpy()}
        return pd.DataFrame({**columns, "truth": truth[expressed].to_numpy()})

    return r_runs.cached(f"permuted-{engine}-{size}-{condition}-{seed}", compute)


def permutation_rows(engine: str, size: int, draws: int, condition: str) -> list[Calibration]:
    tables = [permuted_qvalues(engine, size, condition, seed) for seed in range(draws)]
    return [
        calibration(
            f"yeast, {size} v {size}, {condition}",
            f"{engine}, {method}",
            0.05,
            [((table[method] <= 0.05).to_numpy(), table["truth"].to_numpy()) for table in tables],
        )
        for method in ("BH", "permutation")
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    tools = (("DESeq2", "padj"), ("edgeR", "FDR"))
    rows = [row for case in AUTO_CASES for tool in tools for row in auto_rows(case, *tool)]
    return rows + [row for case in PERMUTATION_CASES for name in CONDITIONS for row in permutation_rows(*case, name)]


if __name__ == "__main__":
    report(__file__, measure())
