"""The units that people publish: genes from guides, pathways, sites, cell types and proteins."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from tests.support.forms import assert_code_reproduces, command_output, saved_name, shown, upload

pytestmark = pytest.mark.usefixtures("no_figures")

TREATED = ["--contrast", "condition", "treated", "control"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_agrees(form, *command):
    assert form.run().error is None
    assert form.result.n_discoveries > 0 and form.download() == command_output(".", *command)
    assert_code_reproduces(form)


@pytest.fixture
def genes(data, tmp_path):
    """Counts, their sheet, symbols, and sets of those symbols."""
    data.counts.to_csv(tmp_path / "counts.csv")
    data.samples.to_csv(tmp_path / "sheet.csv")
    symbols = pd.Series([f"SYM{row}" for row in range(len(data.counts))], data.counts.index, name="symbol")
    symbols.to_csv(tmp_path / "symbols.csv")
    sets = {"raised": symbols[data.log2_fold_change > 0], **{f"any{start}": symbols[start::25] for start in range(8)}}
    (tmp_path / "sets.gmt").write_text("".join("\t".join([name, "", *own]) + "\n" for name, own in sets.items()))


def test_guides_are_joined_into_genes(data, genes):
    guides = data.counts.iloc[np.argsort(data.log2_fold_change, kind="stable")].rename_axis("guide")
    guides.assign(gene=[f"gene{row // 4}" for row in range(len(guides))]).to_csv("guides.csv")
    assert fp.widgets.compare("counts.csv", "sheet.csv").fields["feature_key"].names == []
    form = fp.widgets.compare("guides.csv", "sheet.csv").run()
    assert "use “Report by” set to" in shown(form)
    form.fill(feature_key="gene")
    assert_agrees(form, "compare", "guides.csv", "--samples", "sheet.csv", *TREATED, "--feature-key", "gene")


def test_gene_sets_match_the_annotation_and_follow_alpha(genes, tmp_path):
    form = upload(
        upload(fp.widgets.compare("counts.csv", "sheet.csv"), "sets", "sets.gmt"), "annotation", "symbols.csv"
    )
    form.fill(min_set_size=6).run().fill(alpha=0.2)
    command = ["compare", "counts.csv", "--samples", "sheet.csv", *TREATED, "--annotation", "symbols.csv"]
    sets = ["--gene-sets", "sets.gmt", "--gene-set-table", "sets.tsv", "--min-set-size", "6", "--alpha", "0.2"]
    assert form.download() == command_output(".", *command, *sets) and "symbol" in form.result.table
    assert form.download(second=True) == (tmp_path / "sets.tsv").read_bytes()
    assert form.second.table.loc["raised", "discovery"]
    assert_code_reproduces(form)

    form._switch.value = "Gene sets"
    assert "among 9 " in shown(form) and len(form.result.table) == 500
    assert saved_name(form) == "counts_treated_vs_control_compare_gene_sets_alpha0.2.tsv"
    assert form.fill(sets=None).second is None and saved_name(form) is None
    assert saved_name(form.run()) == "counts_treated_vs_control_compare_alpha0.2.tsv"
    with pytest.raises(fp.InputError, match="no second list"):
        form.download(second=True)


def test_sets_that_will_not_do_are_explained(genes):
    form = fp.widgets.clipper("counts.csv", "sheet.csv").fill(sets="symbols.csv")
    assert ".gmt file has a line" in form.fields["sets"].error and form.run().result is None
    assert "SYM" in form.fill(sets="sets.gmt").run().error and form.result is None
    assert form.fill(annotation="symbols.csv").run().second.n_discoveries > 0


def test_gene_sets_in_each_cell_type(notebook):
    adata = fp.simulate.cells(900, 120, n_donors=5).adata
    notebook.update(cells=adata, pathways={f"set{at}": list(adata.var_names[at::6]) for at in range(6)})
    form = fp.widgets.cells(adata).fill(sample_key="donor", within="cell_type", tool="compare", fdr_scope="overall")
    form.fill(sets=notebook["pathways"]).run()
    assert list(form.second.comparisons) == list(form.result.comparisons) != []
    assert form.second.summary["fdr_scope"] == "overall"
    assert_code_reproduces(form, **notebook)
    notebook["pathways"]["set0"].pop()
    assert saved_name(form) is None
    assert form.fill(tool="iteb").run().error is None and form.second is None and "pathways" not in shown(form)


@pytest.mark.parametrize("name", ["adjust", "addon"])
def test_genes_from_the_transcripts_of_a_stacked_table(name, table, tmp_path):
    stacked = table.assign(gene=[f"G{row // 4}" for row in range(400)], tissue=["gut", "skin"] * 200, logFC=1.0)
    stacked.assign(**{"adj.P.Val": 1.0}).to_csv("limma.csv")
    form = getattr(fp.widgets, name)("limma.csv").fill(feature_key="gene", within="tissue", fdr_scope="overall")
    flags = ["--feature-key", "gene", "--within", "tissue", "--fdr-scope", "overall", "--second-stage", "rows.tsv"]
    assert_agrees(form, name, "limma.csv", *flags)
    assert form.download(second=True) == (tmp_path / "rows.tsv").read_bytes()
    form._switch.index = 1
    assert_code_reproduces(form.fill(alpha=0.01))


@pytest.mark.parametrize("name", ["compare", "proportions"])
def test_methylation_from_each_samples_file_or_from_two_tables(name, tmp_path):
    data = fp.simulate.methylation(300)
    data.write_bismark(tmp_path)
    for file, table in {"sheet.csv": data.samples, "reads.csv": data.methylated, "totals.csv": data.totals}.items():
        table.to_csv(file)
    files, form = sorted(path.name for path in tmp_path.glob("*.cov")), getattr(fp.widgets, name)()
    for file in files:
        upload(form, "counts", file)
    assert len(form.fields["treatment_samples"].names) == len(data.samples)
    assert_agrees(form.fill(samples="sheet.csv"), "compare", *files, "--samples", "sheet.csv", *TREATED)
    if name == "proportions":
        assert form.fill(counts="reads.csv").run().error == "Fill in “Totals” first."
    form.fill(counts="reads.csv", totals="totals.csv")
    assert_agrees(form, "compare", "reads.csv", "--totals", "totals.csv", "--samples", "sheet.csv", *TREATED)
    assert form.fields["hidden_factors"].row.layout.display == "none"


@pytest.mark.parametrize("file", ["cells.h5ad", "cells.csv", "counts.csv"])
def test_abundance_from_cells_or_from_their_counts(file):
    data = fp.simulate.abundance()
    data.adata.write_h5ad(file) if file == "cells.h5ad" else getattr(data, file.removesuffix(".csv")).to_csv(file)
    form, flags = upload(fp.widgets.abundance(), "adata", file), ["--cell-type", "cell_type", "--sample-key", "donor"]
    if file == "counts.csv":
        data.samples.to_csv("sheet.csv")
        form, flags = form.fill(samples="sheet.csv"), ["--samples", "sheet.csv"]
    else:
        assert form.run().error == "Fill in “Samples” first."
        form.fill(sample_key="donor")
    command = ["abundance", file, *flags, "--design", "~ donor + condition", *TREATED]
    assert_agrees(form.fill(blocks="donor"), *command)
    assert_agrees(form.fill(reference="type5"), *command, "--reference", "type5")


def test_rescored_proteins():
    fp.simulate.search(4000).psms.to_csv("search.pin", sep="\t", index=False)
    form = fp.widgets.tdc("search.pin").fill(level="protein", rescore=True, alpha=0.05)
    assert_agrees(form, "tdc", "search.pin", "--level", "protein", "--rescore", "--alpha", "0.05")
    assert form.result.summary["rescored"] and form.fields["rescore"].row in form._usual.children
