"""Gene sets

Replicates of one condition are split into two groups: montpick's YRI, or wild-type yeast, with the genes that average 5
reads or more. Of 400 sets, 20 are enriched: 40% of their genes are thinned 1.3 to 2 fold, all one way. Another 5% of
all genes change either way. "Co-expressed" sets have 15 to 100 genes, and half are the genes that correlate best
with a random one; GO's are biological processes of 15 to 300 genes from `org.Hs.eg.db`. A set that shares more of the
enriched sets' changed genes than chance explains (p under 0.01) is neither true nor false, and is left out for every
method. camera gets log-CPM, `trend.var=TRUE` and `inter.gene.cor=NA`. The gene-shuffling test compares a set's mean
moderated t with its distribution over all sets of that size, by the normal approximation. "Random" sets are
tested on the real difference between the two yeast strains, which moves most genes, so none of them is enriched.
"""

import hashlib
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import fdrplug as fp
from benchmarks import designs
from benchmarks.harness import SHARED, Calibration, calibration, report
from benchmarks.r_runs import cached
from fdrplug._stats.fdr.pvalues import bh_qvalues

CASES = [  # the cohort, the sets, the samples in each group, and how many sets are enriched
    *(("montpick", kind, size, 20) for kind in ("co-expressed", "GO") for size in (3, 6, 12)),
    ("yeast", "co-expressed", 6, 20),
    ("montpick", "co-expressed", 6, 0),
    ("yeast", "random", 6, 0),
]
DRAWS, SETS, CAMERA = 50, 400, "camera, correlation estimated"
_FOLDERS = {"montpick": "known_truth/montpick", "yeast": "yeast"}
_CAMERA = """function(counts, treated, members, set) {
  logs <- edgeR::cpm(edgeR::calcNormFactors(edgeR::DGEList(counts)), log = TRUE)
  index <- split(members + 1L, set)
  limma::camera(logs, index, cbind(1, treated), inter.gene.cor = NA, trend.var = TRUE, sort = FALSE)$FDR
}"""
_GO = """function() {
  query <- "select distinct go_id, ensembl_id from go_bp_all join ensembl using (_id)"
  unlist(DBI::dbGetQuery(org.Hs.eg.db::org.Hs.eg_dbconn(), query), use.names = FALSE)
}"""


@dataclass(frozen=True)
class Draw:
    counts: np.ndarray
    treated: np.ndarray
    sets: list[np.ndarray]
    truth: np.ndarray

    def ours(self) -> fp.Result:
        counts = pd.DataFrame(self.counts).add_prefix("s")
        sheet = pd.DataFrame({"group": np.where(self.treated, "treated", "control")}, counts.columns)
        with warnings.catch_warnings(action="ignore", category=fp.GuaranteeWarning):
            result = fp.compare(counts, sheet, contrast=("group", "treated", "control"), kind="counts")
            return fp.gene_sets(result, {number: rows.tolist() for number, rows in enumerate(self.sets)})

    def camera(self) -> np.ndarray:
        members = np.concatenate(self.sets)
        given = self.counts, self.treated * 1.0, members, np.repeat(range(len(self.sets)), list(map(len, self.sets)))
        key = hashlib.sha1(b"".join(part.tobytes() for part in given)).hexdigest()
        return cached(f"camera-{key}", lambda: np.array(in_r(_CAMERA, *given)))

    def shuffled(self) -> np.ndarray:
        treated = self.treated[:, None] * 1.0
        _, signs, squares = designs.moderated(designs.Draw(self.counts, np.ones_like(treated), treated, self.truth))
        return bh_qvalues(2 * special.ndtr(-np.abs(by_shuffling(signs * np.sqrt(squares), self.sets))))


def by_shuffling(scores: np.ndarray, sets: list[np.ndarray]) -> np.ndarray:
    sizes, centred = np.array([len(rows) for rows in sets]), scores - scores.mean()
    sums = np.array([centred[rows].sum() for rows in sets])
    return sums / np.sqrt(sizes * (1 - sizes / scores.size) * scores.var(ddof=1))


def in_r(code: str, *arguments: Any) -> Any:
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri

    with robjects.default_converter.context():
        function = robjects.r(code)
    with (robjects.default_converter + numpy2ri.converter).context():
        return function(*arguments)


@cache
def _expressed(cohort: str) -> pd.DataFrame:
    genes = pd.read_csv(SHARED / "data" / _FOLDERS[cohort] / "counts.tsv.gz", sep="\t", usecols=[0]).iloc[:, 0]
    counts = pd.DataFrame(designs.groups_of(cohort)[0], genes)
    return counts[counts.mean(axis=1) >= 5]


