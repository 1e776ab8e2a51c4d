"""Results that were saved, by this release or an earlier one, as Results again."""

from fdrplug.analyses.stored.api import read_result

__all__ = ["read_result"]
