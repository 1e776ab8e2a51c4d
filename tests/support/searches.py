"""One simulated search, written as each standard asks: pepXML 1.20, mzIdentML 1.1 and mzTab 1.0."""

import numpy as np
import pandas as pd


def search(n_spectra=400, seed=0):
    """Two ranks for each spectrum. Peptides come in two charges and with or without an oxidation."""
    rng = np.random.default_rng(seed)
    peptides = ["M" + "".join(letters) + "K" for letters in rng.choice(list("ACDEFGHLNPQSTVWY"), (n_spectra, 8))]
    rows = []
    for scan in range(1, n_spectra + 1):
        is_correct = scan % 2 == 0
        best = 10 ** -(rng.exponential(0.5) + 6 * is_correct)
        for rank in (1, 2):
            is_decoy = (rank == 2 or not is_correct) and rng.random() < 0.5
            peptide = peptides[scan // 8] if is_correct and rank == 1 else peptides[-scan][::-1] + "AR"[rank - 1]
            # Some targets also occur in a decoy protein, which is listed first.
            proteins = [f"DECOY_P{scan}"] * (is_decoy or scan % 10 == 0) + [f"P{scan}"] * (not is_decoy)
            oxidised = peptide[0] == "M" and scan % 8 == 0
            rows.append((scan, 2 + scan // 2 % 2, rank, peptide, oxidised, proteins, is_decoy, best * rank**3))
    return pd.DataFrame(
        rows, columns=["scan", "charge", "rank", "peptide", "oxidised", "proteins", "is_decoy", "expect"]
    )


def plain(matches):
    """The top matches as a table that needs no knowledge of any tool."""
    top = matches[matches["rank"] == 1]
    return top[["scan", "is_decoy", "expect"]].assign(peptide=top["peptide"] + np.where(top["oxidised"], "*", ""))


def pepxml(matches, run="run"):
    def hit(m):
        others = "".join(f'<alternative_protein protein="{name}"/>' for name in m.proteins[1:])
        oxidation = '<modification_info><mod_aminoacid_mass position="1" mass="147.035385"/></modification_info>'
        return (
            f'<search_hit hit_rank="{m.rank}" peptide="{m.peptide}" peptide_prev_aa="K" peptide_next_aa="A" '
            f'protein="{m.proteins[0]}" num_tot_proteins="{len(m.proteins)}" calc_neutral_pep_mass="1000.5" '
            f'massdiff="0.001">{others}{oxidation * m.oxidised}<search_score name="xcorr" value="1.5"/>'
            f'<search_score name="expect" value="{m.expect!r}"/><analysis_result analysis="peptideprophet">'
            '<peptideprophet_result probability="0.5" all_ntt_prob="(0,0,0.5)"/></analysis_result></search_hit>\n'
        )

    queries = "".join(
        f'<spectrum_query spectrum="{run}.{scan:05}.{scan:05}.{charge}" start_scan="{scan}" end_scan="{scan}" '
        f'precursor_neutral_mass="{1000 + scan}" assumed_charge="{charge}" index="{scan}"><search_result>\n'
        f"{''.join(map(hit, hits.itertuples()))}</search_result></spectrum_query>\n"
        for (scan, charge), hits in matches.groupby(["scan", "charge"])
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<?xml-stylesheet type="text/xsl" href="pepXML_std.xsl"?>\n'
        '<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML" date="2026-01-01T10:00:00" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" summary_xml="a.pep.xml" '
        'xsi:schemaLocation="http://regis-web.systemsbiology.net/pepXML pepXML_v120.xsd">\n'
        f'<msms_run_summary base_name="{run}" raw_data_type="raw" raw_data=".mzML">\n{queries}'
        '<spectrum_query spectrum="none.0.0.2" start_scan="0" end_scan="0" precursor_neutral_mass="1" '
        'assumed_charge="2" index="0"><search_result/></spectrum_query></msms_run_summary></msms_pipeline_analysis>\n'
    )


def mzid(matches, run="run"):
    def param(accession, name, value):
        return f'<cvParam cvRef="PSI-MS" accession="MS:{accession}" name="{name}" value="{value!r}"/>'

    oxidation = (
        '<Modification location="1" monoisotopicMassDelta="15.9949">'
        '<cvParam cvRef="UNIMOD" accession="UNIMOD:35" name="Oxidation"/></Modification>'
    )
    proteins = sorted({name for names in matches["proteins"] for name in names})
    # The decoys have no usual prefix here: isDecoy alone marks them.
    sequences = [
        f'<DBSequence id="db_{name}" accession="{name.replace("DECOY_", "#")}" searchDatabase_ref="db"/>'
        for name in proteins
    ]
    sequences += [
        f'<Peptide id="pep{m.Index}"><PeptideSequence>{m.peptide}</PeptideSequence>{oxidation * m.oxidised}</Peptide>'
        for m in matches.itertuples()
    ]
    sequences += [
        f'<PeptideEvidence id="ev{m.Index}_{name}" peptide_ref="pep{m.Index}" dBSequence_ref="db_{name}"'
        + ' isDecoy="true"' * name.startswith("DECOY")
        + "/>"
        for m in matches.itertuples()
        for name in m.proteins
    ]

    def item(m):
        evidence = "".join(f'<PeptideEvidenceRef peptideEvidence_ref="ev{m.Index}_{name}"/>' for name in m.proteins)
        return (
            f'<SpectrumIdentificationItem id="SII_{m.Index}" rank="{m.rank}" chargeState="{m.charge}" '
            f'peptide_ref="pep{m.Index}" experimentalMassToCharge="500.1" passThreshold="true">{evidence}'
            f"{param(1002049, 'MS-GF:RawScore', 9)}{param(1002052, 'MS-GF:SpecEValue', m.expect)}"
            f'{param(1002054, "MS-GF:QValue", 0.5)}<userParam name="IsotopeError" value="0"/>'
            "</SpectrumIdentificationItem>\n"
        )

    results = "".join(
        f'<SpectrumIdentificationResult id="SIR_{scan}" spectrumID="index={scan}" spectraData_ref="SID_1">\n'
        f"{''.join(map(item, items.itertuples()))}{param(1001115, 'scan number(s)', -1)}</SpectrumIdentificationResult>"
        for scan, items in matches.groupby("scan")
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<MzIdentML id="x" version="1.1.0" xmlns="http://psidev.info/psi/pi/mzIdentML/1.1">\n'
        '<cvList><cv id="PSI-MS" fullName="PSI-MS" uri="psi-ms.obo"/></cvList>\n<SequenceCollection>\n'
        + "\n".join(sequences)
        + '</SequenceCollection>\n<DataCollection><Inputs><SearchDatabase id="db" location="db.fasta"/>'
        f'<SpectraData id="SID_1" location="/data/{run}.mgf"><SpectrumIDFormat><cvParam cvRef="PSI-MS" '
        'accession="MS:1000774" name="multiple peak list nativeID format"/></SpectrumIDFormat></SpectraData></Inputs>\n'
        f'<AnalysisData><SpectrumIdentificationList id="SIL">\n{results}</SpectrumIdentificationList></AnalysisData>'
        "</DataCollection></MzIdentML>\n"
    )


def mztab(matches, run="run"):
    top = [
        "COM\tA search",
        "MTD\tmzTab-version\t1.0.0",
        "MTD\tdescription\t",
        f"MTD\tms_run[1]-location\tfile:///data/{run}.mzML",
        "MTD\tpsm_search_engine_score[1]\t[MS, MS:1002354, PSM-level q-value, ]",
        "MTD\tpsm_search_engine_score[2]\t[MS, MS:1002257, Comet:expectation value, ]",
        "\nPRH\taccession\tdescription\nPRT\tP1\tnull\n",
        "PSH\tsequence\tPSM_ID\taccession\tunique\tsearch_engine\tsearch_engine_score[1]\tsearch_engine_score[2]\t"
        "modifications\tcharge\tspectra_ref\tstart\topt_global_cv_MS:1002217_decoy_peptide",
    ]
    rows = [
        f"PSM\t{m.peptide}\t{m.Index}\t{name.replace('DECOY_', '#')}\t0\t[MS, MS:1002251, Comet, ]\t0.5\t{m.expect!r}\t"
        + (f"1[MS, MS:1001876, modification probability, 0.{m.scan}]-UNIMOD:35" if m.oxidised else "null")
        + f"\t{m.charge}\tms_run[1]:scan={m.scan}\t{len(name)}\t{int(name.startswith('DECOY'))}"
        for m in matches.itertuples()
        for name in m.proteins
    ]
    return "\n".join([*top, *rows, ""])
