"""Every analysis of replicates warns of copies, a very shallow sample, an outlier and a swap."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp

NAMES = [f"{side}{number}" for side in "tc" for number in range(1, 6)]
SHEET = pd.DataFrame({"condition": np.repeat(["trt", "ctl"], 5), "unit": NAMES}, NAMES)
LEVELS = {"condition": "condition", "treatment": "trt", "control": "ctl"}
FAULTS = ("copied-samples", "shallow-sample", "outlier", "swapped-label")


def spoilt(values, fault, rng):
    """Put the fault in the first sample."""
    if fault == "copied-samples":
        values[..., 0] = values[..., 1]
    elif fault == "swapped-label":
        values[..., [0, -1]] = values[..., [-1, 0]]
    elif fault == "shallow-sample":
        values[..., 0] = rng.binomial(values[..., 0], 0.02)
    return values


@cache
def counts(fault):
    rng = np.random.default_rng(0)
    logs = rng.normal(5.5, 1, (600, 1)) + rng.normal(0, 0.15, (600, 10))
    logs[:120, :5] += rng.choice([-1.2, 1.2], (120, 1))
    logs[:, 0] += rng.normal(0, 1, 600) * (fault == "outlier")
    return pd.DataFrame(spoilt(rng.poisson(np.exp(logs)), fault, rng), [f"g{row}" for row in range(600)], NAMES)


def methylation(fault):
    """Return the methylated reads and the coverage."""
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (2000, 1)) + rng.normal(0, 0.15, (2000, 10))
    logits[::5, :5] += rng.choice([-3, 3], (400, 1))
    logits[:, 0] += rng.normal(0, 3, 2000) * (fault == "outlier")
    depths = rng.uniform(30, 90, 10)
    reads = spoilt(rng.poisson(depths / (1 + np.exp([-logits, logits]))), fault, rng)
    return reads[0], reads.sum(axis=0)


def cells(fault):
    return pytest.importorskip("anndata").AnnData(counts(fault).T.astype(float), obs=SHEET)


def on_table(analysis, **options):
    return lambda fault: analysis(fp.read_experiment(counts(fault), samples=SHEET, **LEVELS), **options)


def on_cells(analysis, **options):
    groups = {"sample_key": "unit", "group": "trt", "reference": "ctl", "min_cells": 1}
    return lambda fault: analysis(cells(fault), "condition", **groups, **options)


def discrete(*inputs, **options):
    read = fp.read_discrete(*inputs, **options)
    return read.annotate(fp.discrete_fdr(read.tests))


def hic(fault):
    first, second = (100_000 * bins[:600] for bins in np.triu_indices(100))
    maps = [pd.DataFrame({"chrom": "chr1", "a": first, "b": second, "n": counts(fault)[name]}) for name in NAMES]
    return fp.hic(maps[:5], maps[5:])


CONTRAST = {"contrast": ("condition", "trt", "ctl")}
TESTS = ("negative-binomial", "binomial", "fisher")
WAYS = {
    "compare": lambda fault: fp.compare(counts(fault), SHEET[["condition"]], **CONTRAST),
    "clipper": on_table(fp.clipper),
    "clipper, published": on_table(fp.clipper, published=True),
    "iteb": on_table(fp.iteb),
    "check": on_table(fp.check, n_draws=2, r_draws=0),
    **{test: lambda fault, test=test: discrete(counts(fault), samples=SHEET, test=test, **LEVELS) for test in TESTS},
    "tl.compare": lambda fault: fp.tl.compare(cells(fault), sample_key="unit", min_cells=1, **CONTRAST),
    "tl.clipper": on_cells(fp.tl.clipper),
    "tl.clipper, published": on_cells(fp.tl.clipper, published=True),
    "tl.iteb": on_cells(fp.tl.iteb),
    "check, AnnData": lambda fault: fp.check(fp.read_experiment(cells(fault), **LEVELS), n_draws=2, r_draws=0),
    **{f"tl.discrete_fdr, {test}": on_cells(fp.tl.discrete_fdr, test=test) for test in TESTS},
    "hic": hic,
    "abundance": lambda fault: fp.abundance(counts(fault), SHEET[["condition"]], **CONTRAST),
}

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")


def assert_warned(result, fault, sample="t1"):
    found = {warning.code: warning for warning in result.warnings if warning.code in FAULTS}
    assert sample in found.get(fault, "") if fault else not found, result.warnings


@pytest.mark.parametrize("fault", [None, *FAULTS])
@pytest.mark.parametrize("way", WAYS)
def test_a_faulty_sample_is_named_and_sound_ones_are_not(way, fault):
    if (way, fault) == ("hic", "copied-samples"):
        with pytest.raises(fp.InputError) as refusal:
            hic(fault)
        assert refusal.value.code == "copied-sample"
    else:
        assert_warned(WAYS[way](fault), fault, "treatment" if way == "hic" else "t1")


@pytest.mark.parametrize("fault", [None, *FAULTS[:2]])
def test_a_few_cell_types_show_a_copy_and_a_shallow_sample(fault):
    assert_warned(fp.abundance(counts(fault)[-8:], SHEET[["condition"]], **CONTRAST), fault)


@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_methylation_is_checked_in_columns_and_in_files(fault, tmp_path):
    methylated, coverage = methylation(fault)
    tests = fp.fisher_test(methylated[:, :5], coverage[:, :5], methylated[:, 5:], coverage[:, 5:])
    assert_warned(fp.discrete_fdr(tests), fault, "treatment_1")
    hits, totals = (pd.DataFrame(each, columns=NAMES) for each in (methylated, coverage))
    assert_warned(fp.compare(hits, SHEET[["condition"]], totals=totals, **CONTRAST), fault)
    files = [tmp_path / f"{name}.cov" for name in NAMES]
    for file, hits, reads in zip(files, methylated.T, coverage.T, strict=True):
        rows = [(site, hit, total) for site, (hit, total) in enumerate(zip(hits, reads, strict=True), 1) if total]
        file.write_text("".join(f"chr1\t{at}\t{at}\t{100 * hit / n:.2f}\t{hit}\t{n - hit}\n" for at, hit, n in rows))
    assert_warned(discrete(treatment=files[:5], control=files[5:]), fault, "t1.cov")


def test_peaks_name_a_shallow_track_and_a_copy():
    data = fp.simulate.peaks(length=50_000, n_peaks=5, n_treatment=2, n_control=2)
    (first, second), control = data.treatment, data.control
    faint = second.assign(**{second.columns[3]: second.iloc[:, 3] / 50})
    assert_warned(fp.peaks(data.candidates, [first, second], control), None)
    assert_warned(fp.peaks(data.candidates, [first, faint], control), "shallow-sample", "1/5")
    assert_warned(fp.peaks(data.candidates, [first, control[0]], control), "copied-samples", "control")
    assert "repeated-file" in [note.code for note in fp.peaks(data.candidates, [first, first], control).notes]


def test_the_discrete_tests_pass_on_what_the_reader_doubts():
    sheet = SHEET.assign(condition=["AA", "AA", "AA", "Aa", "Aa", "wt", "wt", "wt", "ko", "ko"])
    result = discrete(counts(None), samples=sheet, condition="condition", treatment="AA", control="wt,ko")
    assert "levels-alike" in [warning.code for warning in result.warnings]
    assert "several-levels" in [note.code for note in result.notes]


def test_the_copied_column_of_the_cases(shared):
    result = discrete(shared / "cases/copied-column/counts.tsv", treatment="t1,t2", control="c1,c2")
    assert "copied-samples" in [warning.code for warning in result.warnings]
