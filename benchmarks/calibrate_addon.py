"""The add-on to DESeq2, edgeR and limma

`auto` is compared with the tool's own adjusted p-values on the same draws: wild-type yeast replicates split into two
groups, with 10% of the genes thinned 1.5 to 4 fold, and negative binomial counts with the means and dispersions of
16,000 airway genes, 10% of them changed 1.3 to 3 fold. edgeR runs its quasi-likelihood test after filterByExpr, and
power is over all changed genes. A target is met within two standard errors. `permutation` runs on 1,500 of the yeast
genes, with clean replicates only and with some that the study's authors marked bad, beside BH on the engine's own
p-values; it has not been measured with DESeq2 as the engine.
"""

import warnings
from dataclasses import replace

import numpy as np

import fdrplug as fp
from benchmarks import r_runs
from benchmarks.harness import Calibration, calibration, report
from fdrplug.io.r_design import Choice
from fdrplug.methods.addon.permutation import compete
from fdrplug.r._permutation import run_all

AUTO_CASES = {
    "yeast3": ("yeast, 3 v 3", 0.05, 24),
    "yeast5": ("yeast, 5 v 5", 0.05, 24),
    "airway": ("simulated from airway, 4 v 4", 0.1, 12),
}
PERMUTATION_CASES = [("voom", 5, 12), ("edger-ql", 3, 8)]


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


def permuted_pvalues(engine: str, size: int, bad: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what method="permutation" gets from R, genes by splits, and the truth."""
    counts, truth = r_runs.yeast_draw(size, seed, bad=bad, genes=1500)
    expressed = counts.sum(axis=1) >= 10

    def compute() -> np.ndarray:
        data = r_runs.to_r(counts[expressed], r_runs.two_groups(size))
        fit = r_runs.in_r("dds", *data, "~ condition") if engine == "deseq2" else r_runs.in_r("dge", *data)
        return run_all(fit, Choice(), None, engine, "auto", seed).pvalues

    return r_runs.cached(f"permuted-{engine}-{size}-{bad}-{seed}", compute), truth[expressed].to_numpy()


def permutation_rows(engine: str, size: int, draws: int, bad: int) -> list[Calibration]:
    title = f"yeast, {size} v {size}, " + (f"{bad} bad replicates" if bad else "clean")
    runs = [permuted_pvalues(engine, size, bad, seed) for seed in range(draws)]
    return [
        calibration(title, f"{engine}, BH", 0.05, [(fp.adjust(p[:, 0]).discoveries, truth) for p, truth in runs]),
        calibration(
            title, f"{engine}, permutation", 0.05, [(compete(p, 0.05).discoveries, truth) for p, truth in runs]
        ),
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    tools = (("DESeq2", "padj"), ("edgeR", "FDR"))
    rows = [row for case in AUTO_CASES for tool in tools for row in auto_rows(case, *tool)]
    return rows + [row for case in PERMUTATION_CASES for bad in (0, 2) for row in permutation_rows(*case, bad)]


if __name__ == "__main__":
    report(__file__, measure())
