"""Write fdrplug/test-data. All of it is simulated, and a feature's name tells the truth: up, down or same.

The DGEList needs R with edgeR.
"""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyBigWig
import scanpy
from scipy import stats

import fdrplug as fp

FOLDER = Path(__file__).parent / "fdrplug" / "test-data"
AWKWARD_NAME = "a'b; $(x) é"
THREE_A_SIDE = [f"{group}_{number}" for group in ("treated", "control") for number in (1, 2, 3)]

_MAKE_DGELIST = """
sheet <- read.csv("samples.csv")
counts <- read.delim("counts.tsv", row.names = 1, check.names = FALSE, quote = "")
saveRDS(edgeR::DGEList(counts, group = sheet$condition, samples = sheet["type"]), "counts.rds")
"""


def names_for(change: np.ndarray) -> pd.Index:
    truth = np.select([change > 0, change < 0], ["up", "down"], "same")
    return pd.Index([f"{word}{number}" for number, word in enumerate(truth, 1)], name="gene")


def save(table: pd.DataFrame, name: str, *, header: bool = True, index: bool = True) -> None:
    table.to_csv(FOLDER / name, sep="\t", header=header, index=index, float_format="%.4g", na_rep="NA")


def experiment() -> None:
    data = fp.simulate.counts(400, n_treatment=4, n_control=4, changed=0.15, n_batches=2, dispersion=0.02)
    groups = ["treated"] * 4 + ["untreated"] * 4
    samples = [f"{group}{number % 4 + 1}" for number, group in enumerate(groups)]
    counts = data.counts.set_axis(names_for(data.log2_fold_change)).set_axis(samples, axis=1)
    for sample in samples:
        save(counts[[sample]], f"{sample}.counts", header=sample.startswith("treated"))
    counts = counts.rename(columns={"treated1": AWKWARD_NAME})
    save(counts, "counts.tsv")
    sheet = {"sample": counts.columns, "condition": groups, "type": ["single", "paired"] * 4}
    pd.DataFrame(sheet).to_csv(FOLDER / "samples.csv", index=False)
    subprocess.run(["Rscript", "-e", _MAKE_DGELIST], cwd=FOLDER, check=True)


def gene_sets() -> None:
    genes = pd.read_csv(FOLDER / "counts.tsv", sep="\t")["gene"]
    symbols = genes.str.replace("[a-z]+", "SYM", regex=True)
    attributes = 'gene_id "' + genes + '"; gene_name "' + symbols + '";'
    lines = (f"chr1\tsimulated\tgene\t{row + 1}00\t{row + 1}50\t.\t+\t.\t{text}\n" for row, text in attributes.items())
    (FOLDER / "genes.gtf").write_text("".join(lines))
    up, down, same = (symbols[genes.str.startswith(word)].tolist() for word in ("up", "down", "same"))
    sets = {"raised": up[:15], "lowered": down[:12]} | {f"unchanged{step}": same[step::20] for step in range(10)}
    (FOLDER / "sets.gmt").write_text("".join("\t".join([name, "simulated", *own]) + "\n" for name, own in sets.items()))


def screen() -> None:
    """Four guides for each gene, in MAGeCK's layout."""
    rng, size = np.random.default_rng(0), 150
    change = rng.choice([-1, 0], size, p=[0.15, 0.85])
    genes, effects = np.repeat(names_for(change), 4), np.repeat(change, 4) * rng.uniform(0.5, 1.5, 4 * size)
    means = rng.lognormal(5.5, 0.6, (4 * size, 1)) * 2 ** np.outer(effects, [1, 1, 1, 0, 0, 0])
    guides = pd.Index([f"{gene}_sg{row % 4 + 1}" for row, gene in enumerate(genes)], name="sgRNA")
    counts = pd.DataFrame(rng.negative_binomial(20, 20 / (20 + means)), guides, THREE_A_SIDE)
    counts.insert(0, "Gene", genes)
    save(counts, "guides.tsv")


def methylation() -> None:
    data = fp.simulate.methylation(200, n_treatment=3, n_control=3, changed=0.2, depth=40, dispersion=0.01)
    save(data.samples, "treated_control.tsv")
    names = names_for(data.difference).rename("site")
    save(data.methylated.set_axis(names), "methylated.tsv")
    save(data.totals.set_axis(names), "totals.tsv")
    places = names.str.replace(r"(\d+)", r":\1", regex=True)
    replace(data, methylated=data.methylated.set_axis(places), totals=data.totals.set_axis(places)).write_bismark(
        FOLDER
    )


def tool_results() -> None:
    """Tables in the layouts of Galaxy's DESeq2 and edgeR tools. Only well-expressed genes change."""
    rng, size = np.random.default_rng(0), 3200
    mean = rng.lognormal(4, 1.5, size)
    truth = rng.choice([-0.8, 0, 0.8], size, p=[0.1, 0.8, 0.1]) * (mean > 60)
    stderr = np.sqrt(0.03 + 2 / mean)
    change = rng.normal(truth, stderr)
    pvalue = 2 * stats.norm.sf(abs(change / stderr))
    columns = {"baseMean": mean, "log2FoldChange": change, "lfcSE": stderr, "stat": change / stderr, "pvalue": pvalue}
    deseq2 = pd.DataFrame({**columns, "padj": stats.false_discovery_control(pvalue)}, names_for(truth))
    save(deseq2.sort_values("padj"), "deseq2.tabular", header=False)

    few = deseq2[:200].assign(padj=stats.false_discovery_control(pvalue[:200]))
    fp.r.write_rds(few, FOLDER / "deseq2.rds")
    edger = {"logFC": few["log2FoldChange"], "logCPM": np.log2(few["baseMean"]), "F": few["stat"] ** 2}
    save(pd.DataFrame({**edger, "PValue": few["pvalue"], "FDR": few["padj"]}).rename_axis("GeneID"), "edger.tsv")
    save(pd.DataFrame({"gene": list("ABCD"), "raw": [0.5, 0.01, 0.02, None]}), "four_genes.tsv", index=False)
    stack = {
        "transcript": ["A1", "A2", "B1", "B2"] * 2,
        "gene": [*"AABB"] * 2,
        "cell_type": ["B cell"] * 4 + ["T cell"] * 4,
    }
    pvalues = [0.001, 0.6, 0.4, 0.9, 0.7, 0.3, 0.8, 0.002]
    pd.DataFrame({**stack, "pvalue": pvalues}).to_csv(FOLDER / "transcripts.csv", sep=";", index=False)


