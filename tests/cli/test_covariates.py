"""The commands ``adafdr`` and ``ihw``."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fdrplug as fp
from tests.support.helpers import read_reference, run_command


@pytest.fixture(scope="module")
def table():
    data = fp.simulate.adafdr("weak-dependence", n_tests=8000)
    x = data.covariates["x1"]
    columns = {"P.Value": data.pvalues, "mean": x.mask(x < 0.02), "state": (x * 12).astype(int)}
    return pd.DataFrame({"gene": [f"g{i}" for i in range(x.size)], **columns})


def output_of(*arguments):
    done = run_command(*arguments)
    assert done.status == 0, done.stderr
    return read_reference(io.StringIO(done.stdout))


@pytest.mark.parametrize("form", ["tsv", "european", "parquet"])
def test_the_commands_give_the_functions_numbers(table, form, tmp_path):
    path = tmp_path / "input.dat"
    if form == "parquet":
        pytest.importorskip("pyarrow", reason="needs the parquet extra")
        table.to_parquet(path)
    else:
        table.to_csv(
            path, index=False, na_rep="NA", **({"sep": "\t"} if form == "tsv" else {"sep": ";", "decimal": ","})
        )
    found = output_of("adafdr", path, "--covariate", "MEAN", "--categorical", "state", "--alpha", 0.1)
    expected = fp.adafdr(table["P.Value"], table[["mean", "state"]], categorical="state", alpha=0.1)
    assert list(found) == [*table, "pvalue", "threshold", "qvalue", "discovery"]
    assert expected.summary["covariates_used"]
    assert_array_equal(found["qvalue"], expected.qvalues)
    found = output_of("ihw", path, "--pvalue", 2, "--covariate", "state", "--categorical")
    assert_array_equal(found["qvalue"], fp.ihw(table["P.Value"], table["state"], categorical=True).qvalues)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adafdr"], "with --covariate"),
        (["adafdr", "--covariate", "means"], "Did you mean 'mean'"),
        (["adafdr", "--covariate", "P.Value"], "cannot be a covariate"),
        (["adafdr", "--covariate", "mean"], "row 4 (g3) holds 'high'"),
        (["adafdr", "--covariate", "state", "--n-tests", "10"], "there are 8,000 p-values"),
        (["ihw", "--covariate", "state", "--covariate", "lane"], "IHW takes one covariate"),
        (["ihw", "--covariate", "column_1"], "a different text in every row"),
    ],
)
def test_mistakes_get_one_message_and_no_output(table, arguments, message, tmp_path):
    table.assign(mean=table["mean"].astype(object).mask(table.index == 3, "high"), lane=table.index % 2).to_csv(
        tmp_path / "in.csv", index=False
    )
    done = run_command(*arguments, tmp_path / "in.csv", "-o", tmp_path / "out.tsv")
    assert done.status == 2
    assert message in done.stderr.replace("'g3'", "g3")
    assert not (tmp_path / "out.tsv").exists()


@pytest.mark.parametrize("arguments", [["adafdr", "--covariate", "maf"], ["ihw"]])
def test_eqtls_near_the_gene_are_favoured(shared, arguments):
    path = shared / "data" / "eqtl" / "geuvadis_chr22_cis.tsv.gz"
    found = output_of(*arguments, path, "--covariate", "tss_distance")
    assert list(found)[:2] == ["gene_id", "variant_id"]
    assert found["discovery"].sum() > 1.1 * 1197  # BH's
    favour, distance = found.iloc[:, -3], np.abs(found["tss_distance"])
    assert favour[distance < 1e4].mean() > 5 * favour[distance > 5e5].mean()
