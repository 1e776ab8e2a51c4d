"""``fp.gene_sets``, its reader and its flags."""

import gzip
import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fdrplug as fp
from benchmarks.sweep.sweep_gene_sets import simulate
from fdrplug.cli.commands.compare import command
from fdrplug.io.gene_sets import read_gmt
from fdrplug.methods.gene_sets.inflation import set_pvalues
from fdrplug.methods.gene_sets.scores import score_genes
from tests.support.calibration import assert_fdr, measured_fdr

CONTRAST = ("group", "treated", "control")
IDS = [f"ENSG{at:011}.{at % 7}" for at in range(600)]
SYMBOLS = [f"Gene{at}" for at in range(600)]
ROWS = {"up": range(20), "down": range(20, 40), "together": range(40, 80), "tiny": range(3)}
ROWS |= {f"other{at}": range(100 + 20 * at, 120 + 20 * at) for at in range(20)}


@cache
def study():
    """Half of `up` and of `down` change. `together` follows a factor that leans to one group, well within chance."""
    rng, treated = np.random.default_rng(1), np.arange(12) < 6
    logs = rng.normal(10, 1, (600, 1)) + rng.normal(0, 0.3, (600, 12))
    logs[:10] += treated
    logs[20:30] -= treated
    logs[40:80] += np.tile([-1, -0.6, -0.2, 0.2, 0.6, 1], 2) + 0.5 * treated
    values = pd.DataFrame(logs, IDS).add_prefix("s")
    return values, pd.DataFrame(
        {"group": np.where(treated, "treated", "control"), "pair": list("abcdef" * 2)}, values.columns
    )


@cache
def compared():
    values, sheet = study()
    known = {"gene_name": SYMBOLS, "entrez_id": [str(at + 1000) for at in range(600)], "chromosome": ["X", "Y"] * 300}
    return fp.compare(pd.concat([pd.DataFrame(known, IDS), values], axis=1), sheet, contrast=CONTRAST)


def named(names=IDS):
    return {name: [names[at] for at in rows] for name, rows in ROWS.items()}


def listed(result):
    return result.table.query("discovery")["direction"].to_dict()


def refusal(*arguments, **options):
    with pytest.raises(fp.InputError) as error:
        fp.gene_sets(*arguments, **options)
    return error.value.code


def test_changed_sets_are_found_with_their_genes_and_a_correlated_one_is_not():
    result = pickle.loads(pickle.dumps(fp.gene_sets(compared(), named(SYMBOLS))))
    table = result.table
    assert listed(result) == {"up": "up", "down": "down"}
    assert set(table.loc["up", "leading_genes"].split(", ")) == set(SYMBOLS[:10])
    assert set(table.loc["down", "leading_genes"].split(", ")) == set(SYMBOLS[20:30])
    assert table.loc["up", "log2_fold_change"] == pytest.approx(0.5, abs=0.1)
    assert table.loc["together", "correlation"] > 0.7
    assert stats.ttest_ind(*np.split(compared().table["log2_fold_change"][40:].to_numpy(), [40])).pvalue < 1e-10
    assert table.loc["tiny", "n_genes"] == 3
    assert np.isnan(table.loc["tiny", "qvalue"])
    assert result.at(0.99).n_discoveries == (table["qvalue"] <= 0.99).sum()
    assert all(text in result.to_html() for text in ("Wu D, Smyth GK", "tested gene sets"))


def test_the_statistic_is_that_of_a_regression_of_the_sets_sum():
    values, sheet = study()
    design = np.c_[pd.get_dummies(sheet["pair"], dtype=float), sheet["group"] == "treated"]
    genes = score_genes(values.to_numpy(), design, np.eye(7)[-1])
    direction = (design[:, -1] - 0.5) / np.sqrt(3)
    total = (genes.residuals + genes.scores[:, None] * direction)[40:80].sum(axis=0)
    np.testing.assert_allclose(genes.residuals @ design, 0, atol=1e-9)
    result = fp.gene_sets(fp.compare(values, sheet, contrast=CONTRAST, blocks="pair"), named())
    differences = total[:6] - total[6:]
    variance = differences.var(ddof=1) / 6 + 40 * (1 - 40 / 600) * genes.spread[0] / 3
    assert result.table.loc["together", "stat"] == pytest.approx(differences.mean() / np.sqrt(variance), rel=1e-6)


