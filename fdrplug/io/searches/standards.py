"""pepXML, mzIdentML and mzTab, through pyteomics, as tables with a row for each match."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from types import SimpleNamespace
from typing import IO, Any
from xml.parsers import expat

import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug._core.progress import progress
from fdrplug.io.tables.source import Source

Element = dict[str, Any]

_XML = re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(msms_pipeline_analysis|MzIdentML))")
_MZTAB = re.compile(rb"(?m)^MTD\tmzTab-version")
_MZTAB_LINES = re.compile(rb"(?m)^(?:PS[HM]|MTD(?=\t(?:psm_search_engine_score\[\d+]|ms_run\[\d+]-location)\t\S)).*")
_QUERY = ("spectrum", "index", "assumed_charge")
_KINDS = (bool, int, float, str)
_BY_PROTEIN = re.compile(r"PSM_ID|accession|unique|database.*|pre|post|start|end|opt_.*decoy_(peptide|hit)")
# Without a vocabulary of its own, pyteomics would download the PSI's. It only uses it to tell numbers from text.
_NO_VOCABULARY: Any = defaultdict(lambda: SimpleNamespace(relationship=(), name=None))


def read_standard(source: Source, most: int | None = None) -> pd.DataFrame | None:
    """Read a file's matches, or about the first `most`; None if it is in none of these formats."""
    read = _read_xml if _XML.match(source.head) else _read_mztab if _MZTAB.search(source.head) else None
    if read is None:
        return None
    failure = require("pyteomics.auxiliary", extra="proteomics").PyteomicsError
    try:
        table = read(source, most)
    except InputError:
        raise
    except (failure, expat.ExpatError, SyntaxError, LookupError, ValueError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(
            f"{source.name} is damaged, cut short or not to its standard ({cause:.150}). Export or copy it again.",
            code="damaged-file",
        ) from None
    table.attrs |= {"source": source.name, "notes": source.doubts}
    return table


def _read_xml(source: Source, most: int | None) -> pd.DataFrame:
    with source.seekable() as file:
        if (root := _root(file, source.name)) == "mzIdentML":  # later versions begin with a capital
            text = f"{source.name} is mzIdentML 1.0, which is laid out differently. Export it as version 1.1 or later."
            raise InputError(text, code="unknown-xml")
        if (matches := {"msms_pipeline_analysis": _pepxml, "MzIdentML": _mzid}.get(root)) is None:
            raise InputError(
                f"{source.name} is XML that starts with <{root:.60}>, and so neither pepXML nor mzIdentML. Convert "
                "the search's results to one of them, as idconvert does.",
                code="unknown-xml",
            )
        with warnings.catch_warnings(action="ignore"):  # psims complains of a package that only its writers use
            for module in ("lxml", "psims"):
                require(module, extra="proteomics")
        rows, done = [], 0
        with progress(f"Reading {source.name}", file.seek(0, 2)) as advance:
            file.seek(0)
            for row in islice(matches(file), most):
                rows.append(row)
                if not len(rows) % 1000:
                    advance(-done + (done := file.tell()))
    table = pd.DataFrame(rows)
    if "spectraData_ref" not in table:
        return table
    return _with_files(table, table.pop("spectraData_ref"), table.pop("location"), "spectrumID")


def _root(file: IO[bytes], name: str) -> str:
    """Return the first element's name. Only a document type before it can define entities or name other files."""
    names: list[str] = []

    def refuse(*declaration: Any) -> None:
        raise InputError(
            f"{name} has a <!DOCTYPE>, which could bring in text from outside the file. pepXML and mzIdentML need "
            "none: remove it.",
            code="xml-doctype",
        )

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda element, attributes: names.append(element)
    while not names:
        parser.Parse(piece := file.read(2**16), not piece)
    return names[0].rpartition(":")[2]


def _pepxml(file: IO[bytes]) -> Iterator[Element]:
    spectrum: Element = {}
    for query in require("pyteomics.pepxml", extra="proteomics").PepXML(file, read_schema=False, use_index=False):
        # OpenMS repeats a query for each of its hits, all of rank 1, with the hit's own mass as the precursor's.
        if "spectrum" not in query or any(query.get(key) != spectrum.get(key) for key in _QUERY):
            spectrum = {"assumed_charge": None} | _plain(query, "search_id")
        for hit in (hit for result in query.get("search_result", [query]) for hit in result.get("search_hit", ())):
            masses = [(each["position"], f"{each['mass']:.2f}") for each in hit["modifications"]]
            if isinstance(scores := hit.get("search_score", {}), list):  # as when they state their type
                scores = dict((each["name"], each["value"]) if "name" in each else each.popitem() for each in scores)
            row = spectrum | _plain(hit) | _plain(scores)
            row["modified_peptide"] = _modified(hit["peptide"], masses) if masses else hit["modified_peptide"]
            row["protein"] = "\t".join(each["protein"] for each in hit["proteins"])
            for analysis in hit.get("analysis_result", ()):
                for tool, name in (("peptideprophet", "PeptideProphet"), ("interprophet", "iProphet")):
                    with suppress(KeyError):
                        row[f"{name} probability"] = analysis[f"{tool}_result"]["probability"]
            yield row


def _mzid(file: IO[bytes]) -> Iterator[Element]:
    reader = require("pyteomics.mzid", extra="proteomics").MzIdentML(
        file, read_schema=False, use_index=False, retrieve_refs=False, cv=_NO_VOCABULARY
    )

    def find(tag: str) -> Iterator[Element]:
        file.seek(0)
        return iter(reader.iterfind(tag))

    # Joining here is many times faster than letting pyteomics look up each reference.
    sequences = next(find("SequenceCollection"), {})
    locations = {each["id"]: each.get("location") for each in next(find("Inputs"), {}).get("SpectraData", ())}
    accessions = {each["id"]: each["accession"] for each in sequences.get("DBSequence", ())}
    peptides = {each["id"]: _mzid_peptide(each) for each in sequences.get("Peptide", ())}
    evidence, of_peptide = {}, defaultdict(list)
    for each in sequences.get("PeptideEvidence", ()):
        evidence[each["id"]] = each
        of_peptide[each["peptide_ref"]].append(each)
    for result in find("SpectrumIdentificationResult"):
        spectrum = _plain(result, "id", "name") | {"location": locations.get(result["spectraData_ref"])}
        for item in result.get("SpectrumIdentificationItem", ()):
            found = [evidence[each["peptideEvidence_ref"]] for each in item.get("PeptideEvidenceRef", ())]
            peptide = item.get("peptide_ref") or found[0]["peptide_ref"]
            found = found or of_peptide[peptide]
            yield spectrum | _plain(item, "id", "name", "peptide_ref") | peptides[peptide] | {
                "protein": "\t".join(dict.fromkeys(accessions[each["dBSequence_ref"]] for each in found)),
                "isDecoy": bool(found) and all(each.get("isDecoy") for each in found),
            }  # fmt: skip


def _mzid_peptide(peptide: Element) -> Element:
    marks = []
    for each in peptide.get("Modification", ()):
        each = each if isinstance(each, dict) else {"name": each}
        mass = each.get("monoisotopicMassDelta")
        marks.append((each.get("location", 0), each.get("name", "?") if mass is None else f"{mass:+.2f}"))
    substitutions = peptide.get("SubstitutionModification", ())
    marks += [(each.get("location", 0), each["replacementResidue"]) for each in substitutions]
    return {"peptide": peptide["PeptideSequence"], "modified_peptide": _modified(peptide["PeptideSequence"], marks)}


def _read_mztab(source: Source, most: int | None) -> pd.DataFrame:
    lines = (line.decode() for block in source.blocks() for line in _MZTAB_LINES.findall(block))
    wanted = ["MTD\tmzTab-version\t1.0.0", *islice(lines, most and most + 10_000)]
    document = require("pyteomics.mztab", extra="proteomics").MzTab(wanted, table_format="raw")
    header, rows = document.spectrum_match_table.header, document.spectrum_match_table.rows
    if not rows:
        return pd.DataFrame()
    if header is None:
        raise KeyError("PSH")
    if odd := next((row for row in rows if len(row) != len(header)), None):
        raise ValueError(f"the match {odd[0]!r} has {len(odd)} fields under a header of {len(header)}")
    metadata = {key: str(value[0] if isinstance(value, tuple) else value) for key, value in document.metadata.items()}
    names = {label: metadata[f"psm_{label}"] for label in header if f"psm_{label}" in metadata}
    names = {label: name for label, name in names.items() if [*names.values(), *header].count(name) == 1}
    table = pd.DataFrame([[str(cell) if isinstance(cell, list | tuple) else cell for cell in row] for row in rows])
    absent = dict.fromkeys(label for label in ("PSM_ID", "accession", "modifications") if label not in header)
    table = _one_row_per_match(table.set_axis(header, axis=1).assign(**absent)).rename(columns=names)
    sites = table["modifications"].astype(str).str.replace(r"\[[^]]*]", "", regex=True)  # without their probabilities
    sites = sites.where(table["modifications"].notna(), "0")
    table["modified_peptide"] = table["sequence"].astype(str) + sites.map(_listed)
    if table["spectra_ref"].notna().any():
        runs, _, table["spectra_ref"] = (cells for _, cells in table["spectra_ref"].str.partition(":").items())
        table = _with_files(table, runs, (runs + "-location").map(metadata), "spectra_ref")
    table.attrs["numbered_scores"] = names
    return table


def _one_row_per_match(table: pd.DataFrame) -> pd.DataFrame:
    """mzTab repeats a match for each of its proteins. It is a decoy only if every one of them is."""
    same = [table[label] for label in table if not _BY_PROTEIN.fullmatch(label)]
    spectra = [table["spectra_ref"], table["PSM_ID"].astype(str).where(table["spectra_ref"].isna(), "")]
    matches = table.groupby([*same, *spectra], sort=False, dropna=False).ngroup()
    proteins: dict[int, dict[str, None]] = defaultdict(dict)
    for match, accession in zip(matches, table["accession"], strict=True):
        cell = "" if pd.isna(accession) else str(accession)
        # OpenMS lists them in one row, with commas. Beside spaces, a comma is part of a description.
        proteins[match].update(dict.fromkeys(filter(None, [cell] if " " in cell else cell.split(","))))
    flags = [label for label in table if label.startswith("opt_") and _BY_PROTEIN.fullmatch(label)]
    table[flags] = table[flags].apply(pd.to_numeric).groupby(matches).transform("min")
    return table[~matches.duplicated()].assign(accession=list(map("\t".join, proteins.values()))).reset_index(drop=True)


def _with_files(table: pd.DataFrame, runs: pd.Series, locations: pd.Series, spectrum: str) -> pd.DataFrame:
    """Name each run by its file of spectra, which other searches of it share, or else by its id in this file."""
    if locations.notna().all() and not locations.isin(["", "None"]).any() and locations.nunique() == runs.nunique():
        return table.assign(file=locations)[["file", *table.columns.drop("file", errors="ignore")]]
    return table.assign(**{spectrum: runs + ":" + table[spectrum]})


def _plain(element: Mapping[str, Any], *unwanted: str) -> Element:
    """Keep the attributes and parameters that hold one value, in plain types in place of pyteomics' own."""
    return {
        str(key): kind(value)
        for key, value in element.items()
        if key not in unwanted and (kind := next((kind for kind in _KINDS if isinstance(value, kind)), None))
    }


def _modified(sequence: str, marks: Iterable[tuple[int, str]]) -> str:
    """Write each modification after its residue. Positions count from 1, between the two termini."""
    places = ["n", *sequence, "c"]
    for position, mark in sorted(marks):
        places[position] += f"[{mark}]"
    return "".join(places).removeprefix("n" * (places[0] == "n")).removesuffix("c")


def _listed(modifications: str) -> str:
    return "" if modifications in ("0", "0.0") else f"[{','.join(sorted(map(str.strip, modifications.split(','))))}]"
