import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fdrplug as fp
from tests.support.results import example


def drawn(plot, result, **options):
    ax = Figure().subplots()
    assert plot(result, ax=ax, **options) is ax
    return ax


def line(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label))


@pytest.mark.parametrize(
    ("method", "title"),
    [
        ("clipper", "Samples"),
        ("compare", "Scores"),
        ("stacked", "Samples"),
        ("several effects", "MA plot"),
        ("published", "Target and decoy scores"),
        ("iteb", "Fitted null"),
        ("adjust", "P-values"),
        ("adafdr", "Threshold along $kind_{"),
        ("ihw", "Signals along x1"),
        ("tdc", "Bound on false discoveries"),
        ("e-values", "Target and decoy scores"),
        ("discrete", "Groups and weights"),
        ("local_fdr", "Fitted null"),
        ("one row", "Discoveries by alpha"),
    ],
)
def test_every_plot_that_fits_renders_with_labels(method, title):
    figures = {plot.title: plot.figure() for plot in fp.pl.plots_for(example(method))}
    assert figures[title] is not None
    for figure in filter(None, figures.values()):
        figure.draw_without_rendering()
        assert figure.axes[0].get_xlabel()
        assert figure.axes[0].get_ylabel()


def test_the_curves_count_the_lists_of_both_methods():
    result = example("adjust")
    ax = drawn(fp.pl.discoveries, result)
    for label, source in (("Storey", result), ("BH", fp.adjust(result.table["pvalue"]))):
        levels, counts = line(ax, label).get_data()
        assert counts[250::250].tolist() == [source.at(level).n_discoveries for level in levels[250::250]]


def test_the_volcano_colours_and_names_the_discoveries():
    result = example("clipper")
    ax, table = drawn(fp.pl.volcano, result, labels=3), result.table
    up = table[table["discovery"] & (table["log2_fold_change"] > 0)]
    np.testing.assert_allclose(line(ax, "Up").get_data(), [up["log2_fold_change"], -np.log10(up["pvalue"])])
    assert [text.get_text() for text in ax.texts] == table.sort_values(["qvalue", "pvalue"]).index[:3].tolist()


def test_a_test_of_several_effects_shows_the_largest_and_no_direction():
    result = example("several effects")
    ax, effects = drawn(fp.pl.volcano, result), result.table.query("discovery").filter(like="log2_fold_change_")
    assert [line.get_label() for line in ax.lines] == ["Not called", f"Called ({result.n_discoveries})"]
    assert result.n_discoveries > 10
    np.testing.assert_allclose(np.abs(line(ax, "Called").get_xdata()), effects.abs().max(axis=1))


def test_a_large_scatter_is_thinned_but_keeps_its_outliers():
    effect = np.r_[np.random.default_rng(0).normal(size=300_000), 40.0]
    result = fp.iteb_from_estimates(effect, np.ones(effect.size), np.inf)
    ax = drawn(fp.pl.volcano, result)
    assert sum(len(line.get_xdata()) for line in ax.lines) < 10_000
    assert line(ax, "Up").get_xdata().max() == 40


def test_the_histogram_shows_pi0():
    result = example("adjust")
    height = line(drawn(fp.pl.pvalues, result, bins=20), "True nulls").get_ydata()[0]
    assert height == pytest.approx(result.summary["pi0"] * 6000 / 20)


@pytest.mark.parametrize("method", ["tdc", "e-values"])
def test_the_score_plot_holds_every_win_and_the_cutoff(method):
    ax, summary = drawn(fp.pl.scores, example(method)), example(method).summary
    assert [patch.get_data().values.sum() for patch in ax.patches] == [
        summary["n_target_wins"],
        summary["n_decoy_wins"],
    ]
    assert line(ax, "Cut-off").get_xdata()[0] == summary["score_cutoff"]


def test_exploration_needs_no_fit_and_shows_missing_covariates():
    tests = fp.simulate.adafdr(n_tests=3000)
    values = pd.Series(tests.covariates["x1"]).mask(np.arange(3000) < 300)
    ax = drawn(fp.pl.covariate, fp.explore_covariates(tests.pvalues, values))
    assert ax.get_xticklabels()[-1].get_text() == "NA"


@pytest.mark.parametrize(
    "name", ["volcano", "ma", "scores", "null", "weights", "samples", "threshold", "fdp_bounds", "feature", "heatmap"]
)
def test_a_plot_that_does_not_fit_says_so(name):
    with pytest.raises(fp.InputError, match=r"needs|no bound"):
        getattr(fp.pl, name)(example("adjust"))
