"""The options that the tools on AnnData share."""

from typing import Annotated, Literal

from fdrplug._core.options import Option

MinCells = Annotated[
    int,
    Option("Least number of cells", "A sample with fewer cells in a group is left out, and listed.", at_least=0),
]
FdrScope = Annotated[
    Literal["comparison", "overall"],
    Option("Scope of the FDR", "Whether it holds in each comparison's list (each cell type's), or over all together."),
]
