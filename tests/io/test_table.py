import gzip
import io
import os
import tarfile
import threading
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import fdrplug as fp
from fdrplug.io.tables import source as source_module
from fdrplug.io.tables.columns import find_column, numbers, pvalue_column
from fdrplug.io.tables.table import has_header, read_chunks
from tests.support.helpers import read_reference
from tests.support.saved_tables import CLEAN, DESEQ2, ROWS, SAVED, workbook, zipped


def read(content, **options):
    return fp.read_table(content.encode(), **options)


def assert_is_the_table(table):
    assert table.index.tolist() == ["NA", "007", "1e5", "Gène β"]
    assert table.columns.tolist() == ["mean", "pvalue"]
    assert_array_equal(table["mean"], [1234.5, 7, 0.25, -3])
    assert_array_equal(table["pvalue"], [0.1, np.nan, 2.83145715225916e-104, 0.30000000000000004])


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(form, tmp_path):
    content = SAVED[form]
    (path := tmp_path / "dataset_1.dat").write_bytes(content.encode() if isinstance(content, str) else content)
    assert_is_the_table(fp.read_table(path))


@pytest.mark.parametrize("keep_index", [True, False])
def test_parquet(keep_index):
    pytest.importorskip("pyarrow")
    table = read(CLEAN)
    assert_is_the_table(fp.read_table((table if keep_index else table.reset_index()).to_parquet()))


def test_uploads_open_files_and_standard_input(monkeypatch):
    packed = gzip.compress(CLEAN.encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(packed))))
    for source in (memoryview(packed), io.BytesIO(packed), io.StringIO(CLEAN), gzip.open(io.BytesIO(packed)), "-"):  # noqa: SIM115
        assert_is_the_table(fp.read_table(source))


def test_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True)
    writer.start()
    assert_is_the_table(fp.read_table(pipe))


def test_what_first_appears_far_down_is_still_read_as_written():
    rows = "".join(f"gene{row}\t1.50\t{row}\n" for row in range(300_000))
    table = fp.read_table(f"id\tlabel\tn\n{rows}caf\xe9\tx\t0.5\n".encode("latin-1"))
    assert (table.index[-1], table["label"].iloc[0], table["n"].iloc[-2:].tolist()) == ("café", "1.50", [299_999, 0.5])


def test_a_quoted_line_break_may_fall_between_two_blocks():
    table = read("id,note,n\n" + "".join(f'g{row},"a\nb\nc ""d""\ne",{row}\n' for row in range(200_000)))
    assert_array_equal(table["n"], np.arange(200_000))
    assert set(table["note"]) == {'a\nb\nc "d"\ne'}


def test_stray_quotes_swallow_no_rows():
    table = read('id\tnote\tp\na\t"5 prime\t0.1\nb\tx\t0.2\nc\t3"\t0.3\nd\t"say \\"hi\\""\t0.4\n')
    assert table["note"].tolist() == ['"5 prime', "x", '3"', 'say "hi"']


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.sampled_from(["{!r}", "{:.15e}", "{:.25E}", "{:.8f}"]))
def test_floats_equal_pythons_to_the_last_bit(values, style):
    cells = ["0.5", *map(style.format, values)]
    assert_array_equal(read("x\n" + "\n".join(cells))["x"], [float(cell) for cell in cells])


def test_floats_of_every_size_and_length_are_exact():
    rng = np.random.default_rng(0)
    digits, exponents = rng.integers(1, 22, 100_000), rng.integers(-330, 310, 100_000)
    exponents[::2] //= 12
    cells = [f"{m:.{d}f}e{e}" for m, d, e in zip(rng.uniform(-9, 9, 100_000), digits, exponents, strict=True)]
    cells += ["9007199254740993.0", "2.2250738585072011e-308", "4.9e-324", "1.7976931348623159e308", "0e999999"]
    assert_array_equal(read("x\n" + "\n".join(cells))["x"], [float(cell) for cell in cells])


