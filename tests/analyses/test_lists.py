"""`adjust` and `addon` with ``feature_key``, ``within`` and ``fdr_scope``."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fdrplug as fp
from fdrplug.cli import main

METHODS = ("bh", "by", "storey", "holm", "bonferroni")


def bh(pvalues):
    return stats.false_discovery_control(pvalues)


def codes(messages):
    return [message.code for message in messages]


def transcripts(seed=0, genes=150, clusters=("B", "T", "NK")):
    """An edgeR table in no order. Each cluster has its own share of changes."""
    rng = np.random.default_rng(seed)
    gene = np.repeat(np.arange(genes), rng.integers(1, 6, genes))
    one = pd.DataFrame({"transcript": [f"t{at}" for at in range(gene.size)], "gene": [f"g{at}" for at in gene]})
    parts = []
    for number, cluster in enumerate(clusters):
        z = rng.normal(size=gene.size) + 4 * (gene < 30 * number) * (rng.random(gene.size) < 0.6)
        p = 2 * stats.norm.sf(np.abs(z))
        columns = {"logFC": z / 3, "logCPM": rng.normal(5, 1, z.size), "PValue": p, "FDR": bh(p)}
        parts.append(one.assign(symbol=one["gene"].str.upper(), population=cluster, **columns))
    return pd.concat(parts).sample(frac=1, random_state=seed).reset_index(drop=True)


def one_cluster(seed=0):
    table = transcripts(seed)
    return table[table["population"] == "NK"].drop(columns="population").set_index("transcript")


def by_the_paper(pvalues, groups, alpha):
    """Benjamini and Bogomolov's procedure, step by step."""
    members = {group: np.flatnonzero(groups == group) for group in dict.fromkeys(groups)}
    simes = [min(np.sort(pvalues[rows]) * len(rows) / np.arange(1, len(rows) + 1)) for rows in members.values()]
    selected, confirmed = bh(simes) <= alpha, np.zeros(len(pvalues), bool)
    for rows, is_selected in zip(members.values(), selected, strict=True):
        confirmed[rows] = is_selected & (bh(pvalues[rows]) <= alpha * selected.mean())
    return np.array(simes), selected, confirmed


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return stop.value.code


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 60), st.floats(0.011, 0.41))
def test_both_stages_are_those_of_the_paper_at_every_level(seed, size, alpha):
    rng = np.random.default_rng(seed)
    pvalues, groups = rng.random(size) ** rng.choice([1, 6], size), rng.integers(0, 1 + size // 3, size)
    simes, selected, confirmed = by_the_paper(pvalues, groups, alpha)
    result = fp.adjust(pvalues, feature_key=groups).at(alpha)
    np.testing.assert_allclose(result.table["pvalue"], simes)
    assert result.discoveries.tolist() == selected.tolist()
    assert fp.second_stage(result).discoveries.tolist() == confirmed.tolist()
    assert result.table["n_confirmed"].to_dict() == pd.Series(confirmed).groupby(groups.astype(str)).sum().to_dict()
    assert result.summary["n_confirmed"] == confirmed.sum()


@pytest.mark.parametrize(
    ("method", "of_groups", "of_features"),
    [
        ("by", [0.003, 0.3], [0.003, 0.03, 0.3, 0.6]),
        ("holm", [0.002, 0.2], [0.002, 0.02, 0.4, 0.8]),
        ("bonferroni", [0.002, 0.4], [0.002, 0.04, 0.4, 1]),
    ],
)
def test_procedures_for_any_dependence_join_by_bonferroni(method, of_groups, of_features):
    result = fp.adjust([0.0005, 0.01, 0.1, 0.4], feature_key=list("aabb"), method=method)
    assert result.table["pvalue"].tolist() == pytest.approx([0.001, 0.2])
    assert result.qvalues == pytest.approx(of_groups)
    assert fp.second_stage(result).qvalues == pytest.approx(of_features)
    assert "any dependence" in result.summary["guarantee"]


@pytest.mark.parametrize("method", METHODS)
def test_groups_of_one_are_the_features_and_equal_weights_are_none(method):
    table = one_cluster()
    pvalues, weights = table["PValue"], table["logCPM"].abs()
    alone = fp.adjust(pvalues, feature_key=table.index, weights=weights, method=method)
    np.testing.assert_allclose(alone.qvalues, fp.adjust(pvalues, weights=weights, method=method).qvalues)
    even = fp.adjust(pvalues, feature_key=table["gene"], weights=np.full(len(table), 3), method=method, pi0="auto")
    plain = fp.adjust(pvalues, feature_key=table["gene"], method=method)
    np.testing.assert_allclose(fp.second_stage(even).qvalues, fp.second_stage(plain).qvalues)


def test_a_feature_of_no_weight_cannot_carry_its_gene():
    result = fp.adjust([1e-9, 0.3, 1e-9], feature_key=list("aab"), weights=[0, 1, 0])
    assert result.qvalues == pytest.approx([0.3, 1])
    assert fp.second_stage(result).qvalues == pytest.approx([1, 0.6, 1])


def test_keys_are_matched_by_name_and_rows_without_one_are_counted():
    pvalues = pd.Series([0.001, 0.5, 0.002, np.nan, 0.7], list("vwxyz"))
    result = fp.adjust(pvalues, feature_key={"z": "b", "w": "a", "v": "a", "y": "c", "x": "NA", "other": "d"})
    assert result.table["n_features"].to_dict() == {"a": 2, "c": 0, "b": 1}
    assert result.table["best_feature"].fillna("").tolist() == ["v", "", "z"]
    assert result.summary["n_tested"] == 2
    assert "rows-without-group" in codes(result.notes)
    assert np.isnan(fp.second_stage(result).qvalues).tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"feature_key": ["a"]}, "wrong-length"),
        ({"feature_key": "gene"}, "no-such-column"),
        ({"feature_key": [None] * 4}, "no-feature-key"),
        ({"feature_key": {"q": "a"}}, "features-missing"),
        ({"feature_key": pd.Series(list("ab"), list("ww"))}, "features-repeated"),
        ({"feature_key": list("aabb"), "n_tests": 100}, "needs-every-test"),
        ({"within": ["B cell", "b cell", "T", "T"]}, "level-misspelt"),
        ({"within": list("aaab"), "n_tests": 2, "fdr_scope": "overall"}, "n-tests-too-small"),
    ],
)
def test_labels_that_do_not_fit_are_refused(arguments, code):
    with pytest.raises(fp.InputError) as error:
        fp.adjust(pd.Series([0.1, 0.2, 0.3, 0.4], list("wxyz")), **arguments)
    assert error.value.code == code


