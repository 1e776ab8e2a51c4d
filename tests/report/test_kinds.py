"""Results whose rows are not genes: sites, sets, cell types, protein groups and groups of tests."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug.report import _content, _overview
from fdrplug.report._explorer import explorer_of
from tests.support.explorer import unpacked
from tests.support.helpers import run_command
from tests.support.results import example

CONTRAST = ("condition", "treated", "control")
LONG = "RESPONSE_TO_A_SIMULATED_TREATMENT"


@cache
def sites():
    return fp.simulate.methylation(600)


@cache
def result_of(kind):
    if kind == "sites":
        return fp.compare(sites().methylated, sites().samples, totals=sites().totals, contrast=CONTRAST)
    if kind == "cell types":
        data = fp.simulate.abundance()
        return fp.abundance(data.counts, data.samples, contrast=CONTRAST)
    if kind == "proteins":
        return fp.psms(fp.simulate.search(2000).psms, level="protein", alpha=0.05)
    genes = example("compare").table
    if kind == "groups":
        return fp.adjust(genes["pvalue"], feature_key=[f"g{row // 3}" for row in range(len(genes))])
    sets = {f"set{first}": genes.index[first::50] for first in range(50)}
    return fp.gene_sets(example("compare"), {LONG: genes["stat"].nlargest(20).index, **sets})


@pytest.mark.parametrize(
    ("kind", "shown", "unit"),
    [
        ("sites", "difference", "Proportion"),
        ("cell types", "n_cells", "% of the sample's cells"),
        ("proteins", "n_identified_peptides", None),
        ("groups", "n_confirmed", None),
        ("sets", "n_genes", None),
    ],
)
def test_each_is_viewed_by_its_own_name_printed_and_reopened(kind, shown, unit, monkeypatch):
    explorer = explorer_of(result := result_of(kind))
    (rows,), (samples,) = unpacked(explorer.rows), unpacked(explorer.values)["samples"]
    assert rows["label"] == 0 and shown in [rows["columns"][place]["name"] for place in rows["evidence"]]
    assert (samples and samples["unit"]) == unit
    again = fp.read_result(result.table, result.summary).at(0.2)
    assert _overview.outcome(again) == _overview.outcome(result.at(0.2))
    monkeypatch.setattr(_content, "plots_for", lambda result: fp.pl.plots_for(result)[:1])
    assert again.to_pdf().startswith(b"%PDF")


@pytest.mark.parametrize("kind", ["sets", "cell types"])
def test_few_rows_are_drawn_under_their_whole_names(kind):
    result = result_of(kind)
    (ax,) = next(plot for plot in fp.pl.plots_for(result) if plot.title == "Effects").figure().axes
    names = [text.get_text() for text in ax.get_yticklabels()]
    points = pd.Series({names[int(y)]: x for line in ax.lines[1:] for x, y in line.get_xydata()})
    assert result.table["pvalue"].idxmin() in names and len(points) == min(len(result.table), 15)
    assert ax.get_xlabel().endswith("treated vs control")
    np.testing.assert_allclose(points, result.table.loc[points.index, "log2_fold_change"])


def test_a_saved_count_of_confirmed_features_is_of_its_level_only():
    saved = fp.read_result((result := result_of("groups")).table, result.summary).at(0.2)
    assert saved.table["n_confirmed"].isna().all() and saved.summary["n_confirmed"] is None
    pd.testing.assert_frame_equal(saved.at(0.05).table, result.table)


def test_the_normalised_values_of_sites_are_their_shares(tmp_path):
    data = sites()
    for name in ("methylated", "totals", "samples"):
        getattr(data, name).to_csv(tmp_path / f"{name}.csv")
    files = [tmp_path / "methylated.csv", "--totals", tmp_path / "totals.csv", "--samples", tmp_path / "samples.csv"]
    done = run_command("compare", *files, "--contrast", *CONTRAST, "--normalized-counts", tmp_path / "shares.tsv")
    assert done.status == 0, done.stderr
    shares = pd.read_csv(tmp_path / "shares.tsv", sep="\t", index_col=0)
    np.testing.assert_allclose(shares[data.totals.columns], data.methylated / data.totals)