def test_sets_that_teach_nothing_get_students_t():
    inflation, t = np.exp(np.linspace(3, 14, 400)), 3.0
    pvalues = set_pvalues(t * np.sqrt(inflation), np.ones(400), np.zeros(400), inflation, 10, np.full(400, 1e6))
    np.testing.assert_allclose(pvalues[100:200], 2 * stats.t.sf(t, 10), rtol=0.1)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_order_and_repeats_change_nothing_and_swapped_groups_only_the_direction(seed):
    rng, (values, sheet) = np.random.default_rng(seed), study()
    mixed = values.iloc[rng.permutation(600), rng.permutation(12)]
    sets = {name: [*rng.permutation(genes), genes[0], None] for name, genes in reversed(named().items())}
    result = fp.gene_sets(fp.compare(mixed, sheet, contrast=("group", "control", "treated")), sets).table[::-1]
    usual = fp.gene_sets(compared(), named()).table
    np.testing.assert_allclose(result["pvalue"], usual["pvalue"], rtol=1e-6)
    np.testing.assert_allclose(result["stat"], -usual["stat"], rtol=1e-6)
    assert result["leading_genes"].tolist() == usual["leading_genes"].tolist()


@pytest.mark.parametrize(
    "names",
    [
        [name.upper() for name in SYMBOLS],
        [name.partition(".")[0].lower() for name in IDS],
        list(range(1000, 1600)),
        [*SYMBOLS[:30], *IDS[30:]],
    ],
)
def test_names_match_ids_or_any_annotation(names):
    result = fp.gene_sets(compared(), named(names) | {"unknown": ["X", "nothing", "NA"]})
    np.testing.assert_allclose(result.qvalues[:-1], fp.gene_sets(compared(), named()).qvalues)
    assert (result.summary["n_matched"], result.summary["n_names"]) == (480, 482)


def test_a_protein_group_answers_to_each_of_its_names_and_counts_once():
    values, sheet = study()
    result = fp.compare(values.set_axis([f"A{at};B{at}" for at in range(600)]), sheet, contrast=CONTRAST)
    sets = {name: [f"{kind}{at}" for at in rows for kind in "AB"] for name, rows in ROWS.items()}
    np.testing.assert_allclose(fp.gene_sets(result, sets).qvalues, fp.gene_sets(compared(), named()).qvalues)


def test_one_changed_gene_with_many_peptides_does_not_carry_a_set():
    values, sheet = study()
    peptides = values.iloc[[0] * 30] + np.random.default_rng(0).normal(0, 0.3, (30, 12))
    table = pd.concat([values, peptides.set_axis([f"peptide{at}" for at in range(30)])])
    table.insert(0, "gene", SYMBOLS + SYMBOLS[:1] * 30)
    sets = named(SYMBOLS) | {"lone": [SYMBOLS[0], *SYMBOLS[100:120]]}
    result = fp.gene_sets(fp.compare(table, sheet, contrast=CONTRAST), sets)
    assert listed(result) == {"up": "up", "down": "down"}
    assert result.table.loc["lone", "n_genes"] == 21
    assert result.table.loc["lone", "pvalue"] > 0.05
    assert "features-averaged" in [each.code for each in result.notes]


def test_proteins_from_peptides_are_tested_as_proteins():
    values, sheet = study()
    peptides = pd.concat([values] * 2, ignore_index=True) + np.random.default_rng(0).normal(0, 0.1, (1200, 12))
    result = fp.compare(peptides.assign(protein=SYMBOLS * 2), sheet, contrast=CONTRAST, feature_key="protein")
    assert listed(fp.gene_sets(result, named(SYMBOLS))) == {"up": "up", "down": "down"}


def test_names_that_differ_in_case_alone_are_two_genes_where_both_are_there():
    values, sheet = study()
    names = [f"Dl{at}" for at in range(20)] + [f"dl{at}" for at in range(20)] + SYMBOLS[40:]
    result = fp.gene_sets(fp.compare(values.set_axis(names), sheet, contrast=CONTRAST), named(names))
    np.testing.assert_allclose(result.qvalues, fp.gene_sets(compared(), named()).qvalues)
    assert "case-ignored" not in [each.code for each in result.notes]
    upper = fp.gene_sets(compared(), named([name.upper() for name in SYMBOLS]))
    assert "case-ignored" in [each.code for each in upper.notes]


def test_an_annotation_gives_ids_the_sets_symbols():
    values, sheet = study()
    result = fp.compare(values, sheet, contrast=CONTRAST)
    assert refusal(result, named(SYMBOLS)) == "sets-unmatched"
    found = fp.gene_sets(result, named(SYMBOLS), annotation=dict(zip(IDS, SYMBOLS, strict=True)))
    pd.testing.assert_frame_equal(found.table, fp.gene_sets(compared(), named(SYMBOLS)).table)


