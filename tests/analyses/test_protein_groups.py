"""Picked protein groups, through ``fp.psms(level="protein")``."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdrplug as fp
from tests.support.calibration import assert_fdr
from tests.support.helpers import run_command

TRIANGLE = ("decoy_A;decoy_B", "decoy_B;decoy_C", "decoy_A;decoy_C")


def matches(*rows, background=0):
    """Rows are a peptide's proteins and its score. A `background` of 100 good proteins sets the 1% cut-off at 5."""
    rows = [*rows, *((f"other_{number}", 5 + number / 1000) for number in range(background))]
    rows += [(f"decoy_far_{number}", 4) for number in range(background // 20)]
    table = pd.DataFrame(rows, columns=["proteins", "score"])
    letters = [str(number).translate(str.maketrans("0123456789", "ACDEFGHLMN")) + "K" for number in table.index]
    return table.assign(scan=table.index + 1, peptide=letters)


def groups(table, **options):
    found = fp.psms(table, level="protein", **options).table
    return found[~found.index.str.contains("other_|far_")]


def codes(messages):
    return [message.code for message in messages]


@pytest.mark.parametrize("prefix", ["", "decoy_"])
def test_targets_and_decoys_are_grouped_by_one_rule(prefix):
    rows = [("A;B", 9), ("A;B", 8), ("C;D", 12), ("C", 7), ("E;F", 20), ("E", 6), ("F", 6.5), ("G;H", 7), ("H", 1)]
    named = [(";".join(prefix + name for name in cell.split(";")), score) for cell, score in rows]
    found = groups(matches(*named, background=1200))
    found = found.rename(index=lambda name: name.replace("decoy_", ""))
    # The peptide of both E and F speaks for neither, and a weak match does not split G from H.
    assert found["score"].to_dict() == {"A;B": 9, "C": 12, "E": 6, "F": 6.5, "G;H": 7}
    assert found["subset_proteins"].to_dict() == {"A;B": "", "C": prefix + "D", "E": "", "F": "", "G;H": ""}
    assert found["n_identified_peptides"].tolist() == [2, 2, 1, 1, 1]
    assert (found["is_target"] == (not prefix)).all()


def test_a_group_meets_the_decoy_of_each_of_its_proteins():
    rows = [("A", 9), ("decoy_A", 8), ("B", 6), ("decoy_B", 7), ("C;D", 6), ("decoy_D", 8), ("E;decoy_F", 30)]
    assert groups(matches(*rows))["score"].to_dict() == {"A": 9, "decoy_B": 7, "decoy_D": 8}
    uniprot = matches(("sp|P1|A_HUMAN", 9), ("sp|REV_P1|A_HUMAN", 8), ("sp|REV_P2|B_HUMAN", 1))
    assert groups(uniprot).index.tolist() == ["sp|P1|A_HUMAN", "sp|REV_P2|B_HUMAN"]


def test_without_shared_peptides_it_is_the_plain_picked_method():
    pin = fp.simulate.search(3000).psms
    pin = pin[~pin["Proteins"].str.contains(";")]
    best = pin.groupby("Proteins")["score"].max().sort_values(ascending=False)
    picked = best[~best.index.str.removeprefix("decoy_").duplicated()]
    is_decoy = picked.index.str.startswith("decoy_")
    estimates = (is_decoy.cumsum() + 1) / (~is_decoy).cumsum()
    wanted = np.where(is_decoy, 1, np.minimum.accumulate(estimates[::-1])[::-1].clip(max=1))
    result = fp.psms(pin, level="protein", alpha=0.05)
    assert result.table["qvalue"].to_dict() == pytest.approx(dict(zip(picked.index, wanted, strict=True)))
    assert (
        result.fdp_bound() == result.summary["fdp_bound"] == fp.tdc_winners(picked, ~is_decoy, alpha=0.05).fdp_bound()
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sets(st.sampled_from("ABCDE"), min_size=1, max_size=3), st.booleans(), st.integers(0, 3)),
        max_size=12,
    ),
    st.integers(0, 9),
)
def test_no_protein_leads_two_groups_and_row_order_has_no_say(drawn, seed):
    rows = [(";".join("decoy_" * decoy + name for name in sorted(names)), score) for names, decoy, score in drawn]
    table = matches(*rows, ("Y", 1), ("decoy_Z", 1))
    found = groups(table, seed=seed)
    leaders = [name.removeprefix("decoy_") for group in found.index for name in group.split(";")]
    assert len(leaders) == len(set(leaders))
    again = groups(table.sample(frac=1, random_state=seed), seed=seed)
    pd.testing.assert_frame_equal(found.sort_index(), again.sort_index())


