import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fdrplug as fp
from tests.support.helpers import read_reference, run_command

NAMES = ["ko1", "ko2", "ko3", "ko4", "wt1", "wt2", "wt3", "wt4"]
LEVELS = ["--condition", "group", "--treatment", "ko", "--control", "wt"]


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    means = np.repeat(rng.uniform(20, 500, (300, 1)), 8, axis=1)
    means[:30, :4] *= 5
    table = pd.DataFrame(rng.poisson(means), index=[f"g{row}" for row in range(300)], columns=NAMES)
    table.assign(gene_name=table.index.str.upper()).to_csv("counts.csv", index_label="gene")
    sheet = pd.DataFrame({"id": NAMES, "group": [name[:2] for name in NAMES], "pair": list("abcdabcd")})
    sheet[::-1].to_csv("sheet.csv", index=False)
    return table


def run(*arguments):
    done = run_command("clipper", *arguments, "-o", "out.tsv", "--summary", "summary.json")
    assert done.status == 0, done.stderr
    with open("summary.json") as summary:
        return read_reference("out.tsv", index_col=0), json.load(summary)


def test_both_forms_give_what_the_function_gives(counts):
    expected = fp.clipper(counts[NAMES[:4]], counts[NAMES[4:]])
    assert expected.discoveries[:30].all()
    for design in (
        ["--samples", "sheet.csv", *LEVELS],
        ["--treatment", "ko1,ko2,ko3,ko4", "--control", "wt1, wt2", "--control", "wt3,wt4"],
    ):
        table, summary = run("counts.csv", *design)
        assert_array_equal(table["qvalue"], expected.qvalues)
        assert (table.columns[0], table.columns[-1], table.loc["g7", "gene_name"]) == ("gene_name", "discovery", "G7")
        assert sorted(summary["samples"]["treatment"]) == NAMES[:4]


def test_blocks_reach_the_method(counts):
    table, _ = run("counts.csv", "--samples", "sheet.csv", *LEVELS, "--block", "pair", "--sample-column", "1")
    expected = fp.clipper(counts[NAMES[:4]], counts[NAMES[4:]], blocks=list("abcdabcd"))
    assert_array_equal(table["qvalue"], expected.qvalues)


def test_files_named_alike_take_any_sample_name(counts):
    names, arguments = ["a'b; $(x) é", "one, two", "-x", *NAMES[3:]], []
    for number, name in enumerate(names):
        counts.iloc[:, number].to_csv(f"dataset_{number}.dat", sep="\t", header=False)
        arguments += ["--sample", name, f"dataset_{number}.dat", "--treatment" if number < 4 else "--control", name]
    table, summary = run(*arguments)
    assert summary["samples"] == {"treatment": names[:4], "control": names[4:]}
    assert_array_equal(table["qvalue"], fp.clipper(counts[NAMES[:4]], counts[NAMES[4:]]).qvalues)
    assert "also an input" in run_command("clipper", *arguments, "-o", "dataset_0.dat").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--treatment ko1 --control wt1", "No counts were given"),
        ("counts.csv --treatment ko --control wt", "give the sample sheet with --samples"),
        ("counts.csv --treatment ko1,ko2 --control wt1,ko2", "'ko2' is listed in both groups"),
        ("counts.csv --treatment ko1,gene_name --control wt1,wt2", "'gene_name' does not hold a sample's counts"),
        ("counts.csv --treatment ko1,ko2 --control wt1,wt2 --block pair", "Give it with --samples"),
        ("counts.csv counts.csv --treatment ko1,ko2 --control wt1,wt2", "'ko1' is given twice"),
    ],
)
def test_bad_input_gives_one_message_and_no_file(counts, tmp_path, arguments, message):
    done = run_command("clipper", *arguments.split(), "-o", "out.tsv")
    assert (done.status, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
    assert not (tmp_path / "out.tsv").exists()


def test_maxquant_proteins_seen_in_one_condition_are_listed_and_not_tested(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    proteins, sheet = (
        shared / "data/proteomics" / f"ubilength_{name}" for name in ("proteinGroups.txt.gz", "samples.csv")
    )
    table, summary = run(proteins, "--samples", sheet, "--treatment", "Ubi6", "--control", "Ctrl")
    raw = read_reference(proteins, index_col=0).loc[table.index]
    treated, untreated = ((raw.filter(like=f"intensity.{level}") > 0).any(axis=1) for level in ("Ubi6", "Ctrl"))
    assert len(table) == 3006 - 31 - 34
    assert_array_equal(table["only_in"] == "treatment", treated & ~untreated)
    assert table.loc[treated != untreated, "qvalue"].isna().all()
    assert any("raw intensities" in note for note in summary["notes"])
    assert sum("were seen" in note for note in summary["notes"]) == 1


def test_the_yeast_experiment(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts, sheet = shared / "data/yeast/counts.tsv.gz", shared / "data/yeast/samples.tsv"
    table, _ = run(counts, "--samples", sheet, "--condition", "condition", "--treatment", "Snf2", "--control", "WT")
    assert table["discovery"].sum() > 4600
    assert table.loc["YOR290C", ["direction", "discovery"]].tolist() == ["down", True]  # the deleted gene, SNF2
