import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from tests.support.helpers import read_reference, run_command

KNOCKED, WILD = [f"ko{n}" for n in range(4)], [f"wt{n}" for n in range(4)]


@pytest.fixture
def counts(tmp_path, monkeypatch):
    data = fp.simulate.iteb(1000, replicates=4, signal_share=0.05)
    values = np.random.default_rng(0).poisson(500 * 2 ** np.hstack([data.treatment, data.control]))
    table = pd.DataFrame(values, columns=KNOCKED + WILD).rename(index="gene{}".format).rename_axis("gene")
    sheet = pd.DataFrame({"sample": KNOCKED + WILD, "genotype": ["ko"] * 4 + ["wt"] * 4, "litter": list("abcdbcda")})
    monkeypatch.chdir(tmp_path)
    table.to_csv("counts.csv")
    sheet[::-1].to_csv("sheet.csv", index=False)
    return table


def test_the_command_gives_the_functions_numbers(counts, tmp_path):
    done = run_command(
        *["iteb", "counts.csv", "--samples", "sheet.csv", "--condition", "genotype", "--block", "litter"],
        *["--treatment", "ko", "--control", "wt", "--alternative", "less", "--summary", "summary.json"],
    )
    expected = fp.iteb(counts[KNOCKED], counts[WILD], blocks=list("abcdbcda"), alternative="less")
    table, summary = read_reference(io.StringIO(done.stdout)), json.loads((tmp_path / "summary.json").read_text())
    assert_allclose(table["qvalue"], expected.qvalues, rtol=1e-5)
    assert table["discovery"].sum() == expected.n_discoveries > 0
    assert summary["design"] == "paired"
    assert summary["tau2"] == pytest.approx(expected.summary["tau2"])
    assert summary["n_plain_discoveries"] == expected.summary["n_plain_discoveries"]


@pytest.mark.parametrize("flags", [[], ["--variance", "welch"]])
@pytest.mark.parametrize("case", ["welch-null", "unbalanced-null", "shallow-sample"])
def test_the_cases_that_went_wrong(shared, case, flags):
    folder = shared / "cases" / f"iteb-{case}"
    design = ["--samples", folder / "sheet.tsv", "--condition", "condition", "--treatment", "trt", "--control", "ctl"]
    done = run_command("iteb", *map(str, [folder / "counts.tsv", *design, *flags]))
    found = read_reference(io.StringIO(done.stdout))["discovery"].to_numpy()
    if case == "shallow-sample":
        table = pd.read_csv(folder / "counts.tsv", sep="\t", index_col=0).drop(columns="t1")
        without = fp.iteb(table.filter(regex="^t"), table.filter(regex="^c")).discoveries
        assert (found & without).sum() > max(0.95 * max(found.sum(), without.sum()), 350)
        assert "No effect stands out" not in done.stderr
    else:
        assert not found.any()


def test_single_replicates_are_refused_with_a_message(counts, tmp_path):
    done = run_command("iteb", "counts.csv", "--treatment", "ko0", "--control", "wt0", "-o", "out.tsv")
    assert done.status == 2
    assert "needs replicates" in done.stderr
    assert not (tmp_path / "out.tsv").exists()
