"""The results of peptide searches: Percolator's input and output, Tide, Comet, Sage, FragPipe and plain tables."""

from fdrplug.io.searches.matches import Matches, read_matches

__all__ = ["Matches", "read_matches"]