@pytest.mark.parametrize("method", METHODS)
def test_each_level_is_adjusted_alone_or_all_together_and_rows_keep_their_order(method):
    table = transcripts()
    pvalues, levels = table["PValue"], table["population"]
    each = fp.adjust(pvalues, within=levels, method=method)
    alone = pvalues.groupby(levels).transform(lambda part: fp.adjust(part, method=method).qvalues)
    np.testing.assert_allclose(each.qvalues, alone)
    assert each.table.index.tolist() == list(zip(levels, table.index, strict=True))
    assert each.at(0.2).discoveries.tolist() == (alone <= 0.2).tolist()
    assert each.summary["guarantee"].startswith("Within each")
    options = {"method": method, "weights": table["logCPM"].abs()}
    together = fp.adjust(pvalues, within=levels, fdr_scope="overall", **options)
    np.testing.assert_allclose(together.qvalues, fp.adjust(pvalues, **options).qvalues)
    assert together.summary["guarantee"].startswith("Over all")
    assert sum(part.n_discoveries for part in together.at(0.2).comparisons.values()) == (together.qvalues <= 0.2).sum()


def test_a_level_without_pvalues_keeps_its_rows():
    table = transcripts()
    table.loc[table["population"] == "T", ["PValue", "FDR"]] = np.nan
    for result in (fp.adjust(table["PValue"], within=table["population"]), fp.addon(table, within="population")):
        np.testing.assert_allclose(result.qvalues, table["FDR"])
        assert [entry["name"] for entry in result.summary["left_out"]] == ["T"]


@pytest.mark.parametrize("scope", ["comparison", "overall"])
def test_genes_within_levels(scope):
    table = transcripts()
    result = fp.addon(table, feature_key="gene", within="population", fdr_scope=scope)
    result = pickle.loads(pickle.dumps(result)).at(0.1)
    confirmed = pd.Series(False, table.index)
    for _, part in table.groupby("population") if scope == "comparison" else [("", table)]:
        pairs = (part["population"] + part["gene"]).to_numpy()
        confirmed[part.index] = by_the_paper(part["PValue"].to_numpy(), pairs, 0.1)[2]
    second = fp.second_stage(result)
    assert second.discoveries.tolist() == confirmed.tolist()
    counts = confirmed.groupby([table["population"], table["gene"]]).sum()
    assert result.table["n_confirmed"].to_dict() == counts.to_dict()
    assert result.table["symbol"].tolist() == result.table.index.get_level_values("gene").str.upper().tolist()
    assert f"{confirmed.sum()} of {len(table):,} features are confirmed" in repr(result)
    np.testing.assert_allclose(fp.r.tool_table(second)["FDR"], second.qvalues)


def test_the_report_of_genes_words_and_cites_both_stages():
    page = fp.addon(one_cluster(), feature_key="gene").to_html()
    assert all(text in page for text in ("Simes", "Bogomolov", "tested groups of features", "edgeR"))


