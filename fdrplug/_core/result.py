"""The Result that every method returns."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core import display
from fdrplug._core.errors import MAY_BE_CUT
from fdrplug._core.inputs import as_row_mask
from fdrplug._core.messages import Message
from fdrplug._core.options import Alpha, Confidence, Option, option_spec
from fdrplug._core.record import Record, Summary, percent
from fdrplug._core.version import __version__

Band = Annotated[Literal["auto", "uniform", "standardized", "kr"], Option("Band", "Which band gives the bound.")]

_LARGEST_COPIED_TABLE = 20_000_000  # cells
_ANY_LEVEL = 0.00123


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of an analysis: one row per feature, in the input's order, with the promise that it rests on."""

    _table: pd.DataFrame
    _summary: dict[str, Any]
    _guarantee: str
    _record: Record
    _experiment: Any = None
    """The samples as they were analysed, for the exports."""

    @property
    def table(self) -> pd.DataFrame:
        """The features' statistics, ending in ``discovery``. A copy; past 20 million cells, a view."""
        return self._table.copy(deep=self._table.size <= _LARGEST_COPIED_TABLE)

    @property
    def discoveries(self) -> NDArray[np.bool_]:
        """Whether each feature is on the list."""
        return self._table["discovery"].to_numpy(copy=True)

    @property
    def n_discoveries(self) -> int:
        """The length of the list."""
        return int(self._summary["n_discoveries"])

    @property
    def qvalues(self) -> NDArray[np.float64]:
        """Each feature's q-value; NaN where it could not be tested."""
        return self._table["qvalue"].to_numpy(copy=True)

    @property
    def summary(self) -> dict[str, Any]:
        """What ran, what it found and what it guarantees, ready for JSON."""
        return published_summary(self._summary | {"record": _account(self)})

    @property
    def warnings(self) -> list[Message]:
        """What weakens the guarantee for this input. Each is text that also has a ``code`` and ``parameters``."""
        return list(self._summary["warnings"])

    @property
    def notes(self) -> list[Message]:
        """What was done to the input. Each is text that also has a ``code`` and ``parameters``."""
        return list(self._summary["notes"])

    @property
    def comparisons(self) -> dict[tuple[Any, ...], "Result"]:
        """If the table stacks several comparisons, each one's own Result, by its labels; otherwise empty."""
        return dict(self._record.parts)

    def at(self, alpha: float) -> "Result":
        """Return the same result at another level."""
        alpha = option_spec("alpha", Alpha).check(alpha)
        revision = self._record.at(self._table, alpha)
        parameters = self._summary["parameters"] | {"alpha": alpha}
        summary = {**revision.summary, "alpha": alpha, "parameters": parameters}
        moved = amend(self, columns=revision.columns, record=revision.record, summary=summary)
        return replace(moved, _summary=moved._summary | {"notes": display.restated(moved._summary, moved._record)})

    def fdp_bound(self, subset: Any = None, *, confidence: Confidence = 0.95, band: Band = "auto") -> float:
        """Return an upper confidence bound on the share of false discoveries in one list.

        The list is the discoveries, or `subset`: feature names, or one True or False per row.
        """
        mask = None if subset is None else as_row_mask(subset, self._table.index)
        return self._record.fdp_bound(self._table, mask, *_checked(confidence, band))

    def fdp_bounds(self, *, confidence: Confidence = 0.95, band: Band = "auto") -> pd.DataFrame:
        """Return bounds that hold for all top lists at once: columns ``size`` and ``fdp_bound``, best feature first."""
        return self._record.fdp_bounds(self._table, *_checked(confidence, band))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return a self-contained report, and write it to `path` if one is given."""
        from fdrplug import report

        return report.to_html(self, path)

    def to_pdf(self, path: str | os.PathLike[str] | None = None) -> bytes:
        """Return the same report as a PDF, and write it to `path` if one is given."""
        from fdrplug import report

        return report.to_pdf(self, path)

    def __repr__(self) -> str:
        return display.as_text(self._summary, self._table, self._record)

    def _repr_html_(self) -> str:
        return display.as_html(self._summary, self._table, self._record)


def make_result(
    method: str,
    columns: Mapping[str, Any],
    *,
    index: pd.Index | None,
    alpha: float,
    guarantee: str,
    record: Record | None = None,
    warnings: Iterable[Message] = (),
    notes: Iterable[Message] = (),
    summary: Mapping[str, Any] | None = None,
) -> Result:
    """Build a Result. It takes over the arrays in `columns`, so they must not be the caller's own input.

    `columns` needs ``qvalue``; ``discovery`` defaults to ``qvalue <= alpha``. In `guarantee`, ``{alpha}`` stands for
    the level. `warnings` weaken the guarantee; `notes` only say what was done. `summary` adds estimates.
    """
    qvalues = np.asarray(columns["qvalue"], dtype=np.float64)
    discovery = np.asarray(columns["discovery"], dtype=bool) if "discovery" in columns else qvalues <= alpha
    index = pd.RangeIndex(qvalues.size) if index is None else index
    base = {
        "format_version": 1,
        "method": method,
        "function": None,
        "alpha": float(alpha),
        "parameters": {},
        "seed": None,
        "version": __version__,
        "n_features": qvalues.size,
        "n_tested": qvalues.size - int(np.count_nonzero(np.isnan(qvalues))),
        "n_discoveries": 0,
        "guarantee": "",
        "warnings": [],
        "notes": [],
    }
    empty = Result(pd.DataFrame(index=index), base, guarantee, record or Record())
    columns = {**columns, "qvalue": qvalues, "discovery": discovery}
    return amend(empty, columns=columns, index=index, warnings=warnings, notes=notes, summary=summary)


def amend(
    result: Result,
    *,
    leading: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    index: pd.Index | None = None,
    guarantee: str | None = None,
    record: Record | None = None,
    warnings: Iterable[Message] = (),
    notes: Iterable[Message] = (),
    summary: Mapping[str, Any] | None = None,
) -> Result:
    """Return a Result with additions, which `Result.at` keeps.

    `leading` columns go first; `columns` replace their namesakes or go before ``discovery``. Both go by position.
    """
    table = result._table
    if leading or columns or index is not None:
        table = _rebuilt(table, leading or {}, columns or {}, table.index if index is None else index)
    guarantee, record = guarantee or result._guarantee, record or result._record
    merged = merged_summary(result._summary, summary or {}, warnings, notes)
    merged["guarantee"] = guarantee.replace("{alpha}", percent(merged["alpha"]))
    merged["n_discoveries"] = int(np.count_nonzero(table["discovery"].to_numpy()))
    merged.pop("no_discoveries_reason", None)
    if merged["n_discoveries"] == 0:
        merged["no_discoveries_reason"] = record.explain_empty(table, merged["alpha"])
    return replace(result, _table=table, _summary=merged, _guarantee=guarantee, _record=record)


def merged_summary(
    summary: Summary, entries: Summary, warnings: Iterable[Message] = (), notes: Iterable[Message] = ()
) -> dict[str, Any]:
    """Return a summary with these entries, and these messages after its own. Each message stands once."""
    merged = {**summary, **json_ready(entries)}
    notes = dict.fromkeys([*merged["notes"], *notes])
    doubts = [note for note in notes if note.code == MAY_BE_CUT]
    merged["warnings"] = list(dict.fromkeys([*doubts, *merged["warnings"], *warnings]))
    return merged | {"notes": [note for note in notes if note not in doubts]}


def published_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy in plain values, with the codes of its warnings and notes beside their text."""
    codes = {f"{kind}_codes": [message.code for message in summary[f"{kind}s"]] for kind in ("warning", "note")}
    return dict(json.loads(json.dumps({**summary, **codes})))