@cache
def _pool(cohort: str, kind: str) -> list[np.ndarray]:
    """Return all the sets that a draw picks from."""
    counts, rng = _expressed(cohort), np.random.default_rng(0)
    if kind == "GO":
        terms, genes = cached("go-terms", lambda: np.array(in_r(_GO), object).reshape(2, -1))
        rows = pd.Series(counts.index.get_indexer(genes), terms)
        sets = {tuple(np.sort(each)) for _, each in rows[rows >= 0].groupby(level=0) if 15 <= len(each) <= 300}
        return [np.array(each) for each in sorted(sets)]
    logs = stats.zscore(designs.Draw(counts.to_numpy() * 1.0, *[np.empty(0)] * 3).logs(), axis=1)
    seeds, sizes = rng.permutation(len(logs))[:1000], rng.integers(15, 101, 1000)
    alike = [np.argpartition(-(logs @ logs[seed]), size)[:size] for seed, size in zip(seeds, sizes, strict=True)]
    return [*map(np.sort, alike), *(rng.choice(len(logs), size, replace=False) for size in sizes)]


def _real_difference(cohort: str, size: int, seed: int) -> Draw:
    rng = np.random.default_rng([seed, size, 19])
    counts = np.hstack([rng.permutation(group, axis=1)[:, :size] for group in designs.groups_of(cohort)]) * 1.0
    counts = counts[counts.mean(axis=1) >= 5]
    sets = [rng.choice(len(counts), each, replace=False) for each in rng.integers(5, 101, SETS)]
    return Draw(counts, np.arange(2 * size) >= size, sets, np.zeros(SETS, bool))


def draw(cohort: str, kind: str, size: int, enriched: int, seed: int) -> Draw:
    if kind == "random":
        return _real_difference(cohort, size, seed)
    rng, pool, counts = np.random.default_rng([seed, size, 19]), _pool(cohort, kind), _expressed(cohort).to_numpy()
    counts, n = counts[:, rng.permutation(counts.shape[1])[: 2 * size]], len(counts)
    sets, sizes = [pool[at] for at in rng.permutation(len(pool))[:SETS]], rng.uniform(np.log2(1.3), 1, n)
    signs, is_planted = rng.choice([-1, 1], n) * (rng.random(n) < 0.05 * (enriched > 0)), np.zeros(n, bool)
    for rows in sets[:enriched]:
        chosen = rng.permutation(rows)[: round(0.4 * len(rows))]
        signs[chosen], is_planted[chosen] = rng.choice([-1, 1]), True
    shared, lengths = np.array([(is_planted[rows].sum(), len(rows)) for rows in sets]).T
    is_clear = special.bdtrc(shared - 1, lengths, is_planted.mean()) >= 0.01
    truth, treated = np.arange(SETS) < enriched, np.arange(2 * size) >= size
    shifts = (signs * sizes)[:, None] * treated
    counts = rng.binomial(counts, np.exp2(shifts - shifts.max(axis=1, keepdims=True))) * 1.0
    kept = np.flatnonzero(truth | is_clear)
    return Draw(counts, treated, [sets[at] for at in kept], truth[kept])


def rows_of(cohort: str, kind: str, size: int, enriched: int, draws: int = DRAWS) -> list[Calibration]:
    runs: dict[str, list[Any]] = {"fdrplug": [], CAMERA: [], "shuffling genes": []}
    for seed in range(draws):
        drawn = draw(cohort, kind, size, enriched, seed)
        for own, qvalues in zip(runs.values(), (drawn.ours().qvalues, drawn.camera(), drawn.shuffled()), strict=True):
            own.append((qvalues <= 0.05, drawn.truth))
    case = f"{cohort}, {size} v {size}, {kind} sets" + ", none enriched" * (not enriched)
    ours, camera, shuffling = (calibration(case, method, 0.05, own) for method, own in runs.items())
    if size >= 6:
        met = ours.fdr <= 0.07 and (ours.power or 0) >= (camera.power or 0)
        ours = replace(ours, target="FDR at most 0.07" + ", and camera's power" * bool(enriched), met=bool(met))
    return [ours, camera, shuffling]


def measure() -> list[Calibration]:
    return [row for case in CASES for row in rows_of(*case)]


if __name__ == "__main__":
    report(__file__, measure())
