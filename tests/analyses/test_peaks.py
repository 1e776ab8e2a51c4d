"""Peak calling against the paper's rule worked base by base, and on the files that peak callers write."""

import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.methods import coverage
from fdrplug.methods.clipper.published import fit_published
from tests.support.helpers import run_command


def bedgraph(values, chrom="chr1"):
    starts = np.flatnonzero(np.diff(values, prepend=-1))
    table = pd.DataFrame({"chrom": chrom, "start": starts, "end": [*starts[1:], len(values)], "value": values[starts]})
    return table[table["value"] > 0]


def save(table, path, **options):
    table.to_csv(path, **{"sep": "\t", "header": False, "index": False, **options})
    return path


@pytest.fixture(scope="module")
def data():
    return fp.simulate.peaks(length=300_000, n_peaks=30)


@pytest.fixture(scope="module")
def expected(data):
    return fp.peaks(data.candidates, data.treatment, data.control)


def assert_same(result, expected):
    assert expected.n_discoveries > 10
    assert_array_equal(result.table[["start", "end"]], expected.table[["start", "end"]])
    assert_allclose(result.table["score"], expected.table["score"], rtol=1e-9)
    assert_array_equal(result.qvalues, expected.qvalues)


@given(st.sampled_from([(1, 1), (2, 2), (2, 1), (1, 2)]), st.sampled_from([3, 1000]), st.integers(0, 10**6))
def test_runs_give_what_one_value_per_base_gives(design, window, seed):
    (m, n), rng = design, np.random.default_rng(seed)
    bases = np.stack([np.repeat(rng.poisson(1.2, 400), rng.integers(1, 9, 400))[:600] for _ in range(m + n)], axis=1)
    bases[100:250, :m] += 3
    bases[[0, 300]] = 1
    starts = rng.integers(0, 260, 30) + 300 * rng.integers(0, 2, 30)
    ends = starts + rng.integers(1, 40, 30)
    candidates = pd.DataFrame(
        {"chrom": np.where(starts < 300, "chr1", "chr2"), "start": starts % 300, "end": ends % 300}
    )
    tracks = [pd.concat([bedgraph(own[:300], "1"), bedgraph(own[300:], "2")]).iloc[::-1] for own in bases.T]
    options = {} if m == n else {"n_permutations": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coverage, "WINDOW", window)
        result = fp.peaks(candidates, tracks[:m], tracks[m:], already_scaled=True, **options)

    scores = fit_published(bases[:, :m], bases[:, m:], analysis="enrichment", **options).score
    medians = np.array([np.median(scores[start:end]) for start, end in zip(starts, ends, strict=True)])
    cutoffs, h = np.unique(np.abs(scores[scores != 0])), options.get("n_permutations", 1)
    fdp = np.array([(1 + (scores <= -cutoff).sum()) / (h * max((scores >= cutoff).sum(), 1e-9)) for cutoff in cutoffs])
    assert_array_equal(result.table["score"], medians)
    assert_allclose(result.qvalues, [fdp[cutoffs <= median].min(initial=1) for median in medians], rtol=1e-12)
    means = [bases[start:end, :m].mean() for start, end in zip(starts, ends, strict=True)]
    assert_allclose(result.table["treatment_mean"], means)
    assert result.at(0.2).summary["cutoff"] == next(iter(cutoffs[fdp <= 0.2]), None)


def test_an_interval_stops_before_its_end():
    treatment, control = b"chr1\t100\t200\t9\n", b"chr1\t0\t1\t1\n"
    candidates = b"chr1\t99\t100\nchr1\t100\t101\nchr1\t199\t200\nchr1\t200\t201\nchr1\t199\t201\nchr1\t150\t150\n"
    result = fp.peaks(candidates, treatment, control, already_scaled=True)
    assert_array_equal(result.table["score"], [0, 9, 9, 0, 4.5, np.nan])


def test_depth_is_scaled_away_unless_already_scaled(data, expected):
    deeper = data.treatment[0].assign(value=lambda table: 4 * table["value"])
    assert_same(fp.peaks(data.candidates, deeper, data.control), expected)
    unscaled = fp.peaks(data.candidates, deeper, data.control, already_scaled=True)
    assert unscaled.n_discoveries > 2 * expected.n_discoveries
    assert "not scaled" in unscaled.warnings[0]
    assert expected.warnings == []


def test_a_much_deeper_control_is_thinned_or_else_warned_of(tmp_path):
    data = fp.simulate.peaks(length=2_000_000, n_peaks=80, reads_per_peak=10, control_depth=4)
    result = fp.peaks(data.candidates, data.treatment, data.control)
    assert (result.warnings, "thinned" in result.summary["notes"][0]) == ([], True)
    assert data.truth[result.discoveries].mean() >= 0.95

    # Tracks that were normalised, as to counts per million, still show how many reads they hold.
    tracks = [
        own[0].assign(value=(own[0]["value"] * 1e4 / len(own[0])).round(5)) for own in (data.treatment, data.control)
    ]
    normalised = fp.peaks(data.candidates, *tracks)
    assert normalised.summary["notes"] == result.summary["notes"]
    assert data.truth[normalised.discoveries].mean() >= 0.95
    bigwig = write_bigwig(data.control[0], tmp_path / "control.bw", 2_000_000)
    assert_same(fp.peaks(data.candidates, data.treatment, bigwig, threads=2), result)

    smoothed = data.control[0].assign(value=data.control[0]["value"].rolling(7, min_periods=1).mean() + 0.01)
    assert "subsample" in fp.peaks(data.candidates, data.treatment, smoothed).warnings[0]