def _account(result: Result) -> dict[str, Any]:
    """Return what `read_result` needs of the record and the table's layout."""
    table, own, parts = result._table, result._record.own, list(result.comparisons.values()) or [result]
    names = [str(name or "feature") for name in table.index.names]
    headings = [f"input_{name}" if name in table else name for name in names]
    naming = table.index.dtypes if isinstance(table.index, pd.MultiIndex) else [table.index.dtype]
    kinds = [*zip(headings, naming, strict=True), *table.dtypes.items()]

    def steps(part: Result) -> list[str]:
        # As if the list were empty, so that no sentence holds at one level only.
        ran = part._record.methods(part._summary | {"n_discoveries": 0}, alone=len(parts) == 1)
        return list(dict.fromkeys([*worded_steps(part), *ran, *worded_steps(result)]))

    return {
        "index": dict(zip(headings, names, strict=True)),
        "text": [str(name) for name, dtype in kinds if dtype.kind in "OU"],
        "guarantee": result._guarantee,
        "error_rate": own.error_rate(_ANY_LEVEL).replace(percent(_ANY_LEVEL), "{alpha}"),
        "is_familywise": own.is_familywise,
        "tested": own.tested,
        "refits": result._record.refits,
        "baseline": own.baseline(),
        "parts": [
            {"steps": steps(part), "effects": part._record.own.effect_columns(), "sides": named_sides(part)}
            for part in parts
        ],
    }


def named_sides(part: Result) -> tuple[str, str]:
    """Return what one comparison calls its treatment and its control; empty if that is not known."""
    if part._experiment is None:
        return part._record.sides if any(part._record.sides) else part._record.own.sides
    treatment, control = part._experiment._side_names(part._summary.get("comparison"))
    return treatment, control


def worded_steps(result: Result) -> list[str]:
    """Return the sentences for the methods paragraph that a result's notes and warnings carry."""
    return [message.methods for message in (*result.warnings, *result.notes) if message.methods]


def json_ready(value: Any) -> Any:
    """Turn NumPy values into plain ones, and NaN and infinities, which JSON lacks, into None."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series):
        return json_ready(value.tolist())
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _rebuilt(
    table: pd.DataFrame, leading: Mapping[str, Any], columns: Mapping[str, Any], index: pd.Index
) -> pd.DataFrame:
    merged = {**leading, **{name: table[name] for name in table.columns if name not in leading}, **columns}
    merged["discovery"] = merged.pop("discovery")
    if index.nlevels == 1 and index.name is None:
        index = index.rename("feature")
    arrays = {name: values.array if isinstance(values, pd.Series) else values for name, values in merged.items()}
    return pd.DataFrame(arrays, index=index, copy=False)


def _checked(confidence: float, band: str) -> tuple[float, str]:
    return option_spec("confidence", Confidence).check(confidence), option_spec("band", Band).check(band)
