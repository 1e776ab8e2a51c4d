"""Search results through ``fp.psms`` and ``fdrplug tdc``."""

import gzip
import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.io.searches.scores import higher_is_better
from tests.support.helpers import read_reference, run_command


@pytest.fixture(scope="module")
def files(shared):
    return shared / "data" / "proteomics"


@pytest.fixture(scope="module")
def data():
    return fp.simulate.tdc(1000)


@pytest.fixture
def pin(data):
    return data.psms()


def split(pin):
    return pin[pin["Label"] == 1], pin[pin["Label"] == -1]


def listed(result):
    table = result.table
    return sorted(table["Peptide"][table["discovery"]])


def test_a_search_table_gives_what_its_scores_give(data, pin, tmp_path):
    pin.to_csv(tmp_path / "search.dat", sep="\t", index=False)
    done = run_command("tdc", tmp_path / "search.dat", "--alpha", "0.05", "--summary", tmp_path / "summary.json")
    wanted, summary = fp.tdc(data.target, data.decoy, alpha=0.05), json.loads((tmp_path / "summary.json").read_text())
    assert done.stdout.count("True\n") == summary["n_discoveries"] == wanted.n_discoveries
    assert summary["fdp_bound"] == wanted.fdp_bound()
    assert (summary["level"], summary["score"], summary["score_direction"]) == ("psm", "score", "higher is better")
    for words in ("FDP bound: with 95% confidence", "(decoys + 1)", "Protein-level FDR is not controlled"):
        assert words in done.stderr
    assert_array_equal(fp.psms(pin).table.sort_values("ScanNr")["qvalue"], wanted.qvalues)
    assert fp.psms(pin).at(0.05).summary["fdp_bound"] == wanted.fdp_bound()


@pytest.mark.parametrize("level", ["psm", "peptide"])
def test_neither_row_order_nor_file_order_decides_ties(pin, level):
    other = pin.assign(Peptide=pin["Peptide"].str.replace("R.A", "K.A"))
    tied = pd.concat([pin, other]).round()
    targets, decoys = split(tied.sample(frac=1, random_state=1))
    first, second = (fp.psms(given, level=level, alpha=0.1) for given in (tied, [decoys, targets]))
    pd.testing.assert_frame_equal(first.table.sort_index(), second.table.sort_index())
    assert first.summary["n_ties"] > 50
    assert not fp.psms(tied, level=level, alpha=0.1, seed=1).table.equals(first.table)


def test_every_way_of_marking_decoys_gives_one_list(pin):
    wanted, bare = listed(fp.psms(pin, alpha=0.1)), pin.drop(columns="Label")
    targets, decoys = (rows.drop(columns=["Label", "Proteins"]) for rows in split(pin))
    odd = bare.assign(Proteins=bare["Proteins"].str.replace("decoy_", "sp|##"))
    for result in (
        fp.psms(bare, alpha=0.1),
        fp.psms(odd, decoy_prefix="##", alpha=0.1),
        fp.psms(odd.assign(**{"Is Decoy": pin["Label"] < 0}), alpha=0.1),
        fp.psms(odd.assign(kind=pin["Label"].map({1: "Target", -1: "Decoy"})), label="kind", alpha=0.1),
        fp.psms(targets, decoys=decoys, alpha=0.1),
        fp.psms(pin.drop(columns="ScanNr"), alpha=0.1),
    ):
        assert listed(result) == wanted


def test_a_peptide_shared_with_a_target_protein_is_a_target():
    proteins = ["DECOY_A,B", "DECOY_A,DECOY_B", "B;rev_A", "rev_A kinase 1,2", "sp|A_REVERSED|B"]
    result = fp.psms(pd.DataFrame({"scan": range(5), "xcorr": range(5), "protein": proteins}))
    assert result.table["is_target"].tolist() == [True, False, True, False, False]


