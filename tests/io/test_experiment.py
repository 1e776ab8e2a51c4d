import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import fdrplug as fp
from fdrplug import read_experiment
from fdrplug.io.counts.sample_names import match_samples
from tests.support.count_files import COUNTS, PROTEINS, SHEET, star


def experiment(counts=COUNTS, sheet=SHEET, **options):
    options = {"condition": "condition", "treatment": "ko", "control": "wt"} | options
    return read_experiment(counts.encode(), samples=sheet.encode(), **options)


def notes(read):
    return " ".join(read.notes)


def test_samples_are_matched_by_name_and_descriptions_set_aside():
    read = experiment(blocks=["Batch"])
    assert read.treatment.to_dict("list") == {"ko2": [4, 8], "ko1": [2, 6]}
    assert read.control.to_dict("index") == {"NA": {"wt1": 1, "wt2": 3}, "007": {"wt1": 5, "wt2": 7}}
    assert read.blocks == ["b", "a", "a", "b"]
    assert read.annotations.columns.tolist() == ["gene_name", "Length"]


def test_dataframes_give_what_files_give_and_are_left_alone():
    for prepare in (lambda table: table, pd.DataFrame.reset_index):
        counts, sheet = (prepare(fp.read_table(text.encode())) for text in (COUNTS, SHEET))
        before = counts.copy()
        read = read_experiment(counts, samples=sheet, treatment="ko", control="wt")
        assert_frame_equal(read.treatment, experiment().treatment)
        assert_frame_equal(counts, before)


@pytest.mark.parametrize(
    ("wanted", "samples", "expected"),
    [
        (["s1", "s10"], ["s10", "s1"], [1, 0]),
        (["s1"], ["s10"], [None]),
        (["s10"], ["s1"], [None]),
        (["s1", "s10"], ["s10_L1", "s1_L1"], [1, 0]),
        (["treated1fb", "untreated1fb"], ["untreated1", "treated1"], [1, 0]),
        (["a"], ["a_x", "a_y"], [None]),
        (["a_x", "a_y"], ["a"], [None, None]),
        (["a", "a.bam"], ["a.bam", "a"], [1, 0]),
        (["a", "b"], ["C:\\bams\\b.sorted.bam", "./star/aAligned.sortedByCoord.out.bam"], [1, 0]),
        (["a"], ["quants/a/quant.sf"], [0]),
        (["Ubi 1", "1-b"], ["LFQ.intensity.Ubi.1", "X1.b"], [0, 1]),
        (["LFQ intensity A"], ["LFQ.intensity.A"], [0]),
        (["iBAQ A"], ["LFQ intensity A"], [None]),
        (["1_11"], ["11_1"], [None]),
    ],
)
def test_the_matching_rule(wanted, samples, expected):
    found = match_samples(wanted, [(name,) for name in samples]).found
    assert [found.get(name) for name in wanted] == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"treatment": "kko"}, "no level 'kko'. Did you mean 'ko'"),
        ({"treatment": "wt"}, "need a level each, and must differ"),
        ({"condition": "condtion"}, "Did you mean 'condition'"),
        ({"sheet": SHEET.replace("ko2", "ok2")}, "'ok2' .* not among the counts. Did you mean 'ko2'"),
        ({"sheet": SHEET + "ko1,wt,a\n"}, "'ko1' more than once"),
        ({"sheet": SHEET.replace("ko2,ko", "ko2,KO")}, "both 'ko' and 'KO'"),
        ({"sheet": SHEET.replace("ko2,", ",")}, "Row 1 .* no sample name"),
        ({"sheet": "a,b,condition\nko1,wt1,ko\nwt1,ko1,wt\n"}, "disagree. Choose one with `sample_column`"),
        ({"counts": COUNTS.replace("wt2", "wt1")}, "more than one column named 'wt1'"),
        ({"counts": COUNTS + "g\tC\t5\t1\tfew\t1\t1\n"}, r"'ko1' .* row 3 \('g'\) holds 'few'"),
        ({"counts": COUNTS + "g\tC\t5\t1\t-Inf\t1\t1\n"}, "infinite in row 3"),
        ({"counts": "id\tg\th\nko1\t1\t2\nko2\t1\t2\nwt1\t1\t2\nwt2\t1\t2\n"}, "Transpose it"),
        ({"counts": "id\tbaseMean\tpvalue\ng\t1\t0.5\n"}, "test results, not counts"),
        ({"blocks": ["sample"]}, "No block of 'sample' holds both conditions"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_design_names_its_cause(change, message):
    with pytest.raises(fp.InputError, match=message):
        experiment(**change)


def test_samples_left_out_are_reported_and_not_checked():
    read = experiment(COUNTS + "g\tC\t5\t1\tfailed\t1\t1\n", SHEET.replace("ko1,ko,a", "absent,het,a"))
    assert read.treatment.columns.tolist() == ["ko2"]
    assert read.warnings == ("Left out 1 sample not in the sample sheet: 'ko1'.",)
    assert "whose condition is 'het'" in notes(read)


def test_sheets_without_a_header_or_whose_heading_is_also_a_level():
    assert experiment(sheet=SHEET.split("\n", 1)[1], condition="2").control.columns.tolist() == ["wt1", "wt2"]
    sheet = "file,treatment\nko1,treatment\nwt1,control\nwt2,control\n"
    assert experiment(sheet=sheet, condition="treatment", treatment="treatment", control="control").control.shape == (
        2,
        2,
    )


def test_several_block_columns_are_crossed():
    sheet = "sample,condition,x,y\nko1,ko,1,1\nko2,ko,1,2\nwt2,wt,1,2\nwt1,wt,1,1\n"
    assert experiment(sheet=sheet, blocks=["x", "y"]).blocks == ["1 / 1", "1 / 2", "1 / 2", "1 / 1"]


@pytest.mark.parametrize(
    "text", ["Locus\t1\t2\t3\n11\t5\t6\t7\n12\t5\t0\t1\n", "Locus\ts1\ts2\ts3\n11\t5\t6\t7\n12\t5\t0\t1\n"]
)
def test_numbers_may_name_both_samples_and_features(text):
    names = text.split("\n")[0].split("\t")
    read = read_experiment(text.encode(), treatment=names[3], control=names[1:3])
    assert read.treatment.iloc[:, 0].to_dict() == {"11": 7, "12": 1}


@pytest.mark.parametrize("names", [["101.0710", "89.0244", "255.2330"], ["1.1", "1.10", "2.1"]])
@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), (";", ",")])
def test_decimals_may_name_features(names, separator, mark):
    names = [name.replace(".", mark) for name in names]
    rows = [["m/z", "a", "b", "c"], *([name, "5", "6", str(at)] for at, name in enumerate(names))]
    read = read_experiment("\n".join(map(separator.join, rows)).encode(), treatment="c", control="a,b")
    assert read.treatment["c"].to_dict() == dict(zip(names, range(3), strict=True))
    assert "'m/z', is no listed sample" in notes(read)


