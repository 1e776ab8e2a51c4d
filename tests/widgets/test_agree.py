"""Each form gives its command's table, byte for byte, and so does the Python that it shows."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug.io.output.write import write_table
from tests.support.forms import assert_code_reproduces, command_output, upload

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    data = fp.simulate.counts(600, n_treatment=4, n_control=4, n_batches=2)
    write_table(
        data.counts.set_axis([*"abcdefgh"], axis=1).assign(gene_name=data.counts.index + "x"), folder / "counts.tsv"
    )
    write_table(data.samples.set_axis(pd.Index([*"abcdefgh"], name="sample")), folder / "sheet.csv")
    rng = np.random.default_rng(0)
    level = rng.uniform(size=3200)
    changed = rng.uniform(size=3200) < 0.4 * level
    tests = {
        "baseMean": 1000 * level,
        "kind": rng.integers(3, size=3200),
        "z": rng.normal(3 * changed),
        "pvalue": np.where(changed, rng.beta(0.1, 8, 3200), rng.uniform(size=3200)),
        "padj": 1.0,
    }
    write_table(pd.DataFrame(tests, index=[f"g{row}" for row in range(3200)]), folder / "tests.tsv")
    fp.simulate.tdc(1500).psms().to_csv(folder / "psms.pin", sep="\t", index=False)
    sites = pd.DataFrame({"x": rng.binomial(20, np.repeat([0.3, 0.9], 150)), "y": rng.binomial(20, 0.3, 300)})
    write_table(sites.assign(nx=20, ny=20).rename(index="s{}".format), folder / "sites.tsv")
    bare = {"sep": "\t", "header": False, "index": False}
    for name, hits in sites.items():
        calls = {"chrom": "chr1", "start": hits.index + 1, "end": hits.index + 1, "%": 5.0 * hits, "m": hits}
        pd.DataFrame(calls).assign(u=20 - hits).to_csv(folder / f"{name}.cov", **bare)
    chip, maps = fp.simulate.peaks(length=200_000, n_peaks=20), fp.simulate.hic(n_bins=30)
    for name, frame in {"peaks.bed": chip.candidates, "t.bdg": chip.treatment[0], "c.bdg": chip.control[0]}.items():
        frame.to_csv(folder / name, **bare)
    for name, frame in zip(["t1", "t2", "c1", "c2"], maps.treatment[:2] + maps.control[:2], strict=True):
        frame.to_csv(folder / f"{name}.txt", **bare)
    fp.simulate.cells(600, 150, n_donors=5).adata.write_h5ad(folder / "cells.h5ad")
    return folder


SHEET = {"counts": ["counts.tsv"], "samples": ["sheet.csv"]}
BY_SHEET = "counts.tsv --samples sheet.csv --condition condition --treatment treated --control control"
CELLS = "cells.h5ad --condition condition --treatment treated --control control"
TESTS = {"table": ["tests.tsv"]}
CASES = {
    "compare": (SHEET, {"blocks": ["batch"]}, f"compare {BY_SHEET} --block batch"),
    "compare an interaction": (
        SHEET,
        {"question": "whether its effect depends on…", "interaction": "batch"},
        "compare counts.tsv --samples sheet.csv --design batch*condition --test batch:condition",
    ),
    "compare by name": (
        {"counts": ["counts.tsv"]},
        {"treatment_samples": [*"abc"], "control_samples": [*"efgh"]},
        "compare counts.tsv --treatment a,b,c --control e,f,g,h",
    ),
    "clipper": (SHEET, {"blocks": ["batch"], "seed": 3}, f"clipper {BY_SHEET} --block batch --seed 3"),
    "clipper published": (SHEET, {"published": True}, f"clipper {BY_SHEET} --published"),
    "clipper by name": (
        {"counts": ["counts.tsv"]},
        {"treatment_samples": [*"abc"], "control_samples": [*"efgh"], "n_permutations": 25},
        "clipper counts.tsv --treatment a,b,c --control e,f,g,h --n-permutations 25",
    ),
    "iteb": (SHEET, {"alternative": "less"}, f"iteb {BY_SHEET} --alternative less"),
    "check": (
        SHEET,
        {"blocks": "batch", "n_draws": 10, "r_draws": 0},
        f"check {BY_SHEET} --block batch --n-draws 10 --r-draws 0",
    ),
    "cells": (
        {"adata": ["cells.h5ad"]},
        {"sample_key": "sample", "block_key": "donor", "within": "cell_type", "min_cells": 5},
        f"clipper {CELLS} --sample-key sample --block donor --within cell_type --min-cells 5",
    ),
    "cells as replicates": (
        {"adata": ["cells.h5ad"]},
        {"groupby": "cell_type", "sample_key": "none: cells are the replicates", "n_permutations": 30},
        "clipper cells.h5ad --condition cell_type --treatment each --control rest --cells-as-replicates "
        "--n-permutations 30",
    ),
    "cells by ITEB": (
        {"adata": ["cells.h5ad"]},
        {"sample_key": "sample", "tool": "iteb", "variance": "welch"},
        f"iteb {CELLS} --sample-key sample --variance welch",
    ),
    "cells by exact tests": (
        {"adata": ["cells.h5ad"]},
        {"sample_key": "sample", "tool": "discrete", "method": "generalized"},
        f"discrete {CELLS} --sample-key sample --method generalized",
    ),
    "adjust": (
        TESTS,
        {"method": "storey", "weights": "baseMean"},
        "adjust tests.tsv --method storey --weights baseMean",
    ),
    "local_fdr": (TESTS, {"null": "theoretical"}, "adjust tests.tsv --zscore z --null theoretical"),
    "ihw": (TESTS, {}, "ihw tests.tsv --covariate baseMean"),
    "ihw on groups": (
        TESTS,
        {"covariate": "kind", "categorical": True},
        "ihw tests.tsv --covariate kind --categorical",
    ),
    "adafdr": (
        TESTS,
        {"covariates": ["baseMean", "kind"], "categorical": ["kind"], "fast": True},
        "adafdr tests.tsv --covariate baseMean --categorical kind --fast",
    ),
    "addon": ({"results": ["tests.tsv"]}, {"method": "storey"}, "addon tests.tsv --method storey"),
    "discrete": (SHEET, {}, f"discrete {BY_SHEET}"),
    "discrete with totals": (
        {"counts": ["sites.tsv"]},
        {"treatment_samples": "x", "control_samples": "y", "treatment_total": "nx", "control_total": "ny"},
        "discrete sites.tsv --treatment x --control y --treatment-total nx --control-total ny",
    ),
    "methylation": (
        {"treatment": ["x.cov"], "control": ["y.cov"]},
        {"min_coverage": 5},
        "discrete --treatment x.cov --control y.cov --min-coverage 5",
    ),
    "tdc": ({"searches": ["psms.pin"]}, {"level": "peptide"}, "tdc psms.pin --level peptide"),
    "peaks": (
        {"candidates": ["peaks.bed"], "treatment": ["t.bdg"], "control": ["c.bdg"]},
        {},
        "peaks peaks.bed --treatment t.bdg --control c.bdg",
    ),
    "hic": (
        {"treatment": ["t1.txt", "t2.txt"], "control": ["c1.txt", "c2.txt"]},
        {"min_count": 2},
        "hic --treatment t1.txt --treatment t2.txt --control c1.txt --control c2.txt --min-count 2",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_uploads_give_the_commands_table_at_a_moved_alpha(case, folder, monkeypatch):
    monkeypatch.chdir(folder)
    files, values, command = CASES[case]
    form = fp.widgets.app().choose(case.split()[0])
    for name, paths in files.items():
        upload(form, name, *paths)
    assert form.fill(**values).run().error is None
    form.fields["alpha"].slider.value = 0.1
    if form.result is None:
        form.run()
    assert form.download() == command_output(folder, *command.split(), "--alpha", "0.1")
    assert_code_reproduces(form)
    if extra := {"peaks": "bed", "hic": "bedpe"}.get(case):
        assert form.download(extra) == command_output(folder, *command.split(), "--alpha", "0.1", ending=extra)


@pytest.mark.parametrize("case", ["clipper", "adjust", "addon", "discrete", "discrete with totals"])
def test_dataframes_give_the_table_of_their_files(case, folder, monkeypatch):
    monkeypatch.chdir(folder)
    files, values, command = CASES[case]
    tables = {name: fp.read_table(paths[0]) for name, paths in files.items()}
    form = getattr(fp.widgets, case.split()[0])(**tables).fill(**values).run()
    assert form.download() == command_output(folder, *command.split())
    assert_code_reproduces(form, **tables)


REAL = {
    "clipper on MaxQuant": (
        {"counts": "proteomics/ubilength_proteinGroups.txt.gz", "samples": "proteomics/ubilength_samples.csv"},
        {"treatment": "Ubi6", "control": "Ctrl"},
        "clipper {counts} --samples {samples} --condition condition --treatment Ubi6 --control Ctrl",
    ),
    "tdc on separate searches": (
        {"searches": "proteomics/tide_*.txt.gz"},
        {},
        "tdc proteomics/tide_decoy.txt.gz proteomics/tide_target.txt.gz",
    ),
    "addon on Galaxy's table": ({"results": "galaxy/deseq2_out.tab"}, {}, "addon {results}"),
    "addon on an edgeR object": ({"results": "r_tables/DGELRT.rds"}, {"method": "bh"}, "addon {results} --method bh"),
}


@pytest.mark.parametrize("case", REAL)
def test_paths_of_real_files_give_the_commands_table(case, shared, monkeypatch, tmp_path):
    monkeypatch.chdir(shared / "data")
    files, values, command = REAL[case]
    form = getattr(fp.widgets, case.split()[0])(**files).fill(**values).run()
    assert form.download() == command_output(tmp_path, *command.format(**files).split())
    assert_code_reproduces(form)