def test_the_correlation_is_that_of_the_residuals_however_large_the_change():
    values, sheet = study()
    is_treated = (sheet["group"] == "treated").to_numpy()
    values = values + 8 * np.outer(np.isin(range(600), ROWS["together"]), is_treated)
    table = fp.gene_sets(fp.compare(values, sheet, contrast=CONTRAST), named()).table
    rows = values.to_numpy()[ROWS["together"]].reshape(40, 2, 6)
    pairs = np.corrcoef((rows - rows.mean(axis=2, keepdims=True)).reshape(40, 12))[np.triu_indices(40, 1)]
    assert table.loc["together", "correlation"] == pytest.approx(pairs.mean(), abs=0.08)


def test_names_that_hardly_match_are_refused_or_doubted():
    values, sheet = study()
    assert refusal(compared(), named([f"Other{at}" for at in range(600)])) == "sets-unmatched"
    few = fp.gene_sets(compared(), named([*SYMBOLS[:100], *(f"Other{at}" for at in range(500))]))
    assert "few-names-matched" in [each.code for each in few.warnings]
    numbered = fp.clipper(values.to_numpy()[:, :6], values.to_numpy()[:, 6:])
    assert refusal(numbered, named([str(at) for at in range(600)])) == "sets-unmatched"
    assert listed(fp.gene_sets(numbered, ROWS)) == {"up": "up", "down": "down"}
    starts = values.assign(Start=[f"{at};{at + 9000}" for at in range(600)])
    assert refusal(fp.compare(starts, sheet, contrast=CONTRAST), ROWS) == "sets-unmatched"


@pytest.mark.parametrize("blocks", [(), "pair"])
def test_clipper_gives_what_compare_does_with_gaps_too(blocks):
    values, sheet = study()
    values = values.mask(np.random.default_rng(0).random(values.shape) < 0.03)
    experiment = fp.read_experiment(
        values, samples=sheet, condition="group", treatment="treated", control="control", blocks=blocks
    )
    first, second = (fp.gene_sets(method(experiment), named()) for method in (fp.clipper, fp.compare))
    np.testing.assert_allclose(first.qvalues, second.qvalues, rtol=1e-6)
    # The factor that `together` follows is the same in both samples of a pair, so within pairs its shift is real.
    assert listed(first) == {"up": "up", "down": "down"} | ({"together": "up"} if blocks else {})


def test_a_matrix_too_large_to_keep_is_normalised_again(monkeypatch):
    values, sheet = study()
    counts = np.exp2(values).round() * np.arange(1, 13)
    kept = fp.gene_sets(fp.compare(counts, sheet, contrast=CONTRAST), named())
    monkeypatch.setattr("fdrplug.methods.compare.engine.LARGEST_STORED_MATRIX", 10)
    result = fp.compare(counts, sheet, contrast=CONTRAST)
    assert result._record.samples.normalized is None
    np.testing.assert_allclose(fp.gene_sets(result, named()).table["stat"], kept.table["stat"], atol=0.1)


def test_each_comparison_gets_a_list_or_all_get_one():
    values, sheet = study()
    result = fp.compare(values, sheet.assign(lab=list("xy" * 6)), contrast=CONTRAST, within="lab")
    each, together = (fp.gene_sets(result, named(), fdr_scope=scope) for scope in ("comparison", "overall"))
    assert each.table.index.names == ["within", "comparison", "gene_set"]
    for key, part in result.comparisons.items():
        np.testing.assert_allclose(each.comparisons[key].qvalues, fp.gene_sets(part, named()).qvalues)
    np.testing.assert_allclose(together.qvalues, fp.adjust(each.table["pvalue"]).qvalues)
    assert together.at(0.5).n_discoveries == (together.qvalues <= 0.5).sum()


def test_what_cannot_be_tested_is_refused():
    values, sheet = study()
    assert refusal(fp.adjust(compared().table["pvalue"]), named()) == "no-samples"
    assert refusal(compared().table, named()) == "no-samples"
    assert refusal(fp.compare(values, sheet, test="pair"), named()) == "no-direction"
    assert refusal(compared(), named(), min_set_size=50) == "no-set-to-test"
    assert refusal(compared(), {"a": "Gene1"}) == refusal(compared(), SYMBOLS) == "wrong-type"
    reads = values.round().astype(int)
    rates = fp.compare(reads, sheet, contrast=CONTRAST, totals=reads * 0 + 30)
    assert refusal(rates, named()) == "option-does-not-apply"
    assert refusal(compared(), {}) == refusal(compared(), {"a": []}) == "empty-input"