def test_a_track_given_twice_counts_once(data, expected):
    for treatment, control in ((data.treatment * 2, data.control), (data.treatment, data.control * 2)):
        result = fp.peaks(data.candidates, treatment, control)
        assert_same(result, expected)
        assert "counted once" in result.summary["notes"][0]


def test_the_order_of_replicates_and_the_threads_do_not_matter():
    data = fp.simulate.peaks(length=300_000, n_peaks=30, n_treatment=3, n_control=2)
    first = fp.peaks(data.candidates, data.treatment, data.control, threads=1)
    assert_same(fp.peaks(data.candidates, data.treatment[::-1], data.control[::-1], threads=2), first)
    assert_array_equal(pickle.loads(pickle.dumps(first)).at(0.1).discoveries, first.qvalues <= 0.1)


def write_bigwig(table, path, length=300_000):
    library = pytest.importorskip("pyBigWig")
    with library.open(str(path), "w") as file:
        file.addHeader([("chr1", length)])
        file.addEntries(
            *(table[label].tolist() for label in ("chrom", "start")),
            ends=table["end"].tolist(),
            values=table["value"].tolist(),
        )
    return path


def write_gzip_with_track_line(table, path):
    text = 'track type=bedGraph name="x y"\n# remark\n' + table.to_csv(sep=" ", header=False, index=False) + "\n"
    path.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode()))
    return path


TRACK_FORMS = {
    "bedgraph": save,
    "bigwig": write_bigwig,
    "gzip, spaces, track line": write_gzip_with_track_line,
    "header": lambda table, path: save(table, path, header=True),
    "row numbers": lambda table, path: save(table, path, header=True, index=True, sep=","),
    "semicolons": lambda table, path: save(table, path, header=True, sep=";", decimal=","),
    "shuffled, Ensembl names": lambda table, path: save(table.assign(chrom=1).sample(frac=1, random_state=0), path),
    "exponents": lambda table, path: save(table.astype({"start": float}), path, float_format="%.8e"),
}


@pytest.mark.parametrize("form", TRACK_FORMS)
def test_every_form_of_a_track_gives_the_same_result(data, expected, tmp_path, monkeypatch, form):
    monkeypatch.setattr("fdrplug.io.genomics.tracks._BIGWIG_WINDOW", 7_000)
    treatment, control = (
        TRACK_FORMS[form](own[0], tmp_path / f"{id(own)}.dat") for own in (data.treatment, data.control)
    )
    assert_same(fp.peaks(data.candidates, treatment, control), expected)


def homer(peaks):
    rows = "".join(f"{p.name}\t{p.chrom}\t{p.start + 1}\t{p.end}\t+\t12.5\t0.8\n" for p in peaks.itertuples())
    return (
        "# HOMER Peaks\n# Peak finding parameters:\n#\n#PeakID\tchr\tstart\tend\tstrand\tTag Count\tfocus ratio\n"
        + rows
    )


def macs_xls(peaks):
    rows = "".join(
        f"{p.chrom}\t{p.start + 1}\t{p.end}\t{p.end - p.start}\t{p.end - 5}\t{p.name}\n" for p in peaks.itertuples()
    )
    return "# This file is generated by MACS\n\n# d = 200\nchr\tstart\tend\tlength\tabs_summit\tname\n" + rows


def bed(peaks, *more):
    return "".join("\t".join(map(str, [*row, *more])) + "\n" for row in peaks.itertuples(index=False))


PEAK_FORMS = {
    "narrowPeak": lambda peaks: bed(peaks, 16, ".", 1.5, 2.5, 0, 30),
    "broadPeak": lambda peaks: "track type=broadPeak\n" + bed(peaks, 16, ".", 1.5, 2.5, 0),
    "bed6": lambda peaks: bed(peaks.assign(chrom="1"), 0, "+"),
    "homer": homer,
    "homer without its header": lambda peaks: homer(peaks.assign(chrom="1")).split("ratio\n")[1],
    "macs xls": macs_xls,
    "csv": lambda peaks: peaks.to_csv(index=False),
}


@pytest.mark.parametrize("form", PEAK_FORMS)
def test_every_form_of_the_candidates_gives_the_same_result(data, expected, form):
    result = fp.peaks(PEAK_FORMS[form](data.candidates).encode(), data.treatment, data.control)
    assert_same(result, expected)
    assert list(result.table.index) == list(data.candidates["name"])


