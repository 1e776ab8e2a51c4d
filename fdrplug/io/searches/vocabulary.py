"""What search engines call their columns. Each list is in order of preference; case and punctuation are free."""

import re

from fdrplug.io.tables.columns import fold

SCORES = (
    *("percolator score", "mokapot score", "sage_discriminant_score", "score"),
    *("combined p-value", "exact p-value", "res-ev p-value", "tailor score", "NegLog10CombinePValue", "NegLog10PValue"),
    *("SpecEValue", "lnSpecEValue", "e-value", "lnExpect", "Expectation", "expect", "log10_evalue"),
    *("refactored xcorr", "xcorr score", "xcorr", "hyperscore", "ln(hyperscore)"),
    *("Probability", "PeptideProphet Probability"),
)
QVALUES = ("q-value", "percolator q-value")
LABELS = ("Label", "target/decoy", "is_target", "is_decoy", "decoy", "Reverse")
RUNS = ("file", "filename", "Raw file", "SpecFile", "run", "file_idx")
SCANS = ("ScanNr", "scan", "scannum", "scan number", "scan_id")
CHARGES = ("charge",)
MASSES = ("ExpMass", "exp_neutral_mass", "spectrum neutral mass", "precursor_neutral_mass")
IDS = ("SpecId", "PSMId", "Spectrum", "spectrum_id")
RANKS = ("num", "rank", "hit_rank")
PEPTIDES = ("modified_peptide", "modified sequence", "peptide", "sequence", "plain_peptide", "peptide sequence")
PAIRED_TARGETS = ("original target sequence",)
PROTEINS = ("Proteins", "proteinIds", "protein", "protein id", "protein_list", "protein accessions")

# Percolator's converters negate these logarithms.
_NEGATED = re.compile(r"^(-|neg|minus|\W*ln\(-)|^ln(spec)?evalue$", re.IGNORECASE)
_LOWER_IS_BETTER = re.compile(r"[peq]val|expect|posteriorerror|^(pep|fdr|poisson|p|q)$|(spectrum|peptide)q$|rank$")


def higher_is_better(score: str) -> bool:
    """Tell a score's direction from its name: p-values, e-values, error rates and ranks are better low."""
    return bool(_NEGATED.search(score)) or not (_LOWER_IS_BETTER.search(fold(score)) or score.endswith(" PEP"))
