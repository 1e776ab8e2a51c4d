"""``fp.abundance``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import MAY_BE_CUT, InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Alpha
from fdrplug._core.result import Result
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import as_names
from fdrplug._run.abundance import on_cell_counts
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug.analyses.experiment import holds_cells
from fdrplug.io.counts.experiment import read_experiment
from fdrplug.io.tables.table import read_table
from fdrplug.tl._abundance import chosen_design, counted, obs_of


@analysis("abundance")
def abundance(
    data: Any,
    samples: Any = None,
    *,
    cell_type: str | None = None,
    sample_key: str | None = None,
    design: str | None = None,
    contrast: Sequence[Any] | None = None,
    test: str | Sequence[str] | None = None,
    blocks: str | Sequence[str] = (),
    adjust_for: str | Sequence[str] = (),
    within: str | None = None,
    reference: str | Sequence[str] = (),
    min_cells: MinCells = 10,
    fdr_scope: FdrScope = "comparison",
    alpha: Alpha = 0.05,
) -> Result:
    """Find the cell types that become more or less abundant, with samples as replicates.

    When one type grows, every other's share falls. So each type is tested against the unchanged types, not against
    all cells.

    Parameters
    ----------
    data
        AnnData, or a table with a row for each cell; or, with `samples`, the numbers of cells as types by samples.
        Each may be a file.
    samples
        The sample sheet of a table of counts. Cells have the design's columns themselves.
    cell_type, sample_key
        The cells' columns of types and of biological units, such as donors. A unit's cells are counted for each
        combination of the design's columns.
    design, contrast, test, blocks, adjust_for, within, fdr_scope
        As for `compare`.
    reference
        Types that are known not to change, against whose sum the others are tested. Without it, most types are taken
        to be unchanged.
    min_cells
        A sample with fewer cells in all is left out.

    Returns
    -------
    Result
        A row for each type: its cells, its ``mean`` share and that of each side, and a ``log2_fold_change`` that is
        relative to the unchanged types.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data, treated = fp.simulate.abundance(), ("condition", "treated", "control")
    >>> result = fp.abundance(data.counts, data.samples, design="~ donor + condition", contrast=treated)
    >>> result.table.query("discovery").index.tolist()
    ['type1', 'type2']
    """
    asked: dict[str, Any] = {"design": design, "contrast": contrast, "test": test, "adjust_for": adjust_for}
    asked |= {"blocks": as_names(blocks), "within": within, "sample_key": sample_key}
    if samples is None:
        experiment = _from_cells(data, cell_type, asked)
    elif cell_type is not None or holds_cells(data):
        raise InputError(
            Parameter("samples"),
            " goes with a table of counts, types by samples. For cells leave it out, and put the design's columns "
            "beside ",
            Parameter("cell_type"),
            ".",
            code="own-sheet",
        )
    else:
        experiment = read_experiment(data, samples=samples)
        experiment = replace(experiment, _design=chosen_design(experiment.samples, **asked))._labelled()
    return on_cell_counts(experiment, reference=reference, min_cells=min_cells, fdr_scope=fdr_scope, alpha=alpha)


def _from_cells(data: Any, cell_type: str | None, asked: dict[str, Any]) -> Experiment:
    if isinstance(data, pd.DataFrame):
        cells = data
    else:
        cells = obs_of(data) if holds_cells(data) else read_table(data, index=False, header=True, text=True)
    if cell_type is None and asked["sample_key"] is None and not holds_cells(data):
        raise InputError(
            "For a table of cells, give ",
            Parameter("cell_type"),
            " and ",
            Parameter("sample_key"),
            ". For a table of counts, types by samples, give ",
            Parameter("samples"),
            ".",
            code="column-not-named",
        )
    experiment = counted(cells, cell_type, **asked)
    doubts = [note for note in cells.attrs.get("notes", ()) if note.code == MAY_BE_CUT]
    return replace(experiment, notes=[*doubts, *experiment.notes])