def test_the_fdr_holds_on_correlated_sets_and_most_changed_ones_are_found():
    drawn = [simulate("6 v 6", "overdispersed", 0.05, seed) for seed in range(15)]
    draws = [
        (fp.gene_sets(fp.compare(values, sheet, contrast=CONTRAST), sets).qvalues, truth)
        for values, sheet, sets, truth in drawn
    ]
    assert measured_fdr(draws, 0.05) <= 0.07
    assert_fdr(draws, alpha=0.2, at_most=0.13)  # the test is cautious
    assert np.mean([np.mean(qvalues[truth] <= 0.05) for qvalues, truth in draws]) > 0.5


GMT = 'one\tfirst, "quoted" set\tA\tB\tC\ntwo\t5" long\tB\tD\n'


@pytest.mark.parametrize(
    "content",
    [
        GMT.encode(),
        gzip.compress(GMT.replace("\n", "\t\t\r\n\r\n").encode("utf-8-sig")),
        f"# exported\nMy sets\t\t\n{GMT}".encode("utf-16"),
        b"one\t\tA,1.0\tB,0.52\tC,1.0\t\ntwo\t\tB,1.0\tD,1.0\t\n",
        b'one,"first, set",A,B,C\ntwo,second,B,D,\n',
        b'"one";"x";"A";"B";"C"\n"two";"y";"B";"D"\n',
    ],
)
def test_a_gmt_file_reads_alike_however_it_was_saved(content):
    sets = read_gmt(content)
    assert sets.names.tolist() == ["one", "two"]
    assert [each.tolist() for each in np.split(sets.genes[sets.members], sets.starts[1:-1])] == [
        list("ABC"),
        list("BD"),
    ]


@pytest.mark.parametrize("described", [False, True])
def test_a_gmt_file_without_descriptions_is_noticed(described):
    lines = [[name, *[f"about {name}"] * described, *(SYMBOLS[at] for at in rows)] for name, rows in ROWS.items()]
    result = fp.gene_sets(compared(), read_gmt("".join("\t".join(line) + "\n" for line in lines).encode()))
    assert result.table.loc["up", "n_genes"] == 19 + described
    assert ("genes-as-descriptions" in [note.code for note in result.notes]) != described


def test_sets_that_share_a_name_are_kept_apart():
    assert read_gmt(b"a\tx\tA\na\ty\tB\nb\tz\tC\n").names.tolist() == ["a", "a (2)", "b"]


@pytest.mark.parametrize("content", [b"", b"a\tA\nb\tB\n", b"a b c d\n", b"\tx\tA\n", b"a\tx\tA\n" * 9, b"%PDF-1"])
def test_other_files_are_refused(content):
    with pytest.raises(fp.InputError) as error:
        read_gmt(content)
    assert error.value.code == "not-gene-sets"


def test_compare_writes_the_table_and_tells_of_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values, sheet = study()
    values.to_csv("values.csv", index_label="id")
    sheet.to_csv("sheet.csv", index_label="sample")
    pd.DataFrame({"gene_id": IDS, "symbol": SYMBOLS}).to_csv("symbols.csv", index=False)
    lines = ["\t".join([name, f"about {name}", *genes]) + "\n" for name, genes in named(SYMBOLS).items()]
    (gmt := tmp_path / "sets.gmt").write_text("".join(lines))
    flags = "values.csv --samples sheet.csv --contrast group treated control --alpha 0.01 --gene-sets sets.gmt"

    def run(more):
        command.main(f"{flags} -o genes.tsv --summary s.json {more}".split(), standalone_mode=False)

    for more, code in {"": "option-missing", "--gene-set-table sets.csv": "sets-unmatched"}.items():
        with pytest.raises(fp.InputError) as error:
            run(more)
        assert error.value.code == code
    assert not (tmp_path / "genes.tsv").exists()
    run("--gene-set-table sets.csv --annotation symbols.csv")
    table, expected = pd.read_csv("sets.csv", index_col="gene_set"), fp.gene_sets(compared(), gmt, alpha=0.01)
    np.testing.assert_allclose(table["qvalue"], expected.qvalues)
    assert table.loc["up", "description"] == "about up"
    summary = json.loads((tmp_path / "s.json").read_text())["gene_sets"]
    assert (summary["n_discoveries"], summary["n_matched"]) == (expected.n_discoveries, 480)
