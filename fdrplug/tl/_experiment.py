"""AnnData as an Experiment, whose samples are the sums of the cells that share their labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.design import Design, Labels, choose_design
from fdrplug._design.experiment import Experiment, unlabelled_warning
from fdrplug._design.kinds import Kind, guess_kind
from fdrplug._design.levels import as_cells, as_names, distinct_rows
from fdrplug._design.merging import Pools
from fdrplug._stats.cells.values import Pooling, Values
from fdrplug.io.counts.groups import design_in_sheet
from fdrplug.tl._data import Data, opened

_MOST_BULK_SAMPLES = 300


def experiment_by_levels(adata: Any, *, samples: Any, sample_column: Any, **wanted: Any) -> Experiment:
    """Read AnnData as `read_experiment` does a table, with ``obs`` as the sheet."""
    if samples is not None or sample_column is not None:
        raise InputError(
            "AnnData has its own sample sheet, .obs. Leave out ", Parameter("samples"), ".", code="own-sheet"
        )
    wanted |= {name: as_names(wanted[name]) for name in ("treatment", "control", "blocks")}
    with opened(adata) as data:
        if wanted["sample_key"] is None and not may_be_samples(data):
            raise InputError(
                "Say with ",
                Parameter("sample_key"),
                " which column names the samples, such as the donors; or 'obs_names' if each row is a sample.",
                code="no-sample-key",
            )
        sheet = data.sheet([*map(str, data.adata.obs.columns), *as_names(wanted["sample_key"])], None)
        return pseudobulks(data, *design_in_sheet(sheet, **wanted), as_table=True)[0]


def may_be_samples(data: Data) -> bool:
    """Whether the rows are few enough to be bulk samples or their runs."""
    return data.matrix.shape[0] <= _MOST_BULK_SAMPLES


def cell_design(
    data: Data, groupby: str, group: Any, reference: Any, *, block_key: Any, within: str | None, sample_key: str | None
) -> tuple[pd.DataFrame, Design]:
    """Look up the columns and levels, as ``fp.tl`` names them. Return the cells' labels too."""
    blocks = [block_key] if isinstance(block_key, str) else list(block_key or ())
    roles: dict[str, list[Any]] = {
        "groupby": [groupby],
        "within": [within],
        "block_key": blocks,
        "sample_key": [sample_key],
    }
    sheet = pd.concat(
        [data.sheet([key for key in keys if key is not None], role) for role, keys in roles.items()], axis=1
    )
    sheet = sheet.loc[:, ~sheet.columns.duplicated()]
    sheet.attrs["source"] = "the cells"
    keys: dict[str, Any] = {"blocks": blocks, "within": within, "sample_key": sample_key}
    return sheet, choose_design(sheet, groupby, group, reference, pooled=False, **keys)


