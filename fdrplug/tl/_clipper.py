"""Clipper on AnnData."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fdrplug._core.analysis import analysis as public_analysis
from fdrplug._core.options import Alpha, Normalize, Published, Seed, Threads
from fdrplug._core.result import Result
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug._run.groups import on_groups
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug.methods.clipper import api
from fdrplug.methods.clipper.cells import compare_cells
from fdrplug.tl._data import opened
from fdrplug.tl._experiment import cell_design
from fdrplug.tl._run import Tool, refuse_for_cells

if TYPE_CHECKING:
    from os import PathLike

    from anndata import AnnData


@public_analysis("tl.clipper")
def clipper(
    adata: "AnnData | str | PathLike[str]",
    groupby: str,
    *,
    sample_key: str | None,
    group: str | Sequence[str] | None = None,
    reference: str = "rest",
    block_key: str | Sequence[str] | None = None,
    within: str | None = None,
    min_cells: MinCells = 10,
    fdr_scope: FdrScope = "comparison",
    layer: str | None = None,
    use_raw: bool = False,
    key_added: str | None = "fdrplug",
    alpha: Alpha = 0.05,
    analysis: api.Analysis = "differential",
    score: api.Score = "auto",
    procedure: api.Procedure = "auto",
    n_permutations: api.Permutations = "auto",
    normalize: Normalize = "auto",
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    published: Published = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Find the genes that differ between groups of cells, with samples or cells as the replicates.

    Parameters
    ----------
    adata
        Dense, sparse, backed or on Dask; or the path of an ``.h5ad`` or ``.zarr``, which is read piece by piece.
        A ready-made pseudobulk object works too.
    groupby
        The column of ``.obs`` that holds the groups: conditions, or clusters.
    sample_key
        The column of biological replicates, such as donors. Cells are summed for each sample and group (pseudobulk).
        None treats cells as the replicates, which is right for markers and says nothing about donors.
    group, reference
        The group or groups to test, by default each in turn, and the group to test against, by default all others.
    block_key
        The column or columns of pairs or batches, within which the groups are compared. It may be `sample_key`.
    within
        A column, such as the cell type, for each of whose levels the comparison is run.
    min_cells
        A sample with fewer cells on one side is left out there. Without samples, the least size of a group.
    fdr_scope
        Whether the FDR holds in each comparison's list, or over all of them together.
    layer, use_raw
        Which matrix to use in place of ``.X``. Counts are best; they are recovered from log-normalised values.
    key_added
        Where in ``.uns`` the result is stored for scanpy's ``rank_genes_groups`` functions. None stores nothing.
    alpha, n_permutations, kind, log_base, seed
        As for `fdrplug.clipper`.
    analysis, score, procedure, normalize, published
        As for `fdrplug.clipper`; for samples only.

    Returns
    -------
    Result
        Indexed by gene if one group is named, else by (group, gene), or (within, group, gene). The summary's
        ``left_out`` lists the samples, pairs and comparisons that were dropped.

    Examples
    --------
    >>> import fdrplug as fp
    >>> cells = fp.simulate.cells(n_donors=6)
    >>> result = fp.tl.clipper(cells.adata, "condition", sample_key="donor", block_key="donor", group="treated")
    >>> bool(cells.truth[result.discoveries].mean() > 0.85)
    True
    """
    shared: dict[str, Any] = {"alpha": alpha, "n_permutations": n_permutations, "seed": seed}
    of_samples = {"analysis": analysis, "score": score, "procedure": procedure, "normalize": normalize}
    if sample_key is None:
        refuse_for_cells(published=published, analysis=analysis != "differential")
        refuse_for_cells(score=score != "auto", procedure=procedure != "auto", normalize=normalize != "auto")
    tool = Tool(
        lambda one: on_groups(api.clipper, one, {**shared, **of_samples, "published": published}),
        lambda values, cells, genes: compare_cells(values, cells, genes, **shared),
        fewest_samples=1 if analysis == "enrichment" else 2,
    )
    with opened(adata, layer, use_raw, kind, log_base) as data:
        cells = cell_design(data, groupby, group, reference, block_key=block_key, within=within, sample_key=sample_key)
        return tool.run(data, *cells, min_cells, fdr_scope, key_added)
