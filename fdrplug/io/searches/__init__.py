"""The results of peptide searches: engines' tables, pepXML, mzIdentML and mzTab."""

from fdrplug.io.searches.matches import Matches, read_matches

__all__ = ["Matches", "read_matches"]