def test_identifiers_made_of_digits_stay_text():
    table = read("EntrezID\tcode\tbarcode\tp\n11\t007\t123456789012345678\t0.5\n12\t010\t123456789012345679\t0.1\n")
    assert table.reset_index().iloc[1].tolist() == ["12", "010", "123456789012345679", 0.1]


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("0.1\n0.5\n", ["column_1"], 2),
        ("0,1\n0,5\n1\n", ["column_1"], 3),
        ("p value\n0.1\n0.5\n", ["p value"], 2),
        ("p\n0,1\n0,5\n", ["p"], 2),
        ("p\n1,2e-5\n0,5\n", ["p"], 2),
        ("S\t5\nN\t7\n", ["column_2"], 2),
        ("a\tNA\nb\t0.5\nc\t0.1\n", ["column_2"], 3),
        ("X\t10\t20\n1\t10\t20\n1\t30\t40\n2\t5\t9\n", ["column_2", "column_3"], 4),
        ("gene_id\t1\t2\ng\t5\t6\nh\t0\t1\n", ["1", "2"], 2),
        ('"1" "2"\n"g" 5 6\n"h" 0 1\n', ["1", "2"], 2),
        ("a b\ng 0,5 1,25\nh 0,1 2,5\n", ["a", "b"], 2),
        ("#SampleID\tgroup\ns1\ta\ns2\tb\n", ["group"], 2),
        ("My results\np\ng\t0.1\nh\t0.2\n", ["p"], 2),
        ("My own results\na b c\ng 1 2 3\nh 4 5 6\ni 7 8 9\n", ["a", "b", "c"], 3),
        ("2024\tp\n11\t0.1\n12\t0.2\n", ["2024", "p"], 2),
        ("\tsymbol\tp\ng\tA\t<2e-16\nh\tB\t0.1\ni\tC\t0.2\n", ["symbol", "p"], 3),
        ("\tp\ng\tfailed\nh\t0.1\ni\t0.2\nj\t0.3\n", ["p"], 4),
        ("miR\ta\tb\n\t(reads)\t(rpm)\ng\t1\t2\nh\t3\t4\ni\t5\t6\n", ["a", "b"], 3),
        ("g\t#DIV/0!\nh\t4\ni\t5\n", ["column_2"], 3),
        ("track type=bedGraph\nchr1 0 5 1.5\nchr1 5 9 2\n", ["column_2", "column_3", "column_4"], 2),
    ],
)
def test_headers_are_told_from_data(text, columns, rows):
    table = read(text)
    assert (table.columns.tolist(), len(table)) == (columns, rows)
    assert has_header(table) == (not columns[0].startswith("column_"))


def test_rows_that_are_left_out_are_noted():
    assert "'Made by me', 'Exported 2024'" in read(SAVED["export details"]).attrs["notes"][0]
    assert len(read(SAVED["totals"], index=False)) == 4
    assert len(read(CLEAN + "SUM\t3\t0.1\n")) == 5


def test_a_ragged_list_of_proteins_is_joined():
    table = read("id\tscore\tProteins\na\t1\tP1\tP2\nb\t2\tP3\tP4\nc\t3\tP5\n")
    assert table["Proteins"].tolist() == ["P1\tP2", "P3\tP4", "P5"]


def test_options_choose_columns_text_and_sheets():
    table = read(CLEAN, usecols=["mean"], text=["mean"])
    assert (table.index[1], table.to_numpy().ravel().tolist()) == ("007", ["1234.5", "7", "0.25", "-3"])
    assert read(CLEAN, index=False, header=False).shape == (5, 3)
    book = workbook(first=[["id", "p"], ["a", 0.5]], second=ROWS)
    assert "'first'" in fp.read_table(book).attrs["notes"][0]
    assert_is_the_table(fp.read_table(book, sheet="Second"))