def test_one_list_for_all_of_muscats_clusters_is_its_global_adjustment():
    table = transcripts().drop(columns=["gene", "symbol"])
    table = table.rename(
        columns={"transcript": "gene", "population": "cluster_id", "PValue": "p_val", "FDR": "p_adj.loc"}
    )
    result = fp.addon(table, within="cluster_id", fdr_scope="overall")
    np.testing.assert_allclose(result.qvalues, bh(table["p_val"]))
    assert result.table.index.names == fp.addon(table).table.index.names
    both = (table["p_adj.loc"] <= 0.2) & (result.qvalues <= 0.2)
    assert result.at(0.2).summary["comparison"]["both"] == both.sum()
    with pytest.raises(fp.InputError) as error:
        fp.addon(table, fdr_scope="overall", method="ihw")
    assert error.value.code == "option-does-not-apply"


@pytest.mark.parametrize("names", [["cell_type", "gene"], ["cell_type", None]])
def test_results_that_pandas_stacked_are_split_by_a_level_of_their_index(names):
    rng, genes = np.random.default_rng(0), [f"g{at}" for at in range(50)]
    pvalues = {"B": rng.random(50) ** 8, "T": rng.random(50)}
    tables = {
        level: pd.DataFrame({"baseMean": 100.0, "pvalue": own, "padj": fp.adjust(own).qvalues}, genes)
        for level, own in pvalues.items()
    }
    stacked = pd.concat(tables, names=names)
    result = fp.addon(stacked, within="cell_type")
    assert result.table.index.tolist() == stacked.index.tolist()
    np.testing.assert_allclose(result.qvalues, stacked["padj"])


def test_seurats_omitted_genes_count_in_each_level_that_is_named():
    table = transcripts().query("PValue < 0.3")
    names = table["transcript"] + "." + table["population"]
    columns = {"p_val": table["PValue"], "avg_log2FC": table["logFC"], "p_val_adj": (table["PValue"] * 500).clip(0, 1)}
    markers = pd.DataFrame({**columns, "gene": table["transcript"], "kind": table["population"]}).set_index(
        names.to_numpy()
    )
    result = fp.addon(markers, within="kind")
    expected = markers.groupby("kind")["p_val"].transform(lambda part: fp.adjust(part, n_tests=500).qvalues)
    np.testing.assert_allclose(result.qvalues, expected)
    assert result.table.index.get_level_values(-1).tolist() == table["transcript"].tolist()


def test_a_stack_without_within_is_noticed_and_a_plain_table_is_not():
    table = transcripts()
    inputs = fp.read_pvalues(table)
    for result in (fp.addon(table.drop(columns="FDR")), inputs.annotate(fp.adjust(inputs.pvalues))):
        assert any("within='population'" in each for each in result.warnings if each.code == "stacked-table")
    assert "stacked-table" not in codes(fp.addon(table, within="population").warnings)
    assert "features-repeated" in codes(fp.adjust(table.set_index("transcript")["PValue"]).notes)
    plain = one_cluster().assign(cluster=lambda table: np.arange(len(table)) % 3).drop(columns=["gene", "symbol"])
    assert not fp.addon(plain).warnings
    assert not fp.addon(one_cluster().assign(strand=lambda table: np.resize(["+", "-"], len(table)))).warnings


@pytest.mark.parametrize("command", ["adjust", "addon"])
@pytest.mark.parametrize("first", ["transcript", "gene", "population"])
def test_the_commands_give_both_stages_whichever_column_is_first(tmp_path, command, first):
    table = transcripts(genes=40)
    table.set_index(first).to_csv(path := tmp_path / "table.csv")
    files = ["-o", tmp_path / "genes.tsv", "--second-stage", tmp_path / "rows.tsv", "--summary", tmp_path / "s.json"]
    assert run(command, path, "--feature-key", "gene", "--within", "population", "--fdr-scope", "overall", *files) == 0
    genes, rows = (pd.read_csv(tmp_path / name, sep="\t") for name in ("genes.tsv", "rows.tsv"))
    _, selected, confirmed = by_the_paper(
        table["PValue"].to_numpy(), (table["population"] + table["gene"]).values, 0.05
    )
    assert genes["discovery"].sum() == selected.sum() > 0
    assert list(genes)[:2] == ["within", "gene"]
    assert genes["symbol"].equals(genes["gene"].str.upper())
    assert genes["best_feature"].str.startswith("t").all()
    assert rows["discovery"].tolist() == confirmed.tolist()
    assert json.loads((tmp_path / "s.json").read_text())["warning_codes"] == []


def test_what_cannot_be_combined_is_refused(tmp_path):
    transcripts(genes=10).to_csv(path := tmp_path / "table.csv", index=False)
    assert run("adjust", path, "--second-stage", tmp_path / "rows.tsv", "-o", tmp_path / "out.tsv") == 2
    assert run("adjust", path, "--within", "population", "--zscore", "logFC") == 2
    assert run("adjust", path, "--within", "population", "--scheduler", "unused") == 2
    assert [each.name for each in tmp_path.iterdir()] == ["table.csv"]
