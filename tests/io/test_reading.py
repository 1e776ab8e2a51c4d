"""Encodings, sheets, comments and cut tables."""

import time
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrplug as fp
from fdrplug._core.errors import CutTableWarning
from fdrplug.io.tables.columns import pvalue_column
from fdrplug.io.tables.fields import _quoted_rows, even_columns, split
from fdrplug.io.tables.settings import reading, tries_sheets
from fdrplug.io.tables.table import read_chunks
from tests.support.helpers import run_command
from tests.support.saved_tables import workbook

LONG = "gene\tnote\tpvalue\n" + "".join(f"g{row}\tx\t0.{row}25\n" for row in range(60))
QUALITY = [["sample", "reads"], ["a", 10], ["b", 20]]


def results(pvalue):
    return [["gene", "pvalue"], ["g", pvalue], ["h", 0.5]]


def code_of(read, *arguments, **options):
    with pytest.raises(fp.InputError) as caught:
        read(*arguments, **options)
    return caught.value.code


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["µ", "±", "é", "5\u2019UTR", "€", "Müller", "°C", "ÀÉ", "½"])
def test_a_lone_letter_in_a_short_table_is_read_in_each_encoding(name, encoding):
    assert fp.read_table(f"gene,p\n{name},0.5\n".encode(encoding)).index.tolist() == [name]


def test_a_table_pasted_together_may_mix_encodings():
    assert fp.read_table("id,p\nβé,1\n".encode() + "né,2\n".encode("cp1252")).index.tolist() == ["βé", "né"]


def test_an_encoding_that_is_named_is_obeyed_or_refused():
    content = "gene\tp\n遺伝子\t0.5\n".encode("shift_jis")
    assert fp.read_table(content, encoding="shift_jis").index.tolist() == ["遺伝子"]
    with reading(encoding="shift_jis", sheet="unused"):
        assert next(read_chunks(content))["gene"].tolist() == ["遺伝子"]
        assert fp.read_table(workbook(only=[["id", "p"], ["é", 1]]), sheet="only").index.tolist() == ["é"]
    assert code_of(fp.read_table, content, encoding="utf-8") == "wrong-encoding"
    assert code_of(fp.read_table, content, encoding="zip") == "unknown-encoding"


def test_the_one_sheet_that_fits_is_read():
    read = tries_sheets(lambda book: pvalue_column(fp.read_table(book)).iloc[0])
    assert read(workbook(quality=QUALITY, a=results(0.1))) == 0.1
    assert read(workbook(a=results(0.1), b=results(0.2))) == 0.1
    assert code_of(read, both := workbook(quality=QUALITY, a=results(0.1), b=results(0.2))) == "several-sheets"
    with reading(sheet="b"):
        assert read(both) == 0.2
    assert code_of(read, workbook(a=results("#DIV/0!"), b=results(0.2))) == "not-a-number"


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("read", [fp.read_table, lambda content: list(read_chunks(content))])
def test_a_last_row_without_its_numbers_is_refused(read, end):
    assert code_of(read, f"gene\ta\tb\ng\t1\t2\nh\t3\t4\ni\t5{end}".encode()) == "row-width"


@pytest.mark.parametrize("content", [LONG[:-3], "id\tp\tname\ng\t0.1\tA\nh\t0.2\tB\ni\t0.0\n"])
def test_other_signs_of_a_cut_are_warned_of(content, tmp_path):
    with pytest.warns(CutTableWarning):
        list(read_chunks(content.encode()))
    with pytest.warns(CutTableWarning):
        assert fp.read_table(content.encode()).attrs["notes"][0].code == "may-be-cut"
    (path := tmp_path / "t.tsv").write_text(content)
    assert run_command("adjust", path).stderr.count(f"Warning: {path} may be cut short") == 1


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG + "# done",
        "id\tp\ng\t0.1\nh\t0.2",
        "p\tq\ng\t0.1\t1\nh\t0.2\t1\n",
        "id\tp\tname\ng\t0.1\nh\t0.2\tB\nk\t0.2\tC\ni\t0.3\n",
        "id\tp\tProteins\ng\t0.1\tA\tB\nh\t0.2\tB\tC\ni\t0.3\tC\n",
    ],
)
def test_whole_tables_are_not_taken_for_cut_ones(content):
    with warnings.catch_warnings(action="error"):
        assert fp.read_table(content.encode()).attrs["notes"] == []


def test_hash_na_is_missing():
    np.testing.assert_array_equal(fp.read_table(b"id\tp\ng\t#NA\nh\t0.5\n")["p"], [np.nan, 0.5])


@pytest.mark.parametrize("top", ["# made today\n#SampleID\tgroup\tday\n# a remark\n", "sample-id\tgroup\tday\n"])
def test_qiimes_comments_are_no_rows(top):
    dropped = "#s9\tko\t5\n" if top.startswith("#") else ""
    table = fp.read_table(f"{top}#q2:types\tcategorical\tnumeric\ns1\tko\t0\n{dropped}s2\twt\t1\n".encode())
    assert table.to_dict() == {"group": {"s1": "ko", "s2": "wt"}, "day": {"s1": 0, "s2": 1}}


def test_a_line_past_the_limit_is_refused_at_once():
    content, started = b"id\tpvalue\n" + b"x" * 70_000_000 + b"\t0.1\n", time.process_time()
    assert code_of(fp.read_table, content) == "not-a-table"
    assert time.process_time() - started < 10


@given(
    st.lists(
        st.lists(
            st.sampled_from(["a", "", " b ", '"c"', '"d,\t e"', '"f""g"', 'h"', '"i', '"\\""']), min_size=2, max_size=4
        ),
        min_size=1,
    ),
    st.sampled_from("\t, "),
)
def test_arrow_splits_as_the_slow_rules_do(rows, separator):
    text = "".join(separator.join(row) + "\n" for row in rows)
    slow = [[cell.strip(" \t") for cell in row] for row in _quoted_rows(text, separator, 3, True)[0]]
    slow = [row for row in slow if any(row)]
    fields = split(text.encode(), separator, width=3)
    assert [fields.row(row) for row in range(len(fields.counts))] == slow
    if columns := even_columns(text.encode(), separator, 3, [0, 1, 2], False):
        assert [list(row) for row in zip(*(cells.to_pylist() for cells in columns.values()), strict=True)] == slow


@pytest.mark.parametrize(
    ("case", "command", "discoveries"),
    [
        ("workbook-second-sheet", "addon results.xlsx", 40),
        ("gwas-ssf-hash-na", "adjust p_missing.tsv", 25),
    ],
)
def test_the_fields_files(shared, monkeypatch, case, command, discoveries):
    monkeypatch.chdir(shared / "cases" / case)
    assert f" {discoveries} discoveries" in run_command(*command.split()).stderr


def test_a_qiime_sheet_equals_the_one_without_comments(shared):
    sheet, plain = (
        fp.read_table(shared / "cases/comment-under-header" / name) for name in ("sheet.tsv", "sheet_plain.tsv")
    )
    assert sheet.equals(plain)


def test_adjust_reads_the_sheet_with_pvalues_and_says_so(tmp_path):
    (path := tmp_path / "a.xlsx").write_bytes(workbook(quality=QUALITY, tests=results(0.001)))
    done = run_command("adjust", path)
    assert ("1 discovery" in done.stderr, "the sheet 'tests'" in done.stderr) == (True, True)