def test_the_fdr_holds_for_groups_and_not_for_the_proteins_of_a_list_of_matches():
    searches = [fp.simulate.search(6000, repeats=1.5, seed=seed) for seed in range(12)]
    results = [fp.psms(data.psms, level="protein") for data in searches]
    draws = [(result.qvalues, data.truth(result.table)) for result, data in zip(results, searches, strict=True)]
    assert_fdr(draws, alpha=0.1, at_most=0.11)
    listed = fp.psms(searches[0].psms, alpha=0.1).table.query("discovery")["Proteins"].unique()
    assert np.mean([searches[0].present.isdisjoint(cell.split(";")) for cell in listed]) > 0.15


@pytest.mark.parametrize("level", ["psm", "peptide", "protein"])
def test_a_pin_files_proteins_are_joined_and_no_cell_holds_a_tab(level, tmp_path):
    pin = fp.simulate.search(600).psms
    (tmp_path / "a.pin").write_text(pin.to_csv(sep="\t", index=False).replace(";", "\t"))
    options = ("--level", level, "--alpha", "0.05", "--summary", tmp_path / "a.json")
    run_command("tdc", tmp_path / "a.pin", *options, "-o", tmp_path / "a.tsv")
    text, wanted = (tmp_path / "a.tsv").read_text(), fp.psms(pin, level=level, alpha=0.05)
    assert '"' not in text
    assert len({line.count("\t") for line in text.splitlines()}) == 1
    written = pd.read_csv(tmp_path / "a.tsv", sep="\t")["Proteins"]
    assert written.str.contains(";").any()
    assert sorted(written) == sorted(wanted.table["Proteins"])
    summary = json.loads((tmp_path / "a.json").read_text())
    assert (summary["n_discoveries"], summary["protein_fdr_controlled"]) == (wanted.n_discoveries, level == "protein")


def test_labelled_decoys_may_have_any_prefix_and_other_names_are_noted():
    pin = fp.simulate.search(600).psms
    usual, odd, unrelated = (
        fp.psms(pin.assign(Proteins=pin["Proteins"].str.replace("decoy_protein", start)), level="protein")
        for start in ("decoy_protein", "###RND###protein", "random")
    )
    assert odd.qvalues.tolist() == usual.qvalues.tolist()
    assert ["unpaired-proteins" in codes(each.notes) for each in (usual, odd, unrelated)] == [False, False, True]


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        (lambda pin: pin.drop(columns="Proteins"), {}, "no-proteins"),
        (lambda pin: pin.assign(Proteins=pin["Proteins"].where(pin["Label"] > 0)), {}, "no-proteins"),
        (lambda pin: pin.drop(columns="Peptide"), {}, "no-peptides"),
        (lambda pin: matches(("A;decoy_B", 1), *((cell, 1) for cell in TRIANGLE)), {}, "no-unique-peptides"),
        (lambda pin: pin, {"decoys_per_target": 2}, "option-conflict"),
        (lambda pin: pin, {"method": "clipper"}, "option-conflict"),
    ],
)
def test_a_search_that_cannot_give_proteins_is_refused(change, options, code):
    pin = fp.simulate.search(100).psms
    with pytest.raises(fp.InputError) as caught:
        fp.psms(change(pin), level="protein", **options)
    assert caught.value.code == code


def test_the_phosphopeptides_proteins_are_percolators(shared):
    folder = shared / "data/known_truth/search_phospho"
    with gzip.open(folder / "percolator.proteins.txt.gz", "rt") as lines:
        rows = [line.split("\t") for line in lines]
    theirs = {row[0] for row in rows[1:] if float(row[rows[0].index("q-value")]) <= 0.01}
    result = fp.psms(folder / "phospho_rep1.pin.gz", level="protein", rescore=True)
    ours = {name for group in result.table.query("discovery").index for name in group.split(";")}
    assert result.n_discoveries >= len(theirs) == 3645
    assert sum(not ours.isdisjoint(group.split(",")) for group in theirs) > 0.95 * len(theirs)


def test_the_entrapment_proteins_of_iprg_2016_rest_on_one_peptide_each(shared):
    files = sorted((shared / "data/known_truth/search_iprg2016").glob("*.psms.gz"))
    result = fp.psms(files, level="protein")
    listed = result.table.query("discovery")
    assert (len(listed), codes(result.warnings)) == (380, ["entrapment-excess"])
    assert listed.query("is_entrapment")["n_identified_peptides"].tolist() == [1] * 17
    rescored = fp.psms(files, level="protein", rescore=True)
    assert rescored.n_discoveries > 350
    assert rescored.summary["n_entrapment_discoveries"] < 8
