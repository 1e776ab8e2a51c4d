"""From the files of a peptide search to a list of matches, peptides or proteins."""

from fdrplug.analyses.psms.api import psms
from fdrplug.analyses.psms.record import PsmRecord, list_notes

__all__ = ["PsmRecord", "list_notes", "psms"]
