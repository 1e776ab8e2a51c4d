"""Hi-C comparisons: the scaling, the formats, and maps that cannot be compared."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.methods.contacts import Pixels, equalize_distances
from tests.support.calibration import assert_fdr
from tests.support.helpers import run_command

BIN, BINS = 100_000, 80


@pytest.fixture(scope="module")
def data():
    return fp.simulate.hic(n_bins=BINS, changed=0.05)


@pytest.fixture(scope="module")
def expected(data):
    return fp.hic(data.treatment, data.control)


def save(table, path, **options):
    table.to_csv(path, **{"sep": "\t", "header": False, "index": False, **options})
    return path


def write_cool(table, path, length=BINS * BIN, assembly=None):
    """Put chr1 behind another chromosome, with which it has a contact that must be ignored."""
    cooler = pytest.importorskip("cooler")
    bins = cooler.binnify(pd.Series({"chr0": 2 * BIN, "chr1": length, "chr2": 2 * BIN}), BIN)
    pixels = pd.DataFrame(
        {"bin1_id": table["start1"] // BIN + 2, "bin2_id": table["start2"] // BIN + 2, "count": table["count"]}
    )
    between = pd.DataFrame({"bin1_id": [0, 3], "bin2_id": [3, len(bins) - 1], "count": 500})
    cooler.create_cooler(str(path), bins, pd.concat([pixels, between]), assembly=assembly)
    return path


def write_mcool(table, path):
    base = write_cool(table, path.with_suffix(".cool"))
    pytest.importorskip("cooler").zoomify_cooler(str(base), str(path), [BIN, 2 * BIN], chunksize=10**6)
    return path


def write_packed_cool(table, path):
    path.write_bytes(gzip.compress(write_cool(table, path).read_bytes()))
    return path


def both_triangles(table):
    mirror = table.rename(columns={"start1": "start2", "start2": "start1"})
    return pd.concat([table, mirror[mirror["start1"] != mirror["start2"]]]).sample(frac=1, random_state=0)


def as_bedpe(table):
    wide = table.assign(end1=table["start1"] + BIN, chrom2="chr1", end2=table["start2"] + BIN)
    wide = pd.concat([wide, wide.head(3).assign(chrom2="chr2")])
    return wide[["chrom", "start1", "end1", "chrom2", "start2", "end2", "count"]]


def shifted(table, by):
    return table.assign(start1=table["start1"] + by, start2=table["start2"] + by)


FORMS = {
    "text": (save, {}),
    "csv": (lambda table, path: save(table, path, sep=",", header=True), {}),
    "row numbers": (lambda table, path: save(table, path, header=True, index=True, index_label=False), {}),
    "three columns": (lambda table, path: save(table.iloc[:, 1:].astype(float), path), {"chromosome": "chr1"}),
    "both triangles": (lambda table, path: save(both_triangles(table), path), {}),
    "bedpe": (lambda table, path: save(as_bedpe(table), path), {}),
    "middles": (lambda table, path: save(shifted(table, BIN // 2), path), {}),
    "bin numbers": (
        lambda table, path: save(
            table.eval("start1 = start1 // 100000\nstart2 = start2 // 100000", engine="python"), path
        ),
        {"resolution": BIN},
    ),
    "cool": (write_cool, {}),
    "packed cool": (write_packed_cool, {}),
    "mcool": (write_mcool, {"resolution": BIN}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_map_gives_the_same_result(data, expected, tmp_path, form):
    write, options = FORMS[form]
    paths = [write(table, tmp_path / f"{at}.dat") for at, table in enumerate(data.treatment[:2])]
    control = [table.assign(chrom="1") for table in data.control[::-1]]
    result = fp.hic([*paths, data.treatment[2]], control, **options)
    assert expected.n_discoveries > 50
    place = ["chrom1", "start1", "end1", "chrom2", "start2", "end2"]
    assert_array_equal(result.table[place], expected.table[place])
    assert_allclose(result.qvalues, expected.qvalues)


def test_a_pair_that_one_condition_lacks_is_zero_there(data):
    control = [table.query("not (start1 == 0 and start2 == 500000)") for table in data.control]
    row = fp.hic(data.treatment, control).table.query("start1 == 0 and start2 == 500000").iloc[0]
    assert row["discovery"] and row["log2_fold_change"] > 4


def test_each_distance_is_scaled_without_the_pairs_that_change():
    distance = np.repeat([0, 1], 50)
    counts = np.where(distance[:, None], [100.0, 100, 400], [900.0, 300, 300])
    counts[:5, 0] *= 4
    pixels = Pixels(distance << 32 | np.tile(np.arange(50), 2), counts)
    equalize_distances(pixels, np.array([2.0, 1, 1]))
    assert_allclose(counts[5:] / counts[5:, 1:2], np.tile([2, 1, 1], (95, 1)))
    assert_allclose(counts[:5, 0] / counts[:5, 1], 8)


@pytest.mark.parametrize(("published", "at_most"), [(False, 0.035), (True, 0.05)])
def test_the_fdr_holds_when_depth_and_decay_differ(published, at_most):
    draws = []
    for seed in range(8):
        data = fp.simulate.hic(n_bins=120, contacts=3000, treatment_depth=3, extra_decay=0.3, seed=seed)
        result = fp.hic(data.treatment, data.control, published=published, seed=seed)
        draws.append((result.qvalues, data.is_changed(result.table)))
    assert_fdr(draws, alpha=0.05, at_most=at_most)
    assert np.mean([np.mean(qvalues[truth] <= 0.05) for qvalues, truth in draws]) > 0.8


def test_limits_on_count_and_distance(data):
    table = fp.hic(data.treatment, data.control, min_count=100, max_distance=5 * BIN).table
    means = pd.concat(data.treatment + data.control).groupby(["start1", "start2"])["count"].sum().div(6).reset_index()
    assert_array_equal(
        table[["start1", "start2"]], means.query("count >= 100 and start2 - start1 <= 500000").iloc[:, :2]
    )


def test_a_chromosome_that_some_sample_all_but_lacks_is_left_out(data, expected):
    male = [pd.concat([table, table.assign(chrom="chrY")]) for table in data.treatment]
    female = [pd.concat([table, table.assign(chrom="chrY").tail(2)]) for table in data.control]
    result = fp.hic(male, female)
    assert_allclose(result.qvalues, expected.qvalues)
    assert any("'chrY'" in note for note in result.summary["notes"])


def test_only_the_published_procedure_warns_of_uneven_depth():
    data = fp.simulate.hic(n_bins=30, treatment_depth=3)
    for published in (True, False):
        warnings = fp.hic(data.treatment, data.control, published=published).warnings
        assert any(warning.code == "unequal-depth" for warning in warnings) == published


def test_balanced_counts_are_warned_of(data):
    balanced = [table.assign(count=table["count"] * 1.01) for table in data.control]
    assert any("not whole" in warning for warning in fp.hic(data.treatment, balanced).warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(start1=table["start1"] // 2, start2=table["start2"] // 2), "different bins"),
        (lambda table: shifted(table, 30_000), "off a grid"),
        (lambda table: shifted(table, 20 * BIN), "another assembly"),
        (lambda table: table.assign(chrom="NC_000001"), "share no chromosome"),
        (lambda table: pd.concat([table, table.tail(1)]), "several counts"),
        (lambda table: table.assign(count=-1), "0 or more"),
        (lambda table: table.assign(start1=table["start1"] // BIN, start2=table["start2"] // BIN), "bin numbers"),
        (lambda table: table.iloc[:, :2], "has 2 columns"),
    ],
)
def test_lists_that_cannot_be_compared_are_refused(data, change, message):
    with pytest.raises(fp.InputError, match=message):
        fp.hic(data.treatment, [change(data.control[0])])


def test_coolers_that_cannot_be_compared_are_refused(data, tmp_path):
    table = data.control[0]
    hg19 = write_cool(table, tmp_path / "hg19.cool", assembly="hg19")
    for other, options, message in [
        (write_cool(table, tmp_path / "long.cool", BINS * BIN + 5), {}, "different assemblies: chr1 has 8,000,000"),
        (write_cool(table, tmp_path / "hg38.cool", assembly="GRCh38"), {}, "'hg19' and .* 'GRCh38'"),
        (shifted(table, BIN), {}, "has contacts at chr1:8,000,000"),
        (mcool := write_mcool(table, tmp_path / "a.mcool"), {}, "several resolutions: 100000, 200000"),
        (f"{mcool}::/resolutions/200000", {}, "different bins"),
        (mcool, {"resolution": 5000}, "asked for is 5000"),
        (hg19, {"chromosome": "chr11"}, "Did you mean 'chr1'"),
        (hg19.read_bytes()[:5000], {}, "Cannot read|not a cooler"),
    ]:
        with pytest.raises(fp.InputError, match=message):
            fp.hic([hg19, hg19], other, **options)
    with pytest.raises(fp.InputError, match="at least three"):
        fp.hic(hg19, hg19)


def test_the_command_writes_bedpe_from_real_maps(shared, tmp_path):
    paths = [shared / "data" / "hic" / f"HCT116_r{number}.chr22.100kb.txt.gz" for number in range(1, 7)]
    flags = [part for at, path in enumerate(paths) for part in ("--treatment" if at >= 3 else "--control", path)]
    assert run_command("hic", *flags, "-o", tmp_path / "out.bedpe").status == 0
    written, result = pd.read_csv(tmp_path / "out.bedpe", sep="\t", header=None), fp.hic(paths[3:], paths[:3])
    assert result.summary["resolution"] == BIN and result.n_discoveries > 100
    assert_array_equal(
        written[[1, 2, 4, 5]], result.table.loc[result.discoveries, ["start1", "end1", "start2", "end2"]]
    )
    assert fp.hic(paths[:1], paths[1:3]).n_discoveries < result.n_discoveries


def test_a_real_cooler_against_thinned_copies_of_itself(shared):
    path = shared / "data" / "hic" / "hg19.GM12878-MboI.matrix.2000kb.cool"
    pixels, rng = pytest.importorskip("cooler").Cooler(str(path)).pixels(join=True)[:], np.random.default_rng(0)
    thinned = [pixels.assign(count=rng.binomial(pixels["count"], 0.5)) for _ in range(2)]
    result = fp.hic([path], thinned)
    assert result.table["chrom1"].nunique() > 20
    assert result.table.query("chrom1 == 'chr1'")["end2"].max() == 249_250_621
    assert result.n_discoveries == 0


def test_a_copy_of_a_map_is_no_replicate():
    data = fp.simulate.hic()
    with pytest.raises(fp.InputError, match="control 1 and control 3 hold the same contacts"):
        fp.hic(data.treatment, [*data.control[:2], data.control[0]])