def pseudobulks(
    data: Data, sheet: pd.DataFrame, design: Design, *, as_table: bool = False
) -> tuple[Experiment, Values]:
    """Pool the cells, in one reading of the matrix. `as_table` keeps every level, and a few rows as they are."""
    labels = Labels.of(sheet, design)
    by_row = [pd.Categorical(np.arange(len(sheet)))] if as_table and may_be_samples(data) else []
    notes, warnings = ([], []) if by_row else unlabelled(labels)  # a table's samples are checked as the Experiment's
    used = (labels.complete | bool(by_row)) & (as_table or labels.wanted())
    pools, examples = distinct_rows([*by_row, *labels.columns.values()], used)
    n_rows, recorded = np.bincount(pools[used]).astype(np.float64), data.cells_per_row()
    are_rows = bool((n_rows == 1).all())
    values, sums = data.survey(Pooling(pools, len(data.genes)), may_have_gaps=are_rows)
    values, kind = _kind(data, values, sums / n_rows[:, None], are_rows)
    sums = np.rint(sums) if values.recovered else sums if values.are_linear else sums / n_rows[:, None]
    n_cells: Floats | None = n_rows if recorded is None else np.bincount(pools[used], recorded[used]).astype(float)
    if recorded is None and (are_rows or data.rows_are_pooled()):
        n_cells = None
        text = "The rows are pooled already, from unknown numbers of cells, so no sample was left out."
        notes.append(Message(text, code="pooled-already"))
    names = pd.Index(data.adata.obs.index[examples] if by_row else [f"pool {pool + 1}" for pool in range(len(sums))])
    constant = [name for name in sheet if name in labels.columns or _is_constant(sheet[name], pools, examples, used)]
    samples = pd.DataFrame({name: as_cells(sheet[name].iloc[examples]) for name in constant}, index=names.astype(str))
    samples.attrs = sheet.attrs
    pooling = f"Cells were {'summed' if values.are_linear else 'averaged'} within each sample and group (pseudobulk)."
    experiment = Experiment(
        pd.DataFrame(sums.T, data.genes, samples.index, copy=False),
        samples,
        pd.DataFrame(index=data.genes),
        [values.description(data.name, "" if are_rows else pooling), *notes],
        (*warnings, *([data.not_counts(values)] if not values.are_counts and not are_rows else [])),
        kind,
        2**values.to_log2,
        _design=design,
        _pools=Pools(n_rows, n_cells, are_sums=values.are_linear and not are_rows),
    )
    return experiment, values


def unlabelled(labels: Labels) -> tuple[list[Message], list[Message]]:
    """Return a note that counts the cells without a label, and a warning that names the samples that they made up."""
    if not labels.complete.any():
        text = "No cell has a value in every one of the columns that were named. Fill them in."
        raise InputError(text, code="unlabelled")
    if not (n_cells := int(np.count_nonzero(~labels.complete))):
        return [], []
    note = Message(
        f"{n_cells:,} cells lack a value in one of the named columns, and were left out.", code="cells-unlabelled"
    )
    if (key := labels.design.sample_key) is None:
        return [note], []
    units = labels.columns[key]
    factors = [labels.columns[name] for name in {each.factor for each in labels.design.comparisons if each.treatment}]
    wanted = (units.codes >= 0) & labels.wanted()
    samples, examples = distinct_rows([units, *factors], wanted)
    is_lost = np.bincount(samples[wanted], labels.complete[wanted]) == 0
    is_whole = ~np.isin(units.codes[examples], units.codes[labels.complete])
    for factor in factors:  # cells without a condition are a sample only if their unit has no others
        is_lost &= (factor.codes[examples] >= 0) | is_whole
    lost = list(dict.fromkeys(units[examples[is_lost]]))
    columns = [name for name, levels in labels.columns.items() if (levels.codes < 0).any()]
    return [note], [unlabelled_warning(lost, columns)] * bool(lost)


def _kind(data: Data, values: Values, means: np.ndarray, are_rows: bool) -> tuple[Values, Kind]:
    """Rows that are samples are judged as a table is. Cells tell their own kind, but large logs look like amounts."""
    if data.kind != "auto":
        return values, data.kind  # type: ignore[return-value]
    if values.recovered or (values.kind == "counts" and not are_rows):
        return values, "counts"
    if values.kind == "scaled" or (not values.are_linear and (not are_rows or data.is_logged)):
        return values, "logs"
    kind = guess_kind(means.T)
    if kind == "logs":
        return replace(values, kind="log-normalised", to_log2=float(np.log2(data.log_base))), kind
    if kind == "proportions" and are_rows:
        return replace(values, kind="scaled", to_log2=1.0), kind
    return (
        (values, kind)
        if values.kind == kind
        else (replace(values, kind="normalised"), kind if are_rows or means.all() else "counts")
    )


def _is_constant(cells: pd.Series, pools: np.ndarray, examples: Sequence[int] | np.ndarray, used: np.ndarray) -> bool:
    codes = pd.factorize(cells)[0]
    return bool((codes[used] == codes[examples][pools[used]]).all())
