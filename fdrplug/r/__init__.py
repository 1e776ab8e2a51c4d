"""R objects to the methods, and results back to R. R starts only when an object needs it."""

from fdrplug.r._counts import clipper, iteb
from fdrplug.r._export import to_data_frame, to_pandas, tool_table, write_rds, write_tool_table
from fdrplug.r._permutation import Audit, audit

__all__ = [
    "Audit",
    "audit",
    "clipper",
    "iteb",
    "to_data_frame",
    "to_pandas",
    "tool_table",
    "write_rds",
    "write_tool_table",
]
