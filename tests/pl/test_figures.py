"""The figures that show samples, features by name, and comparisons against each other."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import fdrplug as fp
from fdrplug.io.annotation import annotate
from fdrplug.pl._features import effects_of
from fdrplug.report._overview import outcome
from tests.support.results import example

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")

NAMES = [f"s{number}" for number in range(12)]
SHEET = pd.DataFrame(
    {
        "drug": ["$dex^{", "mock"] * 6,
        "line": np.repeat(list("ABCDEF"), 2),
        "tissue": np.repeat(["liver", "lung"], 6),
        "age": np.arange(12) * 3.5,
    },
    NAMES,
)
DEX = r"\$dex^{"


@cache
def counts():
    rng = np.random.default_rng(0)
    logs = rng.normal(5, 1, (400, 1)) + rng.normal(0, 0.1, (400, 12))
    logs[:60, ::2] += rng.choice([-1.5, 1.5], (60, 1))
    return pd.DataFrame(rng.poisson(np.exp(logs)), [f"g{row}" for row in range(400)], NAMES)


@cache
def result_of(way):
    contrast = {"contrast": ("drug", "$dex^{", "mock")}
    levels = {"condition": "drug", "treatment": "$dex^{", "control": "mock", "blocks": "line"}
    if way in ("clipper", "iteb"):
        result = getattr(fp, way)(
            fp.read_experiment(counts(), samples=SHEET, **levels), **{"tau2": 0} if way == "iteb" else {}
        )
    else:
        options = {"compare": {"blocks": "line"}, "within": {"within": "tissue"}}[way]
        result = fp.compare(counts(), SHEET, **contrast, **options)
    return annotate(result, {f"g{row}": f"Gene{row}" for row in range(400)})


def drawn(plot, result, *arguments, size=(4.6, 3.4), **options):
    canvas = FigureCanvasAgg(Figure(size, layout="constrained"))
    return plot(result, *arguments, ax=canvas.figure.subplots(), **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def logs_of(result, feature):
    return np.log2(counts().loc[feature] / pd.Series(result.summary["size_factors"]) + 1)


@pytest.mark.parametrize("way", ["compare", "clipper", "iteb"])
def test_legends_use_the_real_levels(way):
    result = result_of(way)
    ax = drawn(fp.pl.samples, result)
    assert legend(ax) == ["drug", "mock", DEX, "line", *"ABCDEF"]
    colours = {}
    for points in ax.collections:
        for (x, _), colour in zip(points.get_offsets(), points.get_facecolors(), strict=True):
            colours.setdefault(to_hex(colour), set()).add(x > 0)
    assert sorted(map(len, colours.values())) == [1, 1]  # the first component parts the colours
    up = (result.table["discovery"] & (result.table["log2_fold_change"] > 0)).sum()
    assert f"Higher in {DEX} ({up})" in legend(drawn(fp.pl.volcano, result))


@pytest.mark.parametrize(
    ("tool", "options"),
    [("clipper", {}), ("iteb", {"tau2": 0}), ("discrete_fdr", {}), ("addon", {"method": "bh"})],
)
def test_markers_name_their_cluster(tool, options):
    adata = fp.simulate.cells(400, 200, changed=0.3).adata
    adata.obs["leiden"] = adata.obs["condition"].map({"control": "0", "treated": "1"})
    if tool == "addon":
        scanpy = pytest.importorskip("scanpy")
        scanpy.pp.log1p(adata)
        scanpy.tl.rank_genes_groups(adata, "leiden")
    else:
        options = {**options, "groupby": "leiden", "sample_key": None}
    result = getattr(fp.tl, tool)(adata, **options)
    for each in (result, result.at(0.2), fp.read_result(adata, key="fdrplug")):
        part = each.comparisons["1",]
        ax, changes = drawn(fp.pl.volcano, part), effects_of(part)[1][part.discoveries]
        assert f"Higher in leiden 1 ({(changes > 0).sum()})" in legend(ax)
        assert f"Higher in rest ({(changes < 0).sum()})" in legend(ax)
        assert ax.get_xlabel().endswith("leiden 1 vs rest")
    assert outcome(result).endswith("Up means higher in the group that is named first.")


def test_a_shared_control_and_a_tested_factor_name_their_levels():
    assert legend(drawn(fp.pl.ma, example("stacked")))[0].startswith("Below a")
    result = fp.compare(counts(), SHEET, test="drug")
    higher = next(line for line in drawn(fp.pl.volcano, result).lines if line.get_label().startswith("Higher in mock"))
    changed = counts().iloc[:60]
    assert (result.table["log2_fold_change"][:60] > 0).equals(changed["s1"] > changed["s0"])
    assert (higher.get_xdata() > 0).all()


@pytest.mark.parametrize("way", ["compare", "clipper", "iteb"])
def test_a_feature_shows_each_samples_value_by_group(way):
    ax = drawn(fp.pl.feature, result := result_of(way), "gene7")
    x, y = ax.collections[-1].get_offsets().T
    expected = logs_of(result, "g7")
    assert ticks(ax.xaxis) == ["mock", DEX]
    assert ax.get_title("left").startswith("Gene7 (g7), q = ")
    for place, level in enumerate(["mock", "$dex^{"]):
        np.testing.assert_allclose(sorted(y[x.round() == place]), sorted(expected[SHEET.index[SHEET["drug"] == level]]))
    pairs = ax.lines[0].get_ydata().reshape(-1, 3)[:, :2]
    np.testing.assert_allclose(np.sort(pairs), np.sort(expected[NAMES].to_numpy().reshape(-1, 2)))


def test_comparisons_of_different_samples_stand_side_by_side():
    ax = drawn(fp.pl.feature, result := result_of("within"), "g7")
    x, y = ax.collections[-1].get_offsets().T
    assert (ticks(ax.xaxis), legend(ax)) == (["liver", "lung"], ["drug", "mock", DEX])
    lung = result.comparisons["lung", "$dex^{ vs mock"]
    np.testing.assert_allclose(sorted(y[x > 0.5]), sorted(logs_of(lung, "g7").dropna()))


def test_a_missing_value_and_a_suspect_are_marked():
    values = np.log2(counts() + 1.0)
    values.iloc[0, 1] = np.nan
    values["s4"] += np.random.default_rng(0).normal(0, 2, 400)
    result = fp.compare(values, SHEET, contrast=("drug", "$dex^{", "mock"))
    assert legend(drawn(fp.pl.feature, result, "g0")) == ["Missing", "Suspect"]
    ax = drawn(fp.pl.samples, result, color="age")
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), [ax.texts[0].xy])
    assert (ax.texts[0].get_text(), len(ax.figure.axes)) == ("s4", 2)
    assert "s4*" in ticks(drawn(fp.pl.heatmap, result).xaxis)


def test_the_heatmap_holds_z_scores_under_the_right_names():
    ax = drawn(fp.pl.heatmap, result := result_of("compare"), 15)
    cells = pd.DataFrame(ax.images[0].get_array(), ticks(ax.yaxis), ticks(ax.xaxis))
    assert set(cells.index) == set(result.table.nsmallest(15, "pvalue")["symbol"])
    assert SHEET.loc[cells.columns, "drug"].tolist() == ["mock"] * 6 + ["$dex^{"] * 6
    for symbol, row in cells.iterrows():
        logs = logs_of(result, f"g{symbol[4:]}")[cells.columns]
        np.testing.assert_allclose(row, (logs - logs.mean()) / logs.std())


def test_a_stacked_heatmap_holds_fold_changes_and_dots_the_discoveries():
    ax = drawn(fp.pl.heatmap, result := result_of("within"), ["g3", "Gene399", "g5"])
    rows = [f"g{symbol[4:]}" for symbol in ticks(ax.yaxis)]
    table = result.table.droplevel("comparison")
    np.testing.assert_allclose(ax.images[0].get_array(), table["log2_fold_change"].unstack(0).loc[rows])
    dots = {(rows[int(row)], ticks(ax.xaxis)[int(column)]) for column, row in ax.lines[0].get_xydata()}
    assert dots == {(row, tissue) for row in ("g3", "g5") for tissue in ("liver", "lung")}


def test_each_comparison_has_its_own_volcano_and_its_share_of_the_heatmap():
    result = result_of("within")
    plots = {plot.title: plot for plot in fp.pl.plots_for(result)}
    assert "Volcano plot" not in plots and any(title.startswith("Samples: l") for title in plots)
    assert plots["Volcano plot: lung"].figure().axes[0].get_xlabel().endswith("vs mock in lung")
    assert "2 comparisons together" in drawn(fp.pl.volcano, result).get_xlabel()
    values = counts().copy()
    values.iloc[100:130, 0:6:2] *= 100  # the liver's best would fill the heatmap
    result = fp.compare(values, SHEET, contrast=("drug", "$dex^{", "mock"), within="tissue")
    best = {name for part in result.comparisons.values() for name in part.table["pvalue"].nsmallest(3).index}
    assert set(ticks(drawn(fp.pl.heatmap, result, len(best)).yaxis)) == best


def test_a_discovery_without_a_fold_change_stands_beside_the_rest():
    values = np.log2(counts() + 1.0)
    values.iloc[100:130, ::2] = np.nan
    result = fp.compare(values, SHEET, contrast=("drug", "$dex^{", "mock"))
    changes = result.table["log2_fold_change"]
    assert (n_lacking := changes[result.discoveries].isna().sum()) >= 25
    for plot, axis in ((fp.pl.volcano, 0), (fp.pl.ma, 1)):
        ax = drawn(plot, result)
        (lower,) = (line for line in ax.lines if line.get_label().startswith("Higher in mock"))
        assert legend(ax).count("Seen on one side only") == 1 and not ax.texts  # in the strip, points would hide it
        assert (lower.get_xydata()[:, axis] < changes.min()).sum() == n_lacking


def test_a_feature_that_is_asked_for_is_ringed():
    ax = drawn(fp.pl.volcano, result := result_of("compare"), labels=["Gene300"])
    row, ring = result.table.loc["g300"], ax.lines[-1]
    assert ring.get_markerfacecolor() == "none"
    np.testing.assert_allclose(ring.get_xydata(), [[row["log2_fold_change"], -np.log10(row["pvalue"])]])


def test_a_slope_names_its_unit():
    assert drawn(fp.pl.volcano, fp.compare(counts(), SHEET, test="age")).get_xlabel().endswith("per unit of age")
    assert "per unit" not in drawn(fp.pl.volcano, fp.compare(counts(), SHEET, test="drug")).get_xlabel()


def test_a_saved_result_keeps_its_levels():
    result = result_of("compare")
    assert legend(drawn(fp.pl.volcano, fp.read_result(result.table, result.summary))) == legend(
        drawn(fp.pl.volcano, result)
    )


def test_two_comparisons_are_matched_by_feature():
    liver, lung = result_of("within").comparisons.values()
    shuffled = fp.compare(counts().iloc[::-1, 6:], SHEET[6:], contrast=("drug", "$dex^{", "mock"))
    both = liver.discoveries & lung.discoveries
    expected = sorted(zip(*(part.table["log2_fold_change"][both] for part in (lung, liver)), strict=True))
    for arguments in ([result_of("within")], [shuffled, liver]):
        ax = drawn(fp.pl.versus, *arguments, names=["lung", "liver"], labels=2)
        (points,) = (line for line in ax.lines if line.get_label() == f"Both ({both.sum()})")
        np.testing.assert_allclose(sorted(points.get_xydata().tolist()), expected)
        assert ax.get_xlabel().endswith("lung")
        assert [text.get_text()[:4] for text in ax.texts] == ["Gene"] * 2


@pytest.mark.parametrize("size", [(3, 2.5), (8, 6)])
def test_names_never_collide_or_leave_the_axes(size):
    ax = drawn(fp.pl.volcano, result_of("compare"), labels=30, size=size)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) == 30 if size[0] == 8 else len(boxes) >= 10
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.get_points())


@pytest.mark.parametrize("seed", range(4))
def test_no_line_runs_through_a_name_on_a_narrow_peak(seed, monkeypatch):
    """A spiked-in proteome's best discoveries share their fold change."""
    rng, lines, draw = np.random.default_rng(seed), [], Line2D.draw
    changes = np.r_[rng.normal(-2, 0.15, 300), -7, 7]
    logs = np.r_[rng.uniform(2, 9, 300), 0, 0]
    table = pd.DataFrame({"logFC": changes, "t": changes, "P.Value": 10**-logs, "adj.P.Val": 1.0, "AveExpr": 5.0})
    ax = drawn(fp.pl.volcano, fp.addon(table.rename("Abc{}".format), method="bh", n_tests=302), labels=12)
    monkeypatch.setattr(Line2D, "draw", lambda line, renderer: (lines.append(line), draw(line, renderer)))
    ax.figure.canvas.draw()
    leaders = [line for line in lines if len(line.get_xydata()) == 3 * 12][-1].get_xydata().reshape(12, 3, 2)
    along = leaders[:, 0] + np.linspace(0, 1, 200)[:, None, None] * (leaders[:, 1] - leaders[:, 0])
    assert [text.get_window_extent().count_contains(along.reshape(-1, 2)) for text in ax.texts] == [0] * 12


