"""Markers of cell types

Each group is tested against all other cells, with cells as the replicates. The counts are `fp.simulate.cells`, 22%
non-zero, as a sparse (CSR) or a dense matrix. The rank tests get them log-normalised, and are timed after a small run
that compiles their code; illico has an environment of its own. Every program may use all cores, and its better time of
two counts.
"""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, peer_python, report

N_CELLS, N_GENES = 12_000, 1000

PEER = """
import os, sys, timeit, warnings
import scanpy as sc
warnings.simplefilter("ignore")

def run(adata):
    if sys.argv[1] == "scanpy":
        sc.tl.rank_genes_groups(adata, "cell_type", method="wilcoxon")
    else:
        import illico
        illico.asymptotic_wilcoxon(adata, True, "cell_type", reference=None, n_threads=os.cpu_count())

for path in sys.argv[2:]:
    adata = sc.read_h5ad(path)
    sc.pp.normalize_total(adata, target_sum=1e4)
    sc.pp.log1p(adata)
    run(adata[:2000, :300].copy())
    print("seconds", min(timeit.repeat(lambda: run(adata), number=1, repeat=2)))
"""


def measure() -> list[Speed]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    ours, paths, rows = {}, [], []
    with tempfile.TemporaryDirectory() as folder:
        for n_groups in (10, 100):
            adata = fp.simulate.cells(N_CELLS, N_GENES, n_cell_types=n_groups).adata
            for layout, matrix in {"sparse": adata.X, "dense": adata.X.toarray()}.items():
                adata.X = None
                adata.X = matrix
                paths.append(Path(folder) / f"{n_groups}-{layout}.h5ad")
                adata.write_h5ad(paths[-1])
                job = f"markers of {n_groups} groups, {N_CELLS:,} cells, {N_GENES:,} genes, {layout}"
                ours[job] = best_time(partial(fp.tl.clipper, adata, "cell_type", sample_key=None), 2)
                del adata.uns["fdrplug"]
        others = peer_python("cells", ["scanpy", "illico", "pdex"])
        for peer, python, target in [("scanpy", sys.executable, 1), ("illico", others, None)]:
            done = subprocess.run([python, "-c", PEER, peer, *paths], check=True, stdout=subprocess.PIPE, text=True)
            theirs = [float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("seconds")]
            rows += [
                faster(job, f"{peer}, Wilcoxon", ours[job], time, target)
                for job, time in zip(ours, theirs, strict=True)
            ]
    return sorted(rows, key=lambda row: list(ours).index(row.job))


if __name__ == "__main__":
    report(__file__, measure())
