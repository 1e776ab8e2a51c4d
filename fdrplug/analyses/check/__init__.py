"""The FDR measured on the user's own replicates, and the samples that look suspect."""

from fdrplug.analyses.check.api import check
from fdrplug.analyses.check.outcome import Check

__all__ = ["Check", "check"]