@pytest.mark.parametrize(
    ("plot", "way", "options", "code"),
    [
        ("feature", "compare", {"name": "Gene7x"}, "no-such-feature"),
        ("volcano", "compare", {"labels": ["Gene7", "nothing"]}, "no-such-feature"),
        ("samples", "compare", {"color": "batch"}, "no-such-column"),
        ("samples", "compare", {"shape": "age"}, "too-many-levels"),
        ("samples", "compare", {"components": (1, 40)}, "bad-option"),
        ("samples", "within", {}, "several-comparisons"),
        ("versus", "compare", {}, "one-comparison"),
        ("versus", "within", {"names": ["liver", "heart"]}, "no-such-comparison"),
    ],
)
def test_what_cannot_be_drawn_is_refused(plot, way, options, code):
    with pytest.raises(fp.InputError) as refusal:
        drawn(getattr(fp.pl, plot), result_of(way), **options)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("pattern", "shown"), [("/scratch/dia/LFQ_Orbitrap_{}_Sample_01.mzML", "{}"), ("run_{}.raw", "run_{}.raw")]
)
def test_long_sample_names_keep_the_words_that_tell_them_apart(pattern, shown):
    data, own = fp.simulate.counts(400), [f"{side}_rep{number}" for side in "AB" for number in range(5)]
    names = [pattern.format(name) for name in own]
    values, sheet = data.counts.set_axis(names, axis=1), data.samples.set_axis(names)
    result = fp.compare(values, sheet, contrast=("condition", "treated", "control"))
    expected = {shown.format(name) for name in own}
    assert set(ticks(drawn(fp.pl.heatmap, result).xaxis)) == expected
    assert {text.get_text() for text in drawn(fp.pl.samples, result).texts} == expected


def test_volcanoes_come_in_the_order_of_the_comparisons():
    data = fp.simulate.counts(400)
    sheet = data.samples.assign(time=np.where(data.samples["condition"] == "treated", "t2", "t0"))
    sheet.loc[sheet.index[sheet["time"] == "t0"][:2], "time"] = "t1"
    result = fp.compare(data.counts, sheet, contrast=("time", "each", "t0"))
    first, second = result.comparisons.values()
    assert first.n_discoveries < second.n_discoveries
    titles = [plot.title for plot in fp.pl.plots_for(result) if plot.title.startswith("Volcano")]
    assert titles == ["Volcano plot: t1 vs t0", "Volcano plot: t2 vs t0"]
