"""The clipper and iteb commands on saved R objects. Needs no R."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from tests.support.helpers import run_command

LEVELS = ("--treatment", "treated", "--control", "untreated")


def qvalues(*arguments):
    done = run_command(*arguments)
    assert done.status == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), sep="\t")["qvalue"].to_numpy()


@pytest.mark.parametrize("method", ["clipper", "iteb"])
@pytest.mark.parametrize("saved", ["DGEList", "DESeqDataSet"])
def test_a_saved_object_brings_its_groups_blocks_and_size_factors(shared, method, saved):
    path = shared / "data" / "r_tables" / f"{saved}.rds"
    expected = getattr(fp.r, method)(path, contrast=("condition", "treated", "untreated"))
    assert any("design's 'type" in note for note in expected.summary["notes"])
    assert any(f"size factors are the {saved}'s" in note for note in expected.summary["notes"])
    assert_allclose(qvalues(method, path, *LEVELS), expected.qvalues)


def test_samples_can_be_named_and_keep_their_blocks_and_size_factors(shared):
    path = shared / "data/r_tables/DGEList.rds"
    named = ("--treatment", "treated1,treated2,treated3", "--control", "untreated1,untreated2,untreated3,untreated4")
    assert_allclose(qvalues("clipper", path, *named), fp.r.clipper(path).qvalues)


def test_a_saved_data_frame_is_a_table_of_counts(tmp_path):
    data = fp.simulate.counts(500)
    fp.r.write_rds(data.counts, tmp_path / "counts.rds")
    named = ("--treatment", ",".join(data.treatment), "--control", ",".join(data.control))
    assert_allclose(
        qvalues("clipper", tmp_path / "counts.rds", *named), fp.clipper(data.treatment, data.control).qvalues
    )


@pytest.mark.parametrize(
    ("saved", "flags", "message"),
    [
        ("DGELRT", LEVELS, "is of class DGELRT"),
        ("DGEList", ("--treatment", "ko", "--control", "wt"), "has no level 'wt'. It holds"),
        ("DESeqDataSet", (*LEVELS, "--block", "typ"), "Did you mean 'type'"),
    ],
)
def test_mistakes_get_one_message(shared, saved, flags, message):
    done = run_command("clipper", shared / "data" / "r_tables" / f"{saved}.rds", *flags)
    assert (done.status, message in done.stderr) == (2, True), done.stderr
