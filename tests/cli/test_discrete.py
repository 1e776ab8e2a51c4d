"""``fdrplug discrete`` and its readers."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from tests.support.helpers import run_command

TUMOUR = [("chr10", 5, 1, 1), ("chr2", 30, 18, 2), ("chr2", 7, 1, 2), ("chr2", 99, 4, 0)]
NORMAL = [("chr2", 7, 11, 0), ("chr2", 30, 3, 17), ("chr10", 5, 2, 2)]
LINES = {
    "report": lambda c, at, m, u: f"{c}\t{at}\t+\t{m}\t{u}\tCG\tCGA",
    "coverage": lambda c, at, m, u: f"{c}\t{at}\t{at}\t{100 * m / (m + u):.6g}\t{m}\t{u}",
    "zero-based": lambda c, at, m, u: f"{c}\t{at - 1}\t{at}\t{100 * m / (m + u):.6g}\t{m}\t{u}",
    "methylKit": lambda c, at, m, u: (
        f"{c}.{at}\t{c}\t{at}\tF\t{m + u}\t{100 * m / (m + u):.2f}\t{100 * u / (m + u):.2f}"
    ),
    "methylKit counts": lambda c, at, m, u: f"{c},{at},{at},+,{m + u},{m},{u}",
}
HEADERS = {
    "methylKit": "chrBase\tchr\tbase\tstrand\tcoverage\tfreqC\tfreqT\n",
    "methylKit counts": "chr,start,end,strand,coverage,numCs,numTs\n",
}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_calls(name, sites, kind="report"):
    with gzip.open(name, "wt") as file:
        file.write(HEADERS.get(kind, "") + "".join(LINES[kind](*site) + "\n" for site in sites))
    return name


def run(*arguments):
    done = run_command("discrete", *arguments, "--summary", "summary.json")
    assert done.status == 0, done.stderr
    with open("summary.json") as file:
        return pd.read_csv(io.StringIO(done.stdout), sep="\t", index_col=0), json.load(file)


def refusal(*arguments):
    done = run_command("discrete", *arguments)
    assert (done.status, done.stdout) == (2, "")
    return done.stderr


@pytest.mark.parametrize("kind", ["report", "coverage", "methylKit", "methylKit counts"])
def test_methylation_files_are_joined_by_position(kind):
    table, summary = run("--treatment", write_calls("a.dat", TUMOUR, kind), "--control", write_calls("b.dat", NORMAL))
    assert table.index.tolist() == ["chr2:7", "chr2:30", "chr2:99", "chr10:5"]
    expected = [stats.fisher_exact(rows).pvalue for rows in ([[1, 2], [11, 0]], [[18, 2], [3, 17]])]
    assert_allclose(table.pvalue, [*expected, np.nan, 1])
    assert_allclose(table.difference, [-2 / 3, 0.75, np.nan, 0])
    assert table.direction.fillna("").tolist() == ["down", "up", "", "none"]
    assert (table.columns[-1], summary["n_tested"], summary["warnings"]) == ("discovery", 3, [])


def test_replicates_are_pooled_with_a_warning_however_they_are_named():
    files = [write_calls("t1.txt.gz", TUMOUR), write_calls("t2.txt.gz", TUMOUR[:2]), write_calls("n1.txt.gz", NORMAL)]
    with open("sheet.csv", "w") as file:
        file.write("sample,tissue\nn1,normal\nt2,tumour\nt1,tumour\n")
    for arguments in (
        ["--treatment", files[0], "--treatment", files[1], "--control", files[2]],
        ["--treatment", ",".join(files[:2]), "--control", files[2]],
        [*files, "--treatment", "t1,t2", "--control", "n1"],
        [*files, "--samples", "sheet.csv", "--condition", "tissue", "--treatment", "tumour", "--control", "normal"],
    ):
        table, summary = run(*arguments, "--min-coverage", 3)
        assert table.treatment_coverage.tolist() == [3, 40, 4, 0]
        assert "variation between replicates" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("sites", "kind", "words"),
    [
        ([*TUMOUR, ("chr2", 8, -1, 3)], "report", "row 5 holds -1"),
        ([*TUMOUR, ("chr2", 8, 1.5, 3)], "coverage", "row 5 holds 1.5"),
        ([*TUMOUR, ("chr2", 8, 5, -1)], "methylKit", "row 5 holds 125"),
        ([*TUMOUR, TUMOUR[1]], "report", "chr2:30 twice"),
        ([("2", 7, 1, 1)], "report", "Name them alike"),
        ([("chr2", 8, 1, 1)], "report", "No site has reads in both"),
        (TUMOUR, "zero-based", "would not line up"),
    ],
)
def test_bad_methylation_files_are_refused(sites, kind, words):
    assert words in refusal("--treatment", write_calls("a", sites, kind), "--control", write_calls("b", NORMAL))


def test_methylation_inputs_are_not_overwritten_or_repeated():
    first, second = write_calls("a", TUMOUR), write_calls("b", NORMAL)
    assert "overwritten" in refusal("--treatment", first, "--control", second, "-o", "./b")
    assert "twice" in refusal("--treatment", first, "--control", first)
    assert "no file 'c'" in refusal("--treatment", first, "--control", "c")


def test_real_bismark_reports_match_a_plain_join(shared):
    groups = [sorted((shared / "data/methylation").glob(f"MDAMB_231_?{group}.txt.gz")) for group in ("DR", "DS")]
    table, _ = run("--treatment", ",".join(map(str, groups[0])), "--control", ",".join(map(str, groups[1])))
    sums = [
        pd.concat(pd.read_csv(f, sep="\t", header=None) for f in files).groupby(1)[[3, 4]].sum() for files in groups
    ]
    both = pd.concat(sums, axis=1, join="inner").sort_index()
    x, x_rest, y, y_rest = both.to_numpy().T
    expected = fp.discrete_fdr(fp.fisher_test(x, x + x_rest, y, y + y_rest))
    assert_allclose(table.set_index("position").qvalue[both.index], expected.qvalues)
    assert table.discovery.sum() == expected.n_discoveries > 100


def test_real_methylkit_and_coverage_files(shared):
    folder = shared / "data/methylation"
    table, _ = run("--treatment", folder / "test1.myCpG.txt", "--control", folder / "control1.myCpG.txt")
    assert table.loc["chr21:9764539", ["treatment_methylated", "treatment_coverage"]].tolist() == [3, 12]
    other = write_calls("other", [("chr1", 910856, 0, 9)])
    table, summary = run("--treatment", folder / "test_data.fastq_bismark.bismark.cov.gz", "--control", other)
    assert (len(table), summary["n_tested"]) == (2013, 1)
    assert table.pvalue["chr1:910856"] == pytest.approx(0.1)


def test_the_papers_table_from_the_command(shared):
    table = pd.read_csv(shared / "reference/discrete/arabidopsis_methylation.tsv.gz", sep="\t")
    table[table.col0 + table.met13 <= 100].to_csv("counts.csv", index=False)
    flags = ["counts.csv", "--treatment", "met13", "--control", "col0", "--published", "--epsilon", 0.8]
    _, summary = run(*flags, "--n-groups", 8)
    assert (summary["n_tested"], summary["n_discoveries"]) == (7421, 2869)


def write_table(**columns):
    table = pd.DataFrame(columns)
    table.set_axis([f"g{row}" for row in range(len(table))]).to_csv("table.tsv", sep="\t", index_label="gene")
    return "table.tsv"


@pytest.mark.parametrize(
    "flags",
    [
        "--treatment a --treatment-total a_n --control b --control-total b_n",
        "--treatment 2 --treatment-total 3 --control 4 --control-total 5",
        "--treatment a --treatment-total 50 --control B --control-total c5",
    ],
)
def test_table_with_totals(flags):
    data = fp.simulate.discrete("fisher", n_features=200)
    table, _ = run(write_table(a=data.treatment, a_n=50, b=data.control, b_n=50), *flags.split())
    assert_allclose(table.qvalue, fp.discrete_fdr(data.tests()).qvalues)


def test_the_test_follows_the_columns():
    data = fp.simulate.discrete("negative-binomial", n_features=200)
    x, y = data.treatment, data.control
    file = write_table(a=x[:, 0], b=x[:, 1], c=y[:, 0], d=y[:, 1])
    counted = x[:, 0] + y[:, 0] > 0
    for flags, tests in {
        "--treatment a --control c --alternative less": fp.binomial_test(x[:, 0], y[:, 0], alternative="less"),
        "--treatment 2 --control 4 --ratio 2": fp.binomial_test(x[:, 0], y[:, 0], ratio=2),
        "--treatment a,b --control c,d": fp.negative_binomial_test(x[:, :2], y[:, :2]),
        "--treatment a --control c --dispersion 2": fp.negative_binomial_test(x[:, 0], y[:, 0], dispersion=2),
        "--treatment a --control c --test fisher": fp.fisher_test(
            x[:, 0], x[:, 0].sum() * counted, y[:, 0], y[:, 0].sum()
        ),
    }.items():
        table, _ = run(file, *flags.split())
        assert_allclose(table.pvalue, tests.pvalues)
        assert_array_equal(table.direction.isna(), np.isnan(tests.pvalues))
    _, summary = run(file, "--treatment", "a,b", "--control", "c,d", "--test", "binomial")
    assert "variation between replicates" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("bad", "flags", "words"),
    [
        (-2, "", "negative, but row 2 ('g1') of column 'a'"),
        (0.5, "", "whole numbers, but row 2 ('g1') of column 'a'"),
        (11, "--treatment-total n --control-total n", "row 2 ('g1') has 11 of 10"),
        (1, "--treatment-total n", "or neither"),
        (1, "--treatment-total 4 --control-total 4", "could be a column's number"),
        (1, "--test binomial --dispersion 1", "does not apply"),
        (1, "--test negative-binomial", "one sample per condition"),
    ],
)
def test_bad_tables_are_refused(bad, flags, words):
    file = write_table(a=[1, bad], b=[3, 4], n=10)
    assert words in refusal(file, "--treatment", "a", "--control", "b", *flags.split())


def test_samples_named_by_numbers_are_not_taken_for_column_numbers():
    with open("table.csv", "w") as file:
        file.write(",1,2,3\ng1,5,9,0\ng2,5,1,4\n")
    table, _ = run("table.csv", "--treatment", 2, "--control", 3)
    assert_allclose(table.pvalue, [2 / 512, 12 / 32])


def test_missing_reads_and_a_row_of_sums_are_skipped():
    sites = [*TUMOUR, ("chr2", 8, "NA", "NA"), ("Total", 149, 24, 5)]
    table, _ = run("--treatment", write_calls("a", sites), "--control", write_calls("b", NORMAL))
    assert table.treatment_coverage.tolist() == [3, 20, 4, 2]


@pytest.mark.parametrize("names", [["1.1", "1.10"], ["7157", "1e5"]])
def test_names_that_look_like_numbers_come_back_as_written(tmp_path, names):
    (tmp_path / "t.tsv").write_text(f"site\tx\ty\n{names[0]}\t30\t2\n{names[1]}\t4\t5\n")
    done = run_command("discrete", "t.tsv", "--treatment", "x", "--control", "y")
    assert [line.split("\t")[0] for line in done.stdout.splitlines()] == ["site", *names]
