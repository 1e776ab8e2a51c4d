"""`compare` on AnnData."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Alpha, Seed, Threads
from fdrplug._core.result import Result
from fdrplug._design.design import Design
from fdrplug._design.hypotheses import model_design
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug._design.levels import as_labels, as_names, folded
from fdrplug._run.models import HiddenFactors, LfcThreshold, each_hypothesis
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug.tl._data import Data, opened
from fdrplug.tl._experiment import pseudobulks
from fdrplug.tl._run import finished
from fdrplug.tl._store import check_key

if TYPE_CHECKING:
    from os import PathLike

    from anndata import AnnData

_MOST_VALUES_IN_A_SAMPLE = 30


@analysis("tl.compare")
def compare(
    adata: "AnnData | str | PathLike[str]",
    *,
    sample_key: str,
    design: str | None = None,
    contrast: Sequence[Any] | None = None,
    test: str | Sequence[str] | None = None,
    block_key: str | Sequence[str] | None = None,
    adjust_for: str | Sequence[str] = (),
    within: str | None = None,
    min_cells: MinCells = 10,
    fdr_scope: FdrScope = "comparison",
    layer: str | None = None,
    use_raw: bool = False,
    key_added: str | None = "fdrplug",
    hidden_factors: HiddenFactors = True,
    lfc_threshold: LfcThreshold = 0,
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Find the genes that change, in any design, with each sample's summed cells as a replicate.

    `sample_key` names the biological unit, such as the donor. Its cells are summed for each combination of the
    design's columns, which are those of ``.obs``. The design and the options are as for `fdrplug.compare`; the data,
    `within`, `min_cells`, the matrix and `key_added` as for `fdrplug.tl.clipper`.

    Examples
    --------
    >>> import fdrplug as fp
    >>> cells, treated = fp.simulate.cells(n_donors=6), ("condition", "treated", "control")
    >>> result = fp.tl.compare(cells.adata, sample_key="donor", design="~ donor + condition", contrast=treated)
    >>> bool(cells.truth[result.discoveries].mean() > 0.85)
    True
    """
    check_key(key_added)
    if sample_key is None:
        text = " must name the column of samples, such as the donors. For markers use fp.tl.clipper."
        raise InputError(Parameter("sample_key"), text, code="no-sample-key")
    with opened(adata, layer, use_raw, kind, log_base) as data:
        blocks = as_names(block_key)
        for parameter, keys in {"sample_key": [sample_key], "within": as_names(within), "block_key": blocks}.items():
            data.sheet(keys, parameter)
        known = Design(blocks=tuple(blocks), within=within, sample_key=sample_key)
        asked = {"design": design, "contrast": contrast, "test": test, "adjust_for": as_names(adjust_for)}
        sheet, chosen = _sheet_and_design(data, known, asked)
        _refuse_columns_of_cells(sheet, chosen)
        experiment, values = pseudobulks(data, sheet, chosen)
        options = {"hidden_factors": hidden_factors, "lfc_threshold": lfc_threshold, "alpha": alpha, "seed": seed}
        run = each_hypothesis(experiment, options, log_base="auto", min_cells=min_cells)
        return finished(run, data, values, fdr_scope, key_added)


def _sheet_and_design(data: Data, known: Design, asked: dict[str, Any]) -> tuple[pd.DataFrame, Design]:
    """Read the columns that are named, and those that describe samples, for the checks. There may be hundreds more."""
    key, every = str(known.sample_key), [str(name) for name in data.adata.obs.columns]

    def sheet_of(names: list[str]) -> pd.DataFrame:
        sheet = data.sheet([*names, *known.columns], None)
        sheet[key] = as_labels(sheet[key])  # numbered donors are no slope
        return sheet

    words = folded(str(list(asked.values())))
    try:
        chosen = model_design(sheet_of([name for name in every if folded(name) in words]), known, **asked)
    except InputError as error:
        if error.code != "no-such-column":
            raise
        chosen = model_design(sheet_of(every), known, **asked)  # its message suggests the nearest of all
    return sheet_of([*data.columns_of_samples(chosen.columns), *chosen.columns]), chosen


def _refuse_columns_of_cells(sheet: pd.DataFrame, design: Design) -> None:
    for name in {each.column for term in design.terms for each in term if each.function != "C"}:
        if sheet[name].groupby(sheet[design.sample_key], observed=True).nunique().max() > _MOST_VALUES_IN_A_SAMPLE:
            text = (
                f"The column {name!r} describes cells, not samples. Take it out of the design, or give each sample's "
                "mean."
            )
            raise InputError(text, code="column-of-cells")