def test_files_of_one_sample_are_joined_by_decimal_names():
    read = read_experiment({"a": b"1.1\t1\n1.10\t2\n", "b": b"1.10\t4\n1.1\t3\n"}, treatment="a", control="b")
    assert read.control["b"].to_dict() == {"1.1": 3, "1.10": 4}


def test_a_first_sample_of_decimals_stays_a_sample():
    read = read_experiment(b"a\tb\n1.5\t2.5\n3.25\t4.5\n", treatment="a", control="b")
    assert read.treatment["a"].tolist() == [1.5, 3.25]


def test_files_are_joined_by_feature_name():
    files = {"a, b": b"g\t1\nh\t2\n__no_feature\t99\n", "c": b"Geneid\tcount\nh\t4\ng\t3\nno_feature\t9\n"}
    read = read_experiment(files, treatment="a, b", control="c")
    assert (read.treatment["a, b"].to_dict(), read.control["c"].to_dict()) == ({"g": 1, "h": 2}, {"g": 3, "h": 4})
    for other, message in ((b"g\t1\n", r"lacks 1 of the features .*\('h'\)"), (b"h\t1\ng\t1\ng\t2\n", "repeats 'g'")):
        with pytest.raises(fp.InputError, match=message):
            read_experiment(files | {"c": other}, treatment="a, b", control="c")


def test_repeated_features_keep_their_rows_and_are_reported():
    read = experiment(COUNTS.replace("007", "NA"))
    assert read.treatment["ko1"].tolist() == [2, 6]
    assert "names repeat ('NA')" in notes(read)


def test_features_whose_names_look_like_numbers_keep_them():
    counts = "ORF\twt1\tko1\twt2\tko2\n1e5\t1\t2\t3\t4\nNA\t5\t6\t7\t8\n17\t1\t3\t5\t7\n"
    assert experiment(counts).treatment.index.tolist() == ["1e5", "NA", "17"]


