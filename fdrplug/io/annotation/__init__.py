"""Gene symbols and other columns, from a table or a GTF, joined to a result."""

from fdrplug.io.annotation.join import annotate
from fdrplug.io.annotation.read import read_annotation

__all__ = ["annotate", "read_annotation"]
