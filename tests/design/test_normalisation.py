"""The kind of data, merged runs, and the normalisation that an object or a file brings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug._design.kinds import guess_kind
from tests.support.helpers import read_reference, run_command
from tests.support.r import running_r

TC = {"treatment": "trt", "control": "ctl"}


def case(shared, folder, file, **options):
    folder = shared / "cases" / folder
    return fp.read_experiment(folder / file, samples=folder / "sheet.tsv", **TC, **options)


@given(st.floats(-6, 6), st.sampled_from([0.0, np.nan]))
def test_intensities_with_gaps_are_recognised_in_any_unit(power, gap):
    rng = np.random.default_rng(0)
    values = np.exp2(rng.normal(10, 2, (600, 1)) + rng.normal(0, 0.3, (600, 8))) * 10**power
    assert guess_kind(np.where(rng.random(values.shape) < 0.15, gap, values)) == "intensities"


@pytest.mark.parametrize("scale", [1, 0.37, 4.3])
def test_scaled_counts_stay_counts(scale):
    counts = fp.simulate.counts(2000).counts.to_numpy(float)
    assert guess_kind(counts * scale * np.linspace(0.8, 1.2, 10)) == "counts"


def test_a_knockout_in_filtered_and_normalised_counts_is_tested():
    counts = fp.simulate.counts(3000).counts
    counts = counts[counts.min(axis=1) > 10].copy()
    counts.iloc[0] = [0] * 5 + [2000] * 5
    values = counts / (counts.sum() / counts.sum().mean())
    assert fp.clipper(values.iloc[:, :5], values.iloc[:, 5:]).discoveries[0]


def test_counts_per_million_keep_most_of_the_list():
    data = fp.simulate.counts(3000)
    raw, scaled = (
        fp.compare(values, data.samples, test="condition")
        for values in (data.counts, data.counts * 2e4 / data.counts.sum())
    )
    assert "reads-restored" in scaled.summary["note_codes"]
    assert scaled.discoveries[raw.discoveries].mean() > 0.85 and data.truth[scaled.discoveries].mean() > 0.9


def test_a_deep_screens_lost_guides_are_tested():
    rng = np.random.default_rng(0)
    reads = rng.poisson(rng.lognormal(np.log(30_000), 0.5, (1500, 1)) * rng.lognormal(0, 0.1, (1500, 8)))
    reads[:40, :4] = 0
    assert fp.clipper(reads[:, :4], reads[:, 4:]).discoveries[:40].all()
    assert fp.clipper(reads[:, :4] * 1000, reads[:, 4:] * 1000, kind="counts").discoveries[:40].all()
    assert np.isnan(fp.clipper(reads[:, :4], reads[:, 4:], kind="intensities").qvalues[:40]).all()


def test_a_kind_that_contradicts_the_normalisation_is_refused():
    with pytest.raises(fp.InputError, match="normalize='tmm' does not fit kind='logs'"):
        fp.clipper(np.ones((9, 3)), np.ones((9, 3)), kind="logs", normalize="tmm")


def test_small_intensities(shared):
    table = pd.read_csv(shared / "cases/low-intensities/matrix.csv", index_col=0)
    for unit in (1e-6, 1, 1e4):
        assert fp.clipper(unit * table.iloc[:, :4], unit * table.iloc[:, 4:]).n_discoveries == 181


def test_a_zero_far_below_all_logs_is_missing(shared):
    zeros, blanks = (fp.clipper(case(shared, "zeros-among-logs", name)) for name in ("matrix.tsv", "matrix_blank.tsv"))
    assert_allclose(zeros.qvalues, blanks.qvalues)
    assert (zeros.n_discoveries, "zeros-among-logs" in zeros.summary["note_codes"]) == (65, True)


def test_zeros_among_logs_of_counts_are_values():
    logs = np.log2(fp.simulate.counts(500).counts + 1)
    assert "zeros-among-logs" not in fp.clipper(logs.iloc[:, :5], logs.iloc[:, 5:]).summary["note_codes"]


def test_fractions_are_not_logs(shared):
    codes = fp.clipper(case(shared, "not-log2-scale", "beta.tsv")).summary["note_codes"]
    assert ("taken-as-proportions" in codes, "log-base" in codes) == (True, False)


def test_repeated_injections_are_not_replicates(shared):
    apart = case(shared, "repeat-injections", "matrix.tsv")
    assert "repeated-measures" in fp.clipper(apart).summary["warning_codes"]
    merged = fp.clipper(case(shared, "repeat-injections", "matrix.tsv", sample_key="mouse"))
    assert (merged.n_discoveries, merged.warnings) == (0, [])


@pytest.mark.parametrize("kind", ["counts", "intensities", "logs"])
def test_runs_are_summed_or_averaged(kind):
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, (300, 1)) + rng.normal(0, 0.3, (300, 12))
    values = {"counts": rng.poisson(np.exp2(logs - 16)), "intensities": np.exp2(logs), "logs": logs}[kind]
    sheet = pd.DataFrame(
        {"condition": np.repeat(["trt", "ctl"], 6), "unit": np.repeat([*"abcdef"], 2)}, [*"ghijklmnopqr"]
    )
    read = fp.read_experiment(pd.DataFrame(values, columns=sheet.index), samples=sheet, sample_key="unit", **TC)
    first, second = values[:, 0], values[:, 1]
    expected = {"counts": first + second, "intensities": np.sqrt(first * second), "logs": (first + second) / 2}[kind]
    assert_allclose(read.treatment["a trt"], expected)


@pytest.mark.parametrize("method", ["clipper", "iteb", "compare"])
@pytest.mark.parametrize("saved", ["dds", "dds_unfitted", "dge"])
def test_an_objects_offsets_are_used(shared, saved, method):
    read = fp.read_experiment(shared / "cases/tximport-offsets" / f"{saved}.rds", **TC)
    assert getattr(fp, method)(read).n_discoveries == 0


def test_parts_passed_by_hand_get_a_warning_that_the_offsets_were_lost(shared):
    read = fp.read_experiment(shared / "cases/tximport-offsets/dds.rds", **TC)
    result = read.annotate(fp.clipper(read.treatment, read.control, size_factors=read.sizes()))
    assert (result.n_discoveries > 30, "offsets-unused" in result.summary["warning_codes"]) == (True, True)


def test_a_change_of_isoform_is_not_one_of_expression(shared):
    folder = shared / "cases/isoform-length"
    result = fp.clipper(fp.read_experiment(sorted(folder.glob("*/quant.genes.sf")), samples=folder / "sheet.tsv", **TC))
    found = result.table.index[result.discoveries]
    assert (found.str.startswith("T").sum(), found.str.startswith("SW").sum()) == (24, 0)


def test_a_users_library_sizes_are_used():
    edger = running_r()("""set.seed(1); counts <- matrix(rpois(1800, 100), 300, dimnames = list(NULL, letters[1:6]))
        edgeR::DGEList(counts, lib.size = rep(c(1e6, 4e6), each = 3), group = rep(c("ctl", "trt"), each = 3))""")
    assert fp.r.clipper(edger).table["log2_fold_change"].median() == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("method", ["clipper", "compare"])
def test_the_export_has_the_size_factors_that_were_used(method, tmp_path):
    data = fp.simulate.counts(3000, changed=0.4, up=1.0)
    data.counts.to_csv(tmp_path / "counts.tsv", sep="\t")
    groups = ("--treatment", ",".join(data.treatment), "--control", ",".join(data.control))
    assert run_command(method, tmp_path / "counts.tsv", *groups, "--normalized-counts", tmp_path / "n.tsv").status == 0
    unchanged = read_reference(tmp_path / "n.tsv", index_col=0)[~data.truth & (data.counts.mean(axis=1) > 20)]
    ratios = unchanged[data.treatment.columns].mean(axis=1) / unchanged[data.control.columns].mean(axis=1)
    assert abs(np.log2(ratios.median())) < 0.08


def test_a_summarized_experiment_is_read(shared):
    read = fp.read_experiment(shared / "cases/r/summarized_experiment.rds", treatment="B", control="A")
    assert read.treatment.shape == read.control.shape == (4000, 4)