def test_peaks_on_a_chromosome_that_the_control_lacks_are_not_tested(data, expected):
    extra = pd.DataFrame({"chrom": ["chrY"], "start": [0], "end": [500]})
    candidates, treatment = pd.concat([data.candidates, extra]), pd.concat([data.treatment[0], extra.assign(value=99)])
    result = fp.peaks(candidates, treatment, data.control)
    assert_array_equal(result.qvalues, [*expected.qvalues, np.nan])
    assert "'chrY'" in result.summary["notes"][0]


@pytest.mark.parametrize(
    ("candidates", "track", "message"),
    [
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t1\nchr1\t9\t20\t2\n", "chr1:0-10 and chr1:9-20 overlap"),
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t1\nchr1\t10\t20\t-2\n", "not log ratios.*row 2"),
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t1\nchr1\t20\t10\t2\n", "ends before it starts"),
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t1\nchr1\t10\t20.5\t2\n", "whole numbers.*row 2"),
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t0\n", "no coverage"),
        (b"chr1\t0\t9\n", b"chr1\t0\t10\t1\t2\n", "has 5 columns"),
        (b"chr1\t0\t9\n", b"fixedStep chrom=chr1 start=1 step=1\n1\n2\n", "wiggle"),
        (b"NC_000001.11\t0\t9\n", b"chr1\t0\t10\t1\n", "No peak lies on a chromosome"),
        (b"chr1\t0\t9\nchr1\t9\t5\n", b"chr1\t0\t10\t1\n", r"row 2 ends \(5\)"),
        (b"chr1\t0\n", b"chr1\t0\t10\t1\n", "must list peaks"),
    ],
)
def test_bad_input_is_named(candidates, track, message):
    with pytest.raises(fp.InputError, match=message):
        fp.peaks(candidates, track, b"chr1\t0\t10\t1\n")


def test_bigwigs_of_different_assemblies_or_cut_short_are_refused(data, tmp_path):
    first, second = (write_bigwig(data.control[0], tmp_path / f"{size}.bw", size) for size in (300_000, 400_000))
    with pytest.raises(fp.InputError, match="different assemblies"):
        fp.peaks(data.candidates, first, second)
    with pytest.raises(fp.InputError, match="damaged or cut"):
        fp.peaks(data.candidates, first, first.read_bytes()[:3000])


@pytest.mark.parametrize(("ending", "width"), [("bed", 6), ("narrowPeak", 10), ("broadPeak", 9)])
def test_the_command_writes_the_discoveries_for_a_browser(data, expected, tmp_path, ending, width):
    candidates = tmp_path / "candidates.dat"
    candidates.write_text(PEAK_FORMS["narrowPeak"](data.candidates.iloc[::-1]))
    tracks = [
        "--treatment",
        save(data.treatment[0], tmp_path / "t"),
        "--control",
        save(data.control[0], tmp_path / "c"),
    ]
    assert run_command("peaks", candidates, *tracks, "-o", tmp_path / f"out.{ending}").status == 0
    written, called = (
        pd.read_csv(tmp_path / f"out.{ending}", sep="\t", header=None),
        expected.table[expected.discoveries],
    )
    assert written.shape == (len(called), width)
    assert_array_equal(written[[0, 1, 2, 3]], called.reset_index()[["chrom", "start", "end", "peak"]])
    assert written[4].dtype == int and written[4].between(0, 1000).all()
    if width > 6:
        assert_allclose(written[8], -np.log10(called["qvalue"]), atol=1e-5)
    if width == 10:
        assert written[[6, 7, 9]].drop_duplicates().to_numpy().tolist() == [[1.5, 2.5, 30]]


def test_macs_own_tracks(shared, tmp_path):
    folder = shared / "data" / "chip"
    inputs = [folder / "ctcf_loose_peaks.narrowPeak.gz", "--treatment", folder / "ctcf_treat_pileup.bdg.gz"]
    inputs += ["--control", folder / "ctcf_control_lambda.bdg.gz"]
    done = run_command("peaks", *inputs, "--already-scaled", "-o", tmp_path / "a.bed", "--summary", tmp_path / "s.json")
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (done.status, summary["n_tested"]) == (0, 6205)
    assert "over bases, not over peaks" in summary["guarantee"]
    ours, macs = (
        pd.read_csv(path, sep="\t", header=None) for path in (tmp_path / "a.bed", folder / "ctcf_peaks.narrowPeak")
    )
    assert len(ours) > 500
    assert np.mean([((macs[1] < end) & (macs[2] > start)).any() for start, end in ours[[1, 2]].to_numpy()]) > 0.9
    assert "--already-scaled" in run_command("peaks", *inputs).stderr


@pytest.mark.parametrize("n_treatment", [1, 2])
def test_the_fdr_over_peaks_holds_on_spike_ins(n_treatment):
    fdp, power = [], []
    for seed in range(10):
        data = fp.simulate.peaks(length=10**6, n_peaks=40, reads_per_peak=20, n_treatment=n_treatment, seed=seed)
        found = fp.peaks(data.candidates, data.treatment, data.control).discoveries
        fdp.append((found & ~data.truth).sum() / max(found.sum(), 1))
        power.append(found[data.truth].mean())
    assert np.mean(fdp) <= 0.05
    assert np.mean(power) > 0.5