def test_chunks_add_up_to_the_table():
    chunks = list(read_chunks(CLEAN.encode(), rows=3))
    assert [len(chunk) for chunk in chunks] == [3, 1]
    assert_frame_equal(pd.concat(chunks), read(CLEAN, index=False))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"gene\tp\n", "no rows"),
        (CLEAN.encode() + b"g\t1\n", r"Line 6 of t.dat \('g'\) has 2 fields, but the table has 3"),
        (CLEAN.encode() + b"g\t1\t2\t3\n", "Line 6 .* has 4 fields"),
        (b"id;a;b\ng;12;1.234\nh;940;15\n", "'1.234' could mark decimals or thousands"),
        (b"g\t1.004\n" + b"h\t38\n" * 20, "'1.004' could mark decimals or thousands"),
        (b"gene,p\na,0,1\nb,0,25\n", "has 3 fields, but the table has 2"),
        (b"baseMean\tpvalue\tpadj\t\ng\t5\t0.1\t0.2\nh\t7\t0.3\t0.4\n", "one cell too far left"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (zipped({"a": "1", "b": "2"}), "archive of 2 files"),
        (zipped({"xl/workbook.xml": "<"}), "not a readable Excel workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (b"%%MatrixMarket matrix coordinate integer general\n", "sparse matrix"),
        (b"<!DOCTYPE html>\n<title>Log in</title>\n", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (gzip.compress(tarfile.TarInfo("a.tsv").tobuf()), "tar archive"),
        (bytes(range(256)), "not a table"),
        (b"a\t" * 1_000_001 + b"a\n", "columns, which is the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_ambiguous_file_is_refused_with_its_cause(content, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read_table(content, name="t.dat")


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "counts.tsv").touch()
    with pytest.raises(fp.InputError, match=r"Did you mean 'counts\.tsv'"):
        fp.read_table(tmp_path / "count.tsv")


@pytest.mark.parametrize("pack", [gzip.compress, lambda rows: zipped({"t": rows})], ids=["gzip", "zip"])
def test_a_decompression_bomb_is_refused(pack):
    with pytest.raises(fp.InputError, match="times its size"):
        fp.read_table(pack(b"g\t1\n" * 6_000_000))


def test_files_and_lines_past_the_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(source_module.LARGEST_INPUT + 1)
    with pytest.raises(fp.InputError, match="limit of 20 GB"):
        fp.read_table(tmp_path / "huge")
    monkeypatch.setattr(source_module, "LONGEST_LINE", 1000)
    with pytest.raises(fp.InputError, match="has a line of over"):
        fp.read_table(b"x" * 5000)


def test_a_packed_file_past_the_limit_is_refused_from_its_start(monkeypatch):
    rows = b"".join(b"g%d\t0.5\n" % row for row in range(100_000))
    monkeypatch.setattr(source_module, "_ENOUGH_TO_PROJECT", len(rows))
    monkeypatch.setattr(source_module, "LARGEST_INPUT", 20 * len(rows))
    with source_module.open_source(gzip.compress(rows) * 30) as source, pytest.raises(fp.InputError, match="limit of"):
        list(islice(source.blocks(len(rows)), 3))


@pytest.mark.parametrize(
    ("limit", "message"), [("LARGEST_WORKBOOK", "1 GB"), ("_MOST_CELLS", "cells"), ("EXCEL_ROWS", "rows")]
)
def test_a_workbook_past_a_limit_is_refused(limit, message, monkeypatch):
    monkeypatch.setattr(f"fdrplug.io.tables.binary.{limit}", 3)
    with pytest.raises(fp.InputError, match=f"{message}.* Save the sheet as text"):
        fp.read_table(SAVED["xlsx"])


def test_columns_by_name_in_any_case_and_by_the_files_own_numbers():
    table = read(SAVED["row numbers"])
    assert [find_column(table, wanted) for wanted in ("P.Value", "MEAN", 2, "3", "c4")] == [
        *("pvalue", "mean", "gene", "mean", "pvalue")
    ]
    with pytest.raises(fp.InputError, match="Did you mean 'mean'"):
        find_column(table, "maen")
    with pytest.raises(fp.InputError, match="it has 4"):
        find_column(table, 5)


def test_a_repeated_column_must_be_chosen_by_number():
    table = read("id\tp\tp\na\t0.1\t0.2\n")
    with pytest.raises(fp.InputError, match="several columns"):
        pvalue_column(table)
    assert pvalue_column(table, 3).tolist() == [0.2]


def test_adjusted_pvalues_are_never_picked():
    with pytest.raises(fp.InputError, match="Name it with `pvalue`"):
        pvalue_column(read("id\tpadj\tadj.P.Val\tp_val_adj\tFDR\t-log10(p)\na\t0.1\t0.1\t0.1\t0.1\t1\n"))


def test_text_among_numbers_names_the_file_row_and_cell():
    table = read("id\tp\tq\na\t0.1\t0,25\nb\t<0.001\t-\nc\t0.3\t1,500\n", name="t.tsv")
    with pytest.raises(fp.InputError, match=r"'p' of t.tsv .* row 2 \('b'\) holds '<0.001'"):
        numbers(table, "p")
    assert_array_equal(numbers(table, "q"), [0.25, np.nan, 1.5])


@pytest.mark.parametrize(("extra", "last"), [("", "padj"), ("\tchr2L\t10\t90\t+\tprotein_coding\tKal1", "GeneName")])
def test_galaxys_deseq2_table_gets_its_names(extra, last):
    table = read(DESEQ2.format(extra))
    assert table.columns[-1] == last
    assert_array_equal(pvalue_column(table), [6.3e-05, np.nan, 0.317])


def test_a_spoilt_cell_does_not_hide_galaxys_deseq2_table():
    content = DESEQ2.format("").replace("-2.8", "#DIV/0!").encode()
    assert_array_equal(pvalue_column(fp.read_table(content)), [6.3e-05, np.nan, 0.317])
    with pytest.raises(fp.InputError, match=r"'log2FoldChange' .* row 1 \('a'\) holds '#DIV/0!'"):
        fp.addon(content)


def test_other_tables_of_seven_columns_do_not_pass_for_deseq2():
    rng = np.random.default_rng(0)
    for values in (rng.integers(0, 2, (30, 6)), np.sort(rng.random((30, 6)))):
        assert not has_header(read(pd.DataFrame(values).rename("g{}".format).to_csv(header=False)))


@pytest.mark.parametrize(
    ("file", "rows", "label"),
    [
        ("galaxy/deseq2_out.tab", 3999, "pvalue"),
        ("galaxy/deseq2_airway.tabular.gz", 8013, "pvalue"),
        ("galaxy/out_deseq2_sailfish.tab", 4, "pvalue"),
        ("galaxy/edgeR_pasilla.tsv.gz", 4000, "PValue"),
        ("galaxy/limma-voom_Mut-WT_anno.tsv", 6, "P.Value"),
        ("r_tables/edger_qlf_toptags.txt", 1336, "PValue"),
        ("r_tables/limma_toptable.tsv", 1336, "P.Value"),
        ("r_tables/seurat_findmarkers.csv", 1474, "p_val"),
        ("eqtl/geuvadis_chr22_cis.tsv.gz", 45679, "pval_nominal"),
    ],
)
def test_real_result_tables(shared, file, rows, label):
    pvalues = pvalue_column(fp.read_table(shared / "data" / file))
    assert (len(pvalues), pvalues.name) == (rows, label)


@pytest.mark.parametrize("file", ["deseq2_results.csv", "deseq2_results.tsv", "deseq2_results_csv2.csv"])
def test_rs_three_ways_of_writing_give_the_same_digits(shared, file):
    folder = shared / "data/r_tables"
    assert_frame_equal(fp.read_table(folder / file), read_reference(folder / "deseq2_results.tsv"), check_exact=True)


def test_dexseq_does_not_pass_for_deseq2(shared):
    table = fp.read_table(shared / "data/galaxy/dexseq_output.tabular")
    with pytest.raises(fp.InputError, match="has no header"):
        pvalue_column(table)
    assert pvalue_column(table, 7).iloc[0] == 0.887748502701671
