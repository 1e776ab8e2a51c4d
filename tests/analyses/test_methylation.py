"""`compare` with totals: its ways in, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from tests.support.helpers import read_reference, run_command

TREATED = ("condition", "treated", "control")
FLAGS = ("--contrast", *TREATED)


@pytest.fixture(scope="module")
def data():
    return fp.simulate.methylation(600, n_treatment=6, n_control=6, seed=1)


@pytest.fixture(scope="module")
def result(data):
    return compare(data)


def compare(data, methylated=None, totals=None, samples=None, **options):
    given = [
        each if each is not None else own for each, own in ((methylated, data.methylated), (samples, data.samples))
    ]
    return fp.compare(*given, totals=data.totals if totals is None else totals, **{"contrast": TREATED} | options)


def assert_same(table, result):
    assert table.index.tolist() == result.table.index.tolist()
    for column in ("difference", "pvalue", "qvalue"):
        np.testing.assert_allclose(table[column], result.table[column], rtol=1e-9, atol=1e-12)


def refusal(call, *arguments, **options):
    with pytest.raises(fp.InputError) as error:
        call(*arguments, **options)
    return error.value.code


def test_it_finds_the_changed_sites_and_their_difference(data, result):
    found = result.table["discovery"].to_numpy()
    assert found.sum() > 30
    assert data.truth[found].mean() > 0.88
    assert np.corrcoef(result.table["difference"][data.truth], data.difference[data.truth])[0, 1] > 0.9
    assert (result.table["n_samples"] == (data.totals > 0).sum(axis=1)).all()


def write_calls(data, folder, layout):
    if layout == "bismark":
        return data.write_bismark(folder)
    for name in data.totals:
        hits, total = (table[name][data.totals[name] > 0] for table in (data.methylated, data.totals))
        at, percent = total.index.str.removeprefix("chr1:").astype(int), (100 * hits / total).round(2)
        if layout == "methylkit":
            columns = {"chrBase": total.index.str.replace(":", "."), "chr": "chr1", "base": at, "strand": "F"}
            table = pd.DataFrame(columns | {"coverage": total, "freqC": percent, "freqT": 100 - percent})
        else:
            place = ["chr1", at - 1, at, "m", total, "+", at - 1, at, "255,0,0"]
            table = pd.DataFrame(dict(enumerate([*place, total, percent, hits, total - hits, 0, 0, 0, 0, 0])))
        table.to_csv(folder / f"{name}.txt.gz", sep="\t", index=False, header=layout == "methylkit")
    return sorted(folder.glob("*.gz"))


@pytest.mark.parametrize("layout", ["bismark", "methylkit", "bedmethyl"])
def test_each_samples_file_gives_what_the_matrices_give(data, result, tmp_path, layout):
    table = fp.compare(write_calls(data, tmp_path, layout), data.samples, contrast=TREATED).table
    assert_same(table, result)
    assert (table["chromosome"].astype(str) + ":" + table["position"].astype(str) == table.index).all()


def test_the_shell_gives_what_python_gives(data, result, tmp_path):
    for name in ("methylated", "totals", "samples"):
        getattr(data, name).to_csv(tmp_path / f"{name}.csv")
    out, report = tmp_path / "out.tsv", tmp_path / "report.html"
    for inputs in (
        [tmp_path / "methylated.csv", "--totals", tmp_path / "totals.csv", "--report", report],
        data.write_bismark(tmp_path),
    ):
        run = run_command("compare", *inputs, "--samples", tmp_path / "samples.csv", *FLAGS, "-o", out)
        assert run.status == 0, run.stderr
        assert_same(read_reference(out, index_col=0), result)
    assert "beta-binomial" in report.read_text()


def test_totals_are_matched_by_name(data, result):
    assert_same(compare(data, totals=data.totals.iloc[::-1, ::-1]).table, result)


def test_fractions_and_gaps_read_like_reads_and_zeros(data, result):
    assert_same(compare(data, data.methylated / data.totals).table, result)
    assert_same(compare(data, totals=data.totals.where(data.totals > 0)).table, result)


def test_a_samples_runs_are_added_up(data, result):
    hits, misses = data.methylated, data.totals - data.methylated
    first = hits // 2, hits // 2 + misses // 2
    runs = [
        pd.concat([part, (whole - part).add_suffix("b")], axis=1)
        for part, whole in zip(first, (hits, data.totals), strict=True)
    ]
    sheet = data.samples.assign(mouse=data.samples.index)
    assert_same(compare(data, *runs, pd.concat([sheet, sheet.rename("{}b".format)]), sample_key="mouse").table, result)


def test_threads_do_not_matter():
    data = fp.simulate.methylation(70_000, depth=5)
    pd.testing.assert_frame_equal(compare(data, threads=1).table, compare(data, threads=3).table, check_exact=True)


def test_wrong_tables_are_refused(data):
    hits, totals = data.methylated, data.totals
    assert refusal(compare, data, totals, hits) == "over-total"
    assert refusal(compare, data, totals=totals - hits) == "over-total"
    assert refusal(compare, data, totals=hits) == "totals-are-successes"
    assert refusal(compare, data, 100 * hits / totals) == "not-counts"
    assert refusal(compare, data, -hits) == "not-counts"
    assert refusal(compare, data, totals=totals.iloc[1:]) == "totals-unmatched"
    assert refusal(compare, data, hits.assign(control_1=0), totals.assign(control_1=0)) == "empty-sample"
    assert refusal(compare, data, lfc_threshold=1) == "option-conflict"


def test_methods_for_counts_point_to_compare(data, tmp_path):
    groups = {"samples": data.samples, "condition": "condition", "treatment": "treated", "control": "control"}
    files = data.write_bismark(tmp_path)
    assert refusal(lambda: fp.clipper(fp.read_experiment(files, **groups))) == "has-totals"
    run = run_command("discrete", *files, "--treatment", "treated_1,treated_2", "--control", "control_1,control_2")
    assert "fdrplug compare" in run.stderr
