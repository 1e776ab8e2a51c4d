"""Single cells

Counts are sparse (CSR, float32), 5% non-zero, in two groups of equal size. The rank tests get them log-normalised, in
an environment of their own, and are timed after a small run that compiles their code. Every program may use all
cores. The million cells, with 1,000 of 20,000 genes detected in each, are an .h5ad file of 8 GB that the command reads.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, peak_gigabytes, peer_python, report, within

N_GENES = 20_000

PEER = """
import sys, time, warnings
import scanpy as sc
warnings.simplefilter("ignore")

def run(adata):
    if sys.argv[2] == "scanpy":
        sc.tl.rank_genes_groups(adata, "condition", groups=["treated"], reference="control", method="wilcoxon")
    elif sys.argv[2] == "illico":
        import os, illico
        illico.asymptotic_wilcoxon(adata, True, "condition", reference="control", n_threads=os.cpu_count())
    else:
        import pdex
        pdex.pdex(adata, groupby="condition", mode="ref", reference="control", is_log1p=True)

adata = sc.read_h5ad(sys.argv[1])
sc.pp.normalize_total(adata, target_sum=1e4)
sc.pp.log1p(adata)
run(adata[:300, :300].copy())
started = time.perf_counter()
run(adata)
print(time.perf_counter() - started)
"""


def counts(n_cells: int, seed: int = 0) -> sparse.csr_matrix:
    """Draw 5% non-zero counts, of genes whose levels span orders of magnitude."""
    rng = np.random.default_rng(seed)
    level = np.random.default_rng(0).lognormal(0, 1.5, N_GENES)
    draws = np.repeat(np.arange(N_GENES, dtype=np.int32), np.rint(100 * level).astype(int))
    sizes = rng.lognormal(np.log(1125), 0.35, n_cells).astype(np.int64)
    genes = draws[rng.integers(len(draws), size=sizes.sum(), dtype=np.int32)]
    matrix = sparse.csr_matrix((np.ones(len(genes), np.float32), genes, np.r_[0, np.cumsum(sizes)]), (n_cells, N_GENES))
    matrix.sum_duplicates()
    return matrix


def labels(n_cells: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    levels = {"condition": ["control", "treated"], "donor": list("ABCDEFGH"), "cell_type": list("abcdefghij")}
    columns = {key: pd.Categorical.from_codes(rng.integers(len(own), size=n_cells), own) for key, own in levels.items()}
    return pd.DataFrame(columns, index=np.arange(n_cells).astype(str))


def in_memory(folder: Path) -> list[Speed]:
    import scanpy

    adata = anndata.AnnData(counts(20_000), labels(20_000))
    adata.write_h5ad(path := folder / "cells.h5ad")
    ours = best_time(lambda: fp.tl.clipper(adata, "condition", sample_key=None, group="treated", reference="control"))
    job, rows = "Clipper, 20,000 cells as replicates, 20,000 genes", []
    others = peer_python("cells", ["scanpy", "illico", "pdex"])
    for peer, python, target in [("scanpy", sys.executable, 20), ("illico", others, None), ("pdex", others, None)]:
        done = subprocess.run([python, "-c", PEER, path, peer], check=True, stdout=subprocess.PIPE)
        rows.append(faster(job, f"{peer}, Wilcoxon", ours, float(done.stdout.split()[-1]), target))
    for by in (["donor", "condition"], ["donor", "condition", "cell_type"]):
        job = f"pseudobulk of those cells into {len(adata.obs.groupby(by, observed=True))} samples"
        ours = best_time(lambda by=by: fp.tl.pseudobulk(adata, by), 5)
        theirs = best_time(lambda by=by: scanpy.get.aggregate(adata, by, "sum"), 5)
        rows.append(faster(job, "scanpy.get.aggregate", ours, theirs, 1))
    return rows


def write_million(path: Path) -> None:
    """Repeat 20,000 cells 50 times, under labels of their own."""
    part, repeats = counts(20_000), 50
    anndata.AnnData(
        obs=labels(repeats * part.shape[0]), var=pd.DataFrame(index=np.arange(N_GENES).astype(str))
    ).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        file.pop("X", None)
        group = file.create_group("X")
        shape = (repeats * part.shape[0], N_GENES)
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape})
        group["indptr"] = np.r_[0, np.cumsum(np.tile(np.diff(part.indptr), repeats), dtype=np.int64)]
        for name, values in {"data": part.data, "indices": part.indices}.items():
            stored = group.create_dataset(name, (repeats * part.nnz,), values.dtype)
            for start in range(0, stored.size, part.nnz):
                stored[start : start + part.nnz] = values


def from_disk(folder: Path) -> list[Speed]:
    write_million(path := folder / "million.h5ad")
    design = [
        "--condition",
        "condition",
        "--treatment",
        "treated",
        "--control",
        "control",
        "-o",
        str(folder / "out.tsv"),
    ]
    jobs = {
        "as replicates": ["--cells-as-replicates"],
        "by donor and cell type": ["--sample-key", "donor", "--within", "cell_type"],
    }
    rows = []
    for job, flags in jobs.items():
        call = f"main({['clipper', str(path), *design, *flags]!r})"
        peak = peak_gigabytes(
            f"from fdrplug.cli import main\ntry: {call}\nexcept SystemExit as end: assert not end.code"
        )
        rows.append(within(f"a million cells from disk, {job}: memory", "the limit", peak, 4, "GB", 1))
    return rows


def measure() -> list[Speed]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    with tempfile.TemporaryDirectory() as folder:
        return [*in_memory(Path(folder)), *from_disk(Path(folder))]


if __name__ == "__main__":
    report(__file__, measure())
