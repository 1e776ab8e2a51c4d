"""Gene sets

5,000 sets of 15 to 500 names on 20,000 simulated genes, 6 v 6. Both tools start from their own analysis of the counts:
`fp.gene_sets` from a result of `compare`, and camera from log-CPM, with `inter.gene.cor=NA`. Both get the sets as
names, which camera matches itself.
"""

import numpy as np

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, report

GENES, SETS = 20_000, 5_000
_CAMERA = """function(counts, genes, treated, members, set) {
  logs <- edgeR::cpm(matrix(counts, length(genes), dimnames = list(genes, NULL)), log = TRUE)
  sets <- split(genes[members], set)
  index <- split(members, set)
  list(
    function() limma::camera(logs, sets, cbind(1, treated), inter.gene.cor = NA),
    function() limma::camera(logs, index, cbind(1, treated), inter.gene.cor = NA)
  )
}"""


def measure() -> list[Speed]:
    import rpy2.robjects as ro

    rng, data = np.random.default_rng(0), fp.simulate.counts(GENES, n_treatment=6, n_control=6)
    sizes, genes = np.rint(15 * (500 / 15) ** rng.random(SETS)).astype(int), data.counts.index
    rows = [rng.choice(GENES, size, replace=False) for size in sizes]
    sets = {f"set{number}": genes[each].tolist() for number, each in enumerate(rows)}
    result = fp.compare(data.counts, data.samples, contrast=("condition", "treated", "control"))
    by_name, by_row = ro.r(_CAMERA)(
        ro.FloatVector(data.counts.to_numpy().ravel("F").tolist()),
        ro.StrVector(genes),
        ro.BoolVector((data.samples["condition"] == "treated").tolist()),
        ro.IntVector((np.concatenate(rows) + 1).tolist()),
        ro.IntVector(np.repeat(range(SETS), sizes).tolist()),
    )
    job, ours = f"gene_sets, {SETS:,} sets on {GENES:,} genes", best_time(lambda: fp.gene_sets(result, sets), 5)
    return [
        faster(job, "camera", ours, best_time(by_name, 2), 10),
        faster(job, "camera, given row numbers for names", ours, best_time(by_row, 2)),
    ]


if __name__ == "__main__":
    report(__file__, measure())