def test_samples_given_both_in_a_matrix_and_again_under_other_paths_are_named():
    files = [
        COUNTS.replace("1\tko1\twt2\tko2", f"1{end}\tko1{end}\twt2{end}\tko2{end}").encode() for end in (".bam", ".sam")
    ]
    with pytest.raises(fp.InputError, match=r"could be 'ko2\.bam', 'ko2\.sam'.* once"):
        read_experiment(files, samples=SHEET.encode(), treatment="ko", control="wt")


def test_star_counts_from_the_genomic_data_commons():
    header = "# gene-model: v36\ngene_id\tgene_name\tunstranded\tstranded_first\tstranded_second\ttpm_unstranded\n"
    files = {
        name: f"{header}N_unmapped\t\t9\t9\t9\t\ng\tA\t{n}\t20\t21\t0.5\n".encode()
        for name, n in (("a", 40), ("b", 41))
    }
    assert read_experiment(files, treatment="a", control="b").control.to_dict() == {"b": {"g": 41}}


@pytest.mark.parametrize(
    ("forward", "reverse", "strand", "count"),
    [(48, 52, "auto", 100), (3, 97, "auto", 97), (95, 5, "auto", 95), (3, 97, "forward", 3)],
)
def test_stars_column_follows_the_strandedness(forward, reverse, strand, count):
    files = dict.fromkeys("ab", star(forward, reverse))
    assert read_experiment(files, treatment="a", control="b", strand=strand).control["b"].to_dict() == {"g": count}


def test_star_files_of_mixed_strandedness_need_a_choice():
    with pytest.raises(fp.InputError, match="with `strand`"):
        read_experiment({"a": star(50, 50), "b": star(2, 98)}, treatment="a", control="b")


def test_salmon_folders_name_their_samples(tmp_path):
    for name, reads in (("a", 1.5), ("b", 20.125)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "quant.sf").write_text(
            f"Name\tLength\tEffectiveLength\tTPM\tNumReads\nt\t9\t8\t7\t{reads}\n"
        )
    read = read_experiment([tmp_path / "b", tmp_path / "a/quant.sf"], treatment="a", control="b")
    assert (read.treatment.iloc[0, 0], read.control.iloc[0, 0]) == (1.5, 20.125)


def test_maxquant():
    read = read_experiment(PROTEINS, treatment="A", control="B")
    assert_array_equal(read.control["B"], [2000, np.nan, np.nan])
    assert read.annotations["only_in"].dropna().to_dict() == {"P2": "treatment"}
    assert read.normalization() == "intensity"
    assert "1 decoys, 1 contaminants" in notes(read)
    assert read_experiment(PROTEINS, treatment="A", control="B", intensity="raw").control["B"].tolist() == [5000] * 3


def test_pasillas_sheet_works_as_it_is(shared):
    counts, sheet = (
        shared / "data/bulk" / name for name in ("pasilla_gene_counts.tsv", "pasilla_sample_annotation.csv")
    )
    read = read_experiment(counts, samples=sheet, condition="condition", treatment="treated", control="untreated")
    assert read.treatment.loc["FBgn0000008"].tolist() == [140, 88, 70]
    assert "treated1fb = treated1" in notes(read)


def test_the_counting_tools_airway_files(shared):
    design = {"samples": shared / "data/bulk/airway_sample_table.csv", "treatment": "trt", "control": "untrt"}
    together, apart, htseq = (
        read_experiment(sorted((shared / "data/counts").glob(pattern)), condition="dex", **design).control
        for pattern in ("featurecounts/all*", "featurecounts/SRR*.txt", "htseq/SRR*")
    )
    assert_frame_equal(together, apart)
    assert together.shape == htseq.shape == (20, 4)
    assert (together["SRR1039508"].sum(), htseq.loc["ENSG00000116649", "SRR1039508"]) == (6649, 1004)


def test_nfcore_galaxy_and_maxquant_files(shared):
    data = shared / "data"
    counts, sheet = sorted((data / "counts/nfcore").iterdir())
    read = read_experiment(counts, samples=sheet, condition="treatment", treatment="hND6", control="mCherry")
    assert (read.control.iloc[0].tolist(), read.annotations.iloc[0].tolist()) == ([10, 2, 4], ["Prph2"])
    files = sorted((data / "galaxy/pasilla_counts").iterdir())
    assert read_experiment(files, treatment="treat1", control="GSM461176_untreat_single").control.shape == (3999, 1)
    proteins, sheet = (
        data / "proteomics" / name for name in ("ubilength_proteinGroups.txt.gz", "ubilength_samples.csv")
    )
    read = read_experiment(proteins, samples=sheet, treatment="Ubi6", control="Ctrl")
    assert "31 decoys, 34 contaminants" in notes(read)