@pytest.mark.parametrize("named", [True, False])
def test_runs_that_share_scan_numbers_do_not_compete(pin, named):
    runs = [pin, fp.simulate.tdc(1000, seed=1).psms()]
    if named:
        runs = [part for name, run in zip("ab", runs, strict=True) for part in split(run.assign(file=name))]
    result = fp.psms(runs)
    assert result.summary["n_spectra"] == result.table.index.nunique() == 2000


def test_peptides_keep_their_best_winner_and_meet_their_own_decoy():
    rows = [
        (1, 9, "AAK", "target", None),
        (2, 8, "AAK", "target", None),
        (3, 7, "CM[16]DK", "target", None),
        (4, 6, "CMDK", "target", None),
        (5, 6.5, "DMCK", "decoy", "CMDK"),
        (1, 5, "EEK", "decoy", "EEK"),
    ]
    table = pd.DataFrame(rows, columns=["scan", "xcorr", "sequence", "target/decoy", "original target sequence"])
    assert fp.psms(table, level="peptide").table["score"].to_dict() == {"AAK": 9, "CM[16]DK": 7, "DMCK": 6.5}
    assert list(fp.psms(table.iloc[:, :4], level="peptide").table.index) == ["AAK", "CM[16]DK", "CMDK", "DMCK"]


def test_several_decoy_databases():
    data = fp.simulate.tdc(1000, n_decoys=3)
    targets, decoys = split(data.psms())
    result = fp.psms([targets, *(decoys.assign(score=scores) for scores in data.decoy.T)], decoys_per_target=3)
    assert_array_equal(
        result.table.sort_values("ScanNr")["qvalue"], fp.tdc(data.target, data.decoy, mapping="max").qvalues
    )


def test_clipper_follows_the_paper(data, pin):
    qvalues = 1 / (1 + np.exp(2 * pin["score"].to_numpy()))
    result = fp.psms(pin.assign(**{"q-value": qvalues}).iloc[:-10], method="clipper", published=True, alpha=0.05)
    contrast = np.subtract(*-np.log10(qvalues.reshape(2, -1) + 0.01))
    contrast[-10:] = 0
    cut = min(t for t in abs(contrast[:-10]) if (1 + (contrast <= -t).sum()) / max((contrast >= t).sum(), 1) <= 0.05)
    assert_allclose(result.table["score"], contrast, atol=1e-9)
    assert_array_equal(result.discoveries, contrast >= cut)
    assert 0.05 < result.summary["fdp_bound"] < 0.15


def test_clipper_holds_where_wrong_targets_compete_with_the_correct_peptide():
    rng = np.random.default_rng(0)
    wrong, decoy, correct = rng.gumbel(size=(3, 30_000))
    correct += rng.exponential(4, correct.size)
    search = pd.DataFrame({"scan": np.tile(np.arange(30_000), 2), "score": np.r_[np.maximum(wrong, correct), decoy]})
    search["Label"] = np.repeat([1, -1], 30_000)
    default, published = (fp.psms(search, method="clipper", published=flag, alpha=0.05) for flag in (False, True))
    assert 0.04 < (wrong > correct)[default.discoveries].mean() < 0.056
    assert (wrong > correct)[published.discoveries].mean() > 0.07
    assert ["undercounts the decoys" in "".join(result.warnings) for result in (default, published)] == [False, True]


