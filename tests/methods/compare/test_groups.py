"""Genes from guides, and proteins from peptides."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fdrplug as fp
from benchmarks.calibrate_groups import hap1_screen
from fdrplug._stats.expression import roll_up
from tests.support.helpers import run_command
from tests.support.models import changes, counts, false_share, log_values

CONTRAST = ("group", "b", "a")


def compared(values, genes, **options):
    values = pd.DataFrame(values).add_prefix("s")
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], values.shape[1] // 2)}, values.columns)
    return fp.compare(values, sheet, contrast=CONTRAST, feature_key=genes, **options)


def study(rng, kind, sizes, change, n=4):
    """A gene's features share half of their noise, as peptides share their protein's."""
    genes = np.repeat(np.arange(len(sizes)), sizes)
    shifts = (change[:, None] * np.repeat([0, 1], n) + rng.normal(0, 0.2, (len(sizes), 2 * n)))[genes]
    if kind == "counts":
        return counts(rng, shifts), genes
    logs = log_values(rng, shifts)
    logs[logs + rng.logistic(size=logs.shape) < 17] = np.nan
    return (np.exp2(logs) if kind == "intensities" else logs), genes


def test_counts_are_joined_as_solving_each_gene_and_sample_alone_would():
    rng, genes = np.random.default_rng(0), np.repeat(np.arange(40), 4)
    reads, depths = counts(rng, np.zeros((160, 3)), dispersion=0.2), np.array([0.5, 1, 2])
    joined = roll_up.roll_up_counts(reads, depths, genes)[0]
    spread = roll_up._dispersion(reads, np.broadcast_to(depths, reads.shape), roll_up._grouped(reads, genes)[1])
    for gene, sample in np.ndindex(joined.shape):
        own = reads[genes == gene]
        usual = own.sum(axis=1) / depths.sum() * depths[sample]

        def misfit(factor, seen=own[:, sample], usual=usual):
            return np.log1p(spread * seen).sum() - np.log1p(spread * factor * usual).sum()

        assert joined[gene, sample] == pytest.approx(brentq(misfit, 0, 100) * usual.sum(), rel=1e-6)


@given(st.integers(0, 10_000))
@settings(max_examples=20)
def test_gaps_do_not_move_a_protein_whose_peptides_agree(seed):
    rng = np.random.default_rng(seed)
    course, levels = rng.normal(size=8), rng.normal(20, 3, (5, 1))
    logs = levels + course
    logs[np.arange(1, 5), rng.integers(0, 8, 4)] = np.nan
    joined = roll_up.roll_up_logs(logs, np.zeros(5, np.int64))[0][0]
    assert_allclose(joined, course + levels.mean(), atol=1e-3)


@pytest.mark.parametrize("kind", ["counts", "intensities", "logs"])
def test_a_gene_of_one_feature_keeps_its_values_and_the_order_of_rows_changes_nothing(kind):
    rng = np.random.default_rng(1)
    values, genes = study(rng, kind, np.resize([1, 3], 400), changes(rng, 400))
    result, order = compared(values, genes), rng.permutation(len(genes))
    assert_allclose(result._experiment.values.iloc[::2], values[::4], rtol=1e-6)
    assert result.table["n_features"].tolist() == [1, 3] * 200
    shuffled = compared(values[order], genes[order]).table.reindex(result.table.index)
    pd.testing.assert_frame_equal(shuffled, result.table, rtol=1e-6)


@pytest.mark.parametrize("kind", ["counts", "intensities"])
def test_the_fdr_of_genes_holds_and_more_features_are_not_favoured_under_the_null(kind):
    sizes, shares, small, found = np.resize([1, 2, 4, 16], 1000), [], [], []
    for rng in map(np.random.default_rng, range(8)):
        change = changes(rng, 1000, size=1)
        result = compared(*study(rng, kind, sizes, change))
        shares.append(false_share(result, change != 0))
        small.append(result.table["pvalue"].to_numpy()[100:] < 0.05)
        found.append(result.discoveries[:100])
    by_size = np.reshape(small, (-1, 4)).mean(axis=0)
    assert np.mean(shares) < 0.065 and by_size.max() < 0.07 and by_size[-1] < by_size[0] + 0.02
    assert np.reshape(found, (-1, 4)).mean(axis=0)[[0, -1]] @ [-1, 1] > 0.1  # where it changes, they help


def test_the_key_may_be_a_column_a_mapping_or_a_list_and_rows_without_one_are_counted():
    rng = np.random.default_rng(2)
    values, genes = study(rng, "counts", np.full(300, 3), changes(rng, 300))
    table = pd.DataFrame(values, [f"guide{row}" for row in range(900)]).add_prefix("s")
    names = pd.Series([f"G{gene}" for gene in genes], table.index).mask(genes == 299)
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], 4)}, table.columns)
    described = table.assign(
        Gene=names, chromosome="chr" + (genes % 7).astype(str).astype(object), pam=["AG", "CG"] * 450
    )
    result = fp.compare(described, sheet, contrast=CONTRAST, feature_key="gene")
    assert result.table.index.name == "Gene" and list(result.table.columns[:2]) == ["chromosome", "n_features"]
    assert "3 without a 'Gene'" in next(note for note in result.notes if note.code == "features-joined")
    for key in (names.iloc[::-1], names.dropna().to_dict(), names.tolist()):
        assert_allclose(fp.compare(table, sheet, contrast=CONTRAST, feature_key=key).qvalues, result.qvalues)
    assert "features-are-parts" in [note.code for note in fp.compare(described, sheet, contrast=CONTRAST).notes]
    with pytest.raises(fp.InputError, match="chromosome") as refused:
        fp.compare(described, sheet, contrast=CONTRAST, feature_key="protein")
    assert refused.value.code == "no-such-column"


def test_anndata_gives_its_key_from_var():
    anndata, rng = pytest.importorskip("anndata"), np.random.default_rng(3)
    values, genes = study(rng, "counts", np.full(300, 3), changes(rng, 300))
    obs = pd.DataFrame({"group": np.repeat(["a", "b"], 4)}, [f"s{i}" for i in range(8)])
    adata = anndata.AnnData(values.T, obs, pd.DataFrame({"gene": genes}, [f"g{i}" for i in range(900)]))
    assert_allclose(fp.compare(adata, contrast=CONTRAST, feature_key="gene").qvalues, compared(values, genes).qvalues)


def test_sites_are_summed_into_regions():
    rng, regions = np.random.default_rng(4), np.repeat(np.arange(200), 3)
    totals = pd.DataFrame(rng.poisson(10, (600, 8))).add_prefix("s")
    methylated = pd.DataFrame(rng.binomial(totals, 0.3 + 0.4 * np.outer(regions < 20, np.arange(8) >= 4)))
    joined = compared(methylated, regions, totals=totals)
    summed = compared(methylated.groupby(regions).sum(), None, totals=totals.groupby(regions).sum())
    assert_allclose(joined.qvalues, summed.qvalues)
    assert joined.discoveries[:20].mean() > 0.8


@pytest.mark.parametrize("name", ["report.tsv", "report.parquet", "peptides.txt"])
def test_precursors_and_peptides_reach_proteins_from_the_shell(name, tmp_path):
    rng = np.random.default_rng(5)
    values, codes = study(rng, "intensities", np.resize([1, 3, 5], 300), changes(rng, 300, size=2))
    runs, proteins = [f"s{i}" for i in range(8)], [f"P{code:03}" for code in codes]
    wide = pd.DataFrame(values, pd.Index([f"PEP{row:04}K" for row in range(len(codes))], name="Sequence"), runs)
    if name == "peptides.txt":
        key, wide = "Leading razor protein", wide.fillna(0).add_prefix("LFQ intensity ")
        wide.assign(**{key: proteins, "Reverse": ""}).to_csv(tmp_path / name, sep="\t")
    else:
        key, wide = "Protein.Group", wide.rename_axis("Precursor.Id").assign(**{"Protein.Group": proteins})
        long = wide.reset_index().melt(["Precursor.Id", key], runs, "Run", "Precursor.Normalised").dropna()
        long.to_parquet(tmp_path / name) if "parquet" in name else long.to_csv(tmp_path / name, sep="\t", index=False)
    pd.DataFrame({"sample": runs, "group": np.repeat(["a", "b"], 4)}).to_csv(tmp_path / "runs.csv", index=False)
    flags = "--samples", tmp_path / "runs.csv", "--contrast", *CONTRAST, "-o", tmp_path / "proteins.tsv"
    run_command("compare", tmp_path / name, "--feature-key", key, *flags)
    table = pd.read_csv(tmp_path / "proteins.tsv", sep="\t", index_col=key)
    expected = compared(values, proteins).table.reindex(table.index)
    assert len(table) > 295 and table["discovery"].iloc[:30].sum() >= 25
    assert_allclose(table["log2_fold_change"], expected["log2_fold_change"], atol=0.01)
    respelt = key.lower().replace(".", "_").replace(" ", "")
    result = fp.compare(tmp_path / name, tmp_path / "runs.csv", contrast=CONTRAST, feature_key=respelt)
    assert result.table["discovery"].equals(table["discovery"])


def test_a_real_screen_gives_its_essential_genes(shared):
    result, is_essential = hap1_screen()
    found = result.table["discovery"][is_essential.index]
    assert found[is_essential].sum() >= 550 and found[~is_essential].sum() <= 10
