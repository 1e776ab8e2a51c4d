"""pepXML, mzIdentML and mzTab."""

import gzip
import random
import re
import socket
import sys
from contextlib import suppress

import pytest
from numpy.testing import assert_array_equal

import fdrplug as fp
from fdrplug.io.searches.files import first_matches
from tests.support.damage import damaged
from tests.support.searches import mzid, mztab, pepxml, plain, search

pytest.importorskip("pyteomics")

MATCHES = search(300)
SCORES = {pepxml: "expect", mzid: "MS-GF:SpecEValue", mztab: "Comet:expectation value"}
each_format = pytest.mark.parametrize("write", SCORES)


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    tried = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **options: tried.append(address) or [])
    yield
    assert tried == []


def refusal(content, **options):
    with pytest.raises(fp.InputError) as caught:
        fp.psms(content.encode() if isinstance(content, str) else content, **options)
    return caught.value.code


def assert_same(result, expected):
    assert expected.n_discoveries > 30
    for column in ("score", "is_target", "qvalue"):
        assert_array_equal(*(each.table.sort_values("score")[column] for each in (result, expected)))


@each_format
@pytest.mark.parametrize("level", ["psm", "peptide"])
def test_a_standard_file_gives_what_its_matches_give(write, level):
    result = fp.psms(gzip.compress(write(MATCHES).encode()), level=level, alpha=0.05)
    assert_same(result, fp.psms(plain(MATCHES), level=level, alpha=0.05))
    assert (result.summary["columns"]["score"], result.warnings) == (SCORES[write], [])
    assert result.table.index.is_unique
    assert SCORES[write] in first_matches(write(MATCHES).encode())


@each_format
def test_searches_of_one_run_are_joined_and_those_of_two_are_not(write):
    matches = MATCHES.iloc[:300]
    sides = [write(rows.assign(rank=1)).encode() for _, rows in matches.groupby("is_decoy")]
    assert_same(fp.psms(sides, alpha=0.05), fp.psms(plain(matches), alpha=0.05))
    runs = [write(matches).encode(), write(search(150, seed=1), "other").encode()]
    assert fp.psms(runs).summary["n_spectra"] == 300


def test_mztabs_numbered_scores_keep_their_meaning():
    content = mztab(MATCHES)
    assert fp.psms(content.encode(), score="search_engine_score[2]").summary["score_direction"] == "lower is better"
    assert refusal(content, score="search_engine_score[1]") == "not-a-score"
    unknown = content.replace("Comet:expectation value", "NewEngine:evalue").replace("file:///data/run.mzML", "null")
    assert_same(fp.psms(unknown.encode()), fp.psms(content.encode()))


@pytest.mark.parametrize("write", [pepxml, mzid])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_xml_brings_in_nothing_from_outside(write, encoding, tmp_path):
    (tmp_path / "other.txt").write_text("AAAK")
    declaration, rest = write(MATCHES.iloc[:40]).replace("UTF-8", encoding).replace("P2", "Pé").split("\n", 1)
    assert fp.psms((declaration + rest).encode(encoding)).table["protein"].str.contains("Pé").any()
    padding = f"<!--{' ' * 70_000}-->"
    for entity in (f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"', '"AAAK"'):
        content = f"{declaration}{padding}<!DOCTYPE a [<!ENTITY e {entity}>]>{rest}"
        assert refusal(content.encode(encoding)) == "xml-doctype"


def test_pepxmls_scores_may_state_their_type():
    content = pepxml(MATCHES.iloc[:300])
    typed = content.replace('name="expect"', 'type="xsd:double" name="expect"')
    assert_same(*(fp.psms(each.encode(), alpha=0.05) for each in (typed, content)))


@pytest.mark.filterwarnings("ignore:.*may be cut short")
@each_format
def test_a_cut_or_damaged_file_is_refused_in_words(write):
    content, rng = write(MATCHES.iloc[:12]).encode(), random.Random(0)
    assert refusal(content[:-30]) == "damaged-file"
    for _ in range(40):
        with suppress(fp.InputError):
            fp.psms(damaged(content, rng), level="peptide")


def test_other_xml_an_empty_search_and_a_missing_extra_are_named(monkeypatch):
    assert refusal('<?xml version="1.0"?><protein_summary/>') == "unknown-xml"
    with pytest.raises(fp.InputError, match=r"is mzIdentML 1\.0"):
        fp.psms(b'<?xml version="1.0"?><mzIdentML version="1.0.0"/>')
    assert [refusal(write(MATCHES.iloc[:0])) for write in SCORES] == ["no-matches"] * 3
    monkeypatch.setitem(sys.modules, "pyteomics.auxiliary", None)
    assert refusal(mztab(MATCHES)) == "missing-extra"


@each_format
def test_a_standard_file_gives_the_proteins_that_its_matches_give(write):
    proteins = MATCHES["proteins"].str.join(";")
    wanted = fp.psms(plain(MATCHES).assign(proteins=proteins), level="protein", alpha=0.1).table["qvalue"]
    prefix = "DECOY_" if write is pepxml else "#"
    found = fp.psms(write(MATCHES).encode(), level="protein", alpha=0.1, decoy_prefix=prefix).table["qvalue"]
    assert found.rename(lambda name: name.replace("#", "DECOY_")).to_dict() == wanted.to_dict()
    cells = fp.psms(write(MATCHES).encode()).table.filter(regex="^(protein|accession)$").squeeze()
    assert sorted(cells.str.replace("#", "DECOY_")) == sorted(proteins[MATCHES["rank"] == 1])


def test_pepxml_with_a_query_for_each_hit_has_one_winner_for_each_spectrum():
    """As OpenMS writes it: every hit has rank 1, and its own mass as the precursor's."""
    queries = [
        re.search("<spectrum_query.*?</spectrum_query>", pepxml(MATCHES.iloc[[row]].assign(rank=1)), re.DOTALL)[0]
        for row in range(300)
    ]
    queries = [query.replace('mass="1', f'mass="{row % 2 + 1}', 1) for row, query in enumerate(queries)]
    content = pepxml(MATCHES.iloc[:0]).replace("<spectrum_query", "".join(queries) + "<spectrum_query")
    best = MATCHES.iloc[:300].sort_values("expect").drop_duplicates("scan").assign(rank=1)
    result = fp.psms(content.encode(), alpha=0.05)
    assert result.summary["n_spectra"] == 150
    assert_same(result, fp.psms(plain(best), alpha=0.05))


def test_mztab_may_list_a_matchs_proteins_in_one_row():
    """Every protein has a twin with the same peptides, so each group is a pair."""
    twins = [[f"{names[-1]},{names[-1]}b"] for names in MATCHES["proteins"]]
    single = MATCHES.assign(proteins=[names[-1:] for names in MATCHES["proteins"]])
    wanted, found = (
        fp.psms(mztab(each).encode(), level="protein", alpha=0.1).table["qvalue"]
        for each in (single, MATCHES.assign(proteins=twins))
    )
    assert len(found) > 100
    assert found.to_dict() == {f"{name};{name}b": qvalue for name, qvalue in wanted.items()}


@pytest.mark.filterwarnings("error::FutureWarning")
def test_mztab_without_references_to_spectra_goes_by_its_ids():
    content = re.sub(r"ms_run\[1]:scan=\d+", "null", mztab(MATCHES[MATCHES["rank"] == 1]))
    assert_same(fp.psms(content.encode(), alpha=0.05), fp.psms(plain(MATCHES), alpha=0.05))