def transcripts() -> None:
    """A table like DESeq2's for two tissues. The first transcript of a changed gene moves."""
    rng, rows = np.random.default_rng(0), np.arange(200)
    genes = [f"{'changed' if gene < 10 else 'same'}{gene}" for gene in rows % 100 // 2]
    change = rng.normal(np.where((rows % 100 < 20) & (rows % 2 == 0), 1, 0), 0.2)
    columns = {"gene": genes, "tissue": np.repeat(["liver", "lung"], 100), "baseMean": rng.lognormal(5, 1, 200)}
    columns |= {"log2FoldChange": change, "lfcSE": 0.2, "stat": change / 0.2}
    table = pd.DataFrame(columns, pd.Index([f"t{row}" for row in rows % 100], name="transcript"))
    table["pvalue"] = 2 * stats.norm.sf(abs(table["stat"]))
    table["padj"] = table.groupby("tissue")["pvalue"].transform(stats.false_discovery_control)
    save(table, "transcripts_by_tissue.tsv")


def small_counts() -> None:
    data = fp.simulate.discrete("methylation", n_features=300)
    reads = {"m1": data.treatment, "n1": data.treatment_total, "m0": data.control, "n0": data.control_total}
    direction = np.where(data.treatment * data.control_total > data.control * data.treatment_total, 1, -1)
    save(pd.DataFrame(reads, names_for(data.truth * direction).rename("site")), "sites.tsv")
    position = 100 * np.arange(1, 301)
    for name, methylated, total in (("tumour", reads["m1"], reads["n1"]), ("normal", reads["m0"], reads["n0"])):
        calls = ["chr1", position, position, 100 * methylated / total, methylated, total - methylated]
        save(pd.DataFrame(dict(enumerate(calls))).dropna(), f"{name}.cov", header=False, index=False)


def search() -> None:
    data = fp.simulate.tdc(300)
    psms = data.psms()
    psms["SpecId"] = np.tile(np.where(data.truth, "correct", "wrong"), 2) + psms["ScanNr"].astype(str)
    save(psms, "search.pin", index=False)


def proteins() -> None:
    data = fp.simulate.search(3400)
    named = data.psms["Proteins"].str.replace(
        r"protein_(\d+)", lambda found: ("present" if found[0] in data.present else "absent") + found[1], regex=True
    )
    save(data.psms.assign(SpecId=data.psms["ScanNr"], Proteins=named), "proteins.pin", index=False)


def chip() -> None:
    data = fp.simulate.peaks(length=100_000, n_peaks=12, reads_per_peak=80)
    names = np.where(data.truth, "bound", "noise").astype(object) + np.arange(len(data.truth)).astype(str)
    save(data.candidates.iloc[:, :3].assign(name=names), "candidates.bed", header=False, index=False)
    save(data.treatment[0], "chip.bedgraph", header=False, index=False)
    chromosomes, starts, ends, values = (column.tolist() for _, column in data.control[0].items())
    with pyBigWig.open(str(FOLDER / "input.bigwig"), "w") as track:
        track.addHeader([(chromosomes[0], max(ends))], maxZooms=0)
        track.addEntries(chromosomes, starts, ends=ends, values=list(map(float, values)))


def contacts() -> None:
    data = fp.simulate.hic(n_bins=25, changed=0.1, fold_change=4)
    for group, maps in (("treated", data.treatment), ("untreated", data.control)):
        for number, contacts in enumerate(maps, 1):
            save(contacts, f"{group}{number}.contacts", header=False, index=False)


def cells() -> None:
    data = fp.simulate.cells(480, 150, n_cell_types=2, changed=0.2, mean_count=2, donor_spread=0.1)
    adata = data.adata
    adata.var_names = names_for(data.log2_fold_change).rename(None)
    logs = adata.copy()
    scanpy.pp.log1p(logs)
    scanpy.tl.rank_genes_groups(logs, "condition", groups=["treated"], reference="control", method="t-test")
    adata.uns["rank_genes_groups"] = logs.uns["rank_genes_groups"]
    adata.write_h5ad(FOLDER / "cells.h5ad", compression="gzip")


def cell_types() -> None:
    data = fp.simulate.abundance(8, cells_per_sample=150, n_changed=1, fold=5)
    data = replace(data, counts=data.counts.set_axis(names_for(data.truth).rename("cell_type")))
    data.adata.write_h5ad(FOLDER / "cell_types.h5ad", compression="gzip")
    save(data.counts, "cell_counts.tsv")
    save(data.samples, "cell_samples.tsv")


if __name__ == "__main__":
    tables = (experiment, gene_sets, screen, methylation, tool_results, transcripts, small_counts, search, proteins)
    for write in (*tables, chip, contacts, cells, cell_types):
        write()
