import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

import fdrplug as fp

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")

NUMBERED = b"NCBI\tbaseMean\tpvalue\n110\t3.5\t0.3\nNA\t7.5\t0.5\n1e5\t9.5\t0.7\n"


def test_names_that_look_like_numbers_name_the_rows_as_written():
    assert fp.read_pvalues(NUMBERED).pvalues.index.tolist() == ["110", "NA", "1e5"]
    assert fp.addon(NUMBERED).table.index.tolist() == ["110", "NA", "1e5"]


def test_decimals_name_the_rows_if_numbers_would_merge_them():
    content = b"band\tbaseMean\tpvalue\n1.1\t3.5\t0.3\n1.10\t7.5\t0.5\n2.1\t9.5\t0.7\n"
    assert fp.read_pvalues(content).pvalues.index.tolist() == ["1.1", "1.10", "2.1"]
    assert fp.addon(content).table.index.tolist() == ["1.1", "1.10", "2.1"]
    assert fp.read_pvalues(content.replace(b"1.10", b"1.20")).table["band"].tolist() == [1.1, 1.2, 2.1]


def test_a_first_column_that_is_asked_for_stays_numbers():
    content = b"length\tp\n900\t0.3\n1200\t0.5\n"
    assert fp.read_pvalues(content, covariates="Length").covariates["length"].tolist() == [900, 1200]
    assert fp.read_pvalues(content, weights=1).pvalues.index.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a\tTrue\nb\tFalse\nc\tTrue\n", "must hold numbers, but row 1 .* holds 'True'"),
        (b"gene\tp\na\t0.1\nb\t0.2\ngene\tp\nc\t0.3\nd\t0.4\n", "header is repeated"),
    ],
)
def test_what_is_no_pvalue_is_refused(content, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read_pvalues(content)


def warnings_of(table, pvalue=None, **options):
    inputs = fp.read_pvalues(table, pvalue=pvalue)
    return " ".join(inputs.annotate(fp.adjust(inputs.pvalues, **options)).warnings)


def test_a_tools_table_shows_that_it_was_cut_or_that_the_column_is_adjusted():
    pvalues = np.sort(np.random.default_rng(0).beta(0.5, 1, 1000))
    table = pd.DataFrame({"baseMean": 5.0, "pvalue": pvalues, "padj": false_discovery_control(pvalues)})
    assert warnings_of(table) == warnings_of(table[:700], n_tests=1000) == ""
    assert "'padj' shows that rows are missing" in warnings_of(table[:700])
    assert "adjusted already" in warnings_of(table, "padj")