def test_clipper_estimates_the_qvalues_that_a_file_lacks(data, pin):
    table = fp.psms(pin, method="clipper").table
    ratios = np.array([(data.decoy >= cut).sum() / (data.target >= cut).sum() for cut in data.target])
    wanted = [min(ratios[data.target <= score].min(), 1) for score in data.target]
    assert_allclose(table["target_search_qvalue"], wanted)
    assert "run the other way" in fp.psms(pin, method="clipper", direction="lower").warnings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda pin: split(pin)[0], {}, "No decoys in"),
        (lambda pin: split(pin)[1], {}, "No targets"),
        (lambda pin: pin, {"decoy_prefix": "rev_"}, "prefix 'rev_'. They seem to use 'decoy_'"),
        (lambda pin: pin, {"score": "scor"}, "Did you mean 'score'"),
        (lambda pin: pin.drop(columns="score"), {}, "Cannot tell which is the score"),
        (lambda pin: pin.drop(columns=["Label", "Proteins"]), {}, "Cannot tell targets from decoys"),
        (lambda pin: pin.replace({"Label": {-1: 2}}), {}, "row 1,001 holds '2'"),
        (lambda pin: pin.assign(score=pin["score"].where(pin["Label"] > 0)), {}, "No decoy has a score"),
        (lambda pin: pin.drop(columns="Peptide"), {"level": "peptide"}, "needs a column named 'peptide'"),
        (lambda pin: [pin, pin], {}, "the same matches"),
        (lambda pin: [pin, split(pin)[0]], {}, r"No decoys for .*searches\[1\]"),
        (lambda pin: [split(pin)[0].assign(file="a"), split(pin)[1].assign(file="b")], {}, "No decoys for run 'a'"),
        (lambda pin: [*split(pin), split(pin)[0].round()], {}, "repeats the spectra"),
        (lambda pin: list(split(pin[["Label", "score"]])), {}, "joined by spectrum"),
        (lambda pin: pin.sort_values("score").groupby("ScanNr").tail(1), {"method": "clipper"}, "concatenated"),
        (lambda pin: pin, {"method": "clipper", "level": "peptide"}, "at level 'psm'"),
        (lambda pin: pin, {"published": True}, "an option of method 'clipper'"),
        (lambda pin: pin, {"entrapment_prefix": "trap"}, "entrapment prefix 'trap'"),
    ],
)
def test_bad_input_names_its_cause(pin, change, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.psms(change(pin), **options)


def test_direction_by_name():
    assert all(map(higher_is_better, ["Xcorr", "NegLog10PValue", "-log10(p-value)", "lnSpecEValue", "ln(-poisson)"]))
    assert not any(
        map(higher_is_better, ["e-value", "lnExpect", "combined p-value", "PEP", "spectrum_q", "SpecEValue"])
    )


def test_yeast_and_its_entrapment_targets(files):
    result = fp.psms(files / "yeast.pin.gz")
    summary = result.summary
    assert (summary["score"], summary["n_spectra"], summary["warnings"]) == ("Xcorr", 9921, [])
    assert (summary["n_discoveries"], summary["n_entrapment_discoveries"]) == (1081, 8)
    assert result.table.index.is_unique
    assert fp.psms(files / "yeast.pin.gz", spectrum="ScanNr").n_discoveries == 1010
    assert fp.psms(files / "yeast.pin.gz", level="peptide").n_discoveries == 823  # mokapot 0.10.0


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_a_real_search_that_lost_decoys_is_warned_of(files, share):
    pin = fp.read_table(files / "yeast.pin.gz", index=False).iloc[1:]
    kept = (pin["Label"].astype(int) == 1) | (np.random.default_rng(0).random(len(pin)) < share)
    assert "far more targets than decoys" in fp.psms(pin[kept].astype({"Xcorr": float})).warnings[0]


def test_clipper_on_the_entrapment_targets(files):
    pin = fp.read_table(files / "yeast.pin.gz", index=False)
    result = fp.psms(pin, method="clipper")
    assert (result.n_discoveries, result.summary["n_entrapment_discoveries"], result.warnings) == (1078, 8, [])
    assert fp.psms(pin, method="clipper", alpha=0.05).warnings == []
    assert "more than chance explains" in fp.psms(pin, method="clipper", published=True, alpha=0.05).warnings[-1]


def test_percolators_own_qvalues_come_back(files):
    result = fp.psms(files / "pfuriosus.pout.gz")
    assert result.n_discoveries == 6720
    assert_array_equal(result.discoveries, result.table["is_target"] & (result.table["q-value"] <= 0.01))


@pytest.mark.parametrize(("score", "sign", "ties"), [("combined p-value", -1, 404), ("refactored xcorr", 1, 720)])
def test_tide_is_joined_by_scan(files, score, sign, ties):
    paths = [files / "tide_target.txt.gz", files / "tide_decoy.txt.gz"]
    result = fp.psms(paths, score=score)
    target, decoy = (sign * read_reference(path).set_index("scan")[score].loc[result.table.index] for path in paths)
    assert (result.summary["n_ties"], result.warnings) == (ties, [])
    assert_allclose(sign * result.table["score"], np.maximum(target, decoy))
    assert_array_equal(result.table["is_target"][target != decoy], (target > decoy)[target != decoy])


def test_comets_two_formats_agree(files):
    text, pin = (fp.psms(files / name, alpha=0.05) for name in ("comet.txt.gz", "comet.pin.gz"))
    assert (text.summary["n_spectra"], text.n_discoveries) == (166, 81)
    assert_array_equal(text.discoveries, pin.discoveries)


@pytest.mark.parametrize(
    ("name", "protein", "score", "cause"),
    [
        ("results.sage.tsv", "proteins", "sage_discriminant_score", "No decoys"),
        ("fragpipe.psm.tsv", "Protein", "Expectation", "usually filtered already"),
    ],
)
def test_sage_and_fragpipe(files, name, protein, score, cause):
    done = run_command("tdc", files / name)
    assert (done.status, done.stdout, cause in done.stderr) == (2, "", True)
    targets = fp.read_table(files / name, index=False)
    decoys = targets.assign(**{protein: "rev_A", score: 0.5})
    result = fp.psms(pd.concat([decoys, targets]), level="peptide")
    assert (result.summary["score"], result.summary["n_target_wins"]) == (score, len(targets))


_PEER_RUNS = {
    "mokapot": "psms = mokapot.read_pin(sys.argv[1]); found = psms.assign_confidence(psms.data['Xcorr'].values).psms",
    "crema": "found = crema.read_tide(sys.argv[1:]).assign_confidence(score_column='combined p-value', desc=False, "
    "threshold='q-value').confidence_estimates['psms']",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("peer", "names", "key", "score"),
    [
        ("mokapot", ["yeast.pin.gz"], ["ScanNr", "ExpMass"], "Xcorr"),
        ("crema", ["tide_target.txt.gz", "tide_decoy.txt.gz"], ["scan"], "combined p-value"),
    ],
)
def test_qvalues_equal_a_peers_on_the_same_files(files, tmp_path, peer, names, key, score):
    from benchmarks.harness import peer_python
    from benchmarks.speed_tdc import PEERS

    # Each tool tosses its own coin, so spectra whose matches tie are left out.
    texts = [gzip.decompress((files / name).read_bytes()).decode().splitlines(keepends=True) for name in names]
    texts = [[line for line in lines if not line.startswith("Default")] for lines in texts]
    tables = [
        pd.DataFrame([line.split("\t")[:20] for line in lines[1:]], columns=lines[0].split("\t")[:20])
        for lines in texts
    ]
    every = pd.concat(tables)
    tied = pd.MultiIndex.from_frame(every[every.duplicated([*key, score])][key])
    paths = [tmp_path / name.removesuffix(".gz") for name in names]
    for path, lines, table in zip(paths, texts, tables, strict=True):
        path.write_text("".join(np.array(lines)[np.append(True, ~pd.MultiIndex.from_frame(table[key]).isin(tied))]))
    code = f"import sys, {peer}; {_PEER_RUNS[peer]}; found.to_csv('peer.csv')"
    subprocess.run([peer_python(peer, PEERS[peer]), "-c", code, *paths], check=True, cwd=tmp_path)
    theirs, ours = pd.read_csv(tmp_path / "peer.csv"), fp.psms(paths).table
    both = ours[ours["is_target"]].merge(theirs, on=key, how="outer")
    assert len(both) > 5000
    assert_allclose(both["qvalue"], both[f"{peer} q-value"], rtol=1e-6)
