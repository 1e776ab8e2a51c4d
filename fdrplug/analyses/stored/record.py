"""The record of a saved result: what its table and its summary can still tell."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.record import Record, Revision, Statement, Summary, percent
from fdrplug._core.result import Result
from fdrplug._run.lists import ListsRecord
from fdrplug.analyses.psms import PsmRecord
from fdrplug.methods.addon.comparison import overlap, worded_overlap
from fdrplug.methods.tdc.record import CompetitionRecord, Settings

_OF_ONE_LEVEL = (
    *("n_plain_discoveries", "cutoff", "score_cutoff", "n_decoys_above_cutoff"),
    *("fdp_bound", "n_entrapment_discoveries", "n_confirmed"),
)
_UNTOLD: Mapping[str, Any] = {"steps": [], "effects": None, "sides": ("", "")}
_ONE_RUN = "Give the two files of one run."
_OF_THE_WHOLE = ("comparisons", "left_out", "compared", "comparison", "no_discoveries_reason")


@dataclass(frozen=True, eq=False)
class StoredRecord(Record):
    """`saved` is the summary as it was read, and `account` its entry ``record``."""

    saved: Summary
    account: Mapping[str, Any]
    effects: list[str] | None
    fixed: str
    """Why the level cannot be changed, if it cannot."""
    confirmed: pd.Series | None
    """The column n_confirmed, which counts features that the table does not hold, and so is of the saved level."""

    no_bound = "A bound needs more than a saved table holds. Run the analysis again for one."

    @property
    def tested(self) -> str:  # type: ignore[override]
        return str(self.account["tested"])

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        saved = self.saved
        if self.fixed and alpha == saved["alpha"]:
            return Revision({"discovery": table["discovery"].to_numpy()})
        if self.fixed:
            raise InputError(
                f"The level of this saved result cannot be changed from {percent(saved['alpha'])}: {self.fixed}. Run "
                f"the analysis again at {percent(alpha)}.",
                code="level-is-fixed",
            )
        columns = dict(super().at(table, alpha).columns)
        if self.confirmed is not None:
            columns["n_confirmed"] = self.confirmed if alpha == saved["alpha"] else np.full(len(table), np.nan)
        entries: dict[str, Any] = {name: None for name in _OF_ONE_LEVEL if name in saved}
        if "hidden_factors" in saved:
            entries["hidden_factors"] = saved["hidden_factors"] | {"n_discoveries_without": None}
        if alpha == saved["alpha"]:
            entries = {name: saved[name] for name in entries}
        if isinstance(saved.get("comparison"), dict):
            entries["comparison"] = overlap(self._adjusted_by_tool(table), columns["discovery"], alpha)
        return Revision(columns, entries)

    def of_the_whole(self, summary: Summary) -> list[Statement]:
        if not isinstance(counts := summary.get("comparison"), dict) or not (source := summary.get("source")):
            return []
        is_retested = summary["parameters"].get("lfc_threshold") or summary.get("addon_method") == "iteb"
        tool, column = source["tool"], source["columns"]["adjusted"]
        return [(f"Beside {tool}", worded_overlap(tool, column, counts, summary["alpha"], same_test=not is_retested))]

    def error_rate(self, alpha: float) -> str:
        return str(self.account["error_rate"]).replace("{alpha}", percent(alpha))

    def baseline(self) -> str | None:
        return self.account["baseline"]

    def effect_columns(self) -> list[str] | None:
        return self.effects

    def _adjusted_by_tool(self, table: pd.DataFrame) -> Any:
        name = self.saved.get("source", {}).get("columns", {}).get("adjusted")
        column = table.get(f"input_{name}", table.get(name))
        return None if column is None else pd.to_numeric(column, errors="coerce").to_numpy(np.float64)


def rebuilt(table: pd.DataFrame, summary: dict[str, Any]) -> Result:
    """Make a Result of a table and the summary that `restored` gave."""
    account = summary.pop("record")
    told = account["parts"] or [_UNTOLD] * len(summary.get("comparisons", [0]))
    if "comparisons" not in summary:
        return _single(table, summary, account, told[0])
    levels = [name for name in table.index.names[:-1] if name in summary["comparisons"][0]]
    labels = table.index.to_frame(index=False)[levels].astype(str)
    rows = {key if isinstance(key, tuple) else (key,): own for key, own in labels.groupby(levels).indices.items()}
    shared, parts = {name: value for name, value in summary.items() if name not in _OF_THE_WHOLE}, {}
    for entry, own in zip(summary["comparisons"], told, strict=True):
        key = tuple(entry[name] for name in levels)
        part = table.iloc[rows.get(tuple(map(str, key)), [])].droplevel(levels)
        if part.empty or part["discovery"].sum() != entry["n_discoveries"]:
            cause = f"The table's rows for {' / '.join(map(str, key))!r} are not those that the summary tells of."
            raise InputError(f"{cause} {_ONE_RUN}", code="summary-of-another-table")
        parts[key] = _single(part, shared | entry | {"n_features": len(part)}, account, own)
    order = np.argsort(np.concatenate([rows[tuple(map(str, key))] for key in parts]))
    if order.size < len(table):
        raise InputError(
            f"The table has comparisons that the summary lacks. {_ONE_RUN}", code="summary-of-another-table"
        )
    record = ListsRecord(parts, tuple(levels), order)
    return Result(table, summary, account["guarantee"], record)


def _single(table: pd.DataFrame, summary: dict[str, Any], account: Mapping[str, Any], own: Mapping[str, Any]) -> Result:
    if (record := _competition(table, summary)) is not None:
        again = record.methods(summary | {"n_discoveries": 0}, alone=True)
        record = replace(record, sentences=[step for step in own["steps"] if step not in again])
        return Result(table, summary, account["guarantee"], record)
    is_cut_by_qvalue = table["discovery"].equals(table["qvalue"] <= summary["alpha"])
    fixed = ""
    if account["refits"]:
        fixed = f"the q-values of {summary['method']} were computed for that level, from more than the table holds"
    elif not is_cut_by_qvalue or summary.get("error_rate") == "fdp":
        fixed = "its list is not simply the rows with a q-value under alpha"
    told = {"sentences": own["steps"], "is_familywise": account["is_familywise"], "sides": tuple(own["sides"])}
    stored = StoredRecord(
        summary, account, own["effects"], fixed, table.get("n_confirmed") if "n_confirmed" in summary else None, **told
    )
    return Result(table, summary, account["guarantee"], stored)


def _competition(table: pd.DataFrame, summary: Summary) -> CompetitionRecord | None:
    """Rebuild a target-decoy competition, with its bounds, if the table holds all of it and gives the saved list."""
    if "n_decoy_wins" not in summary or not {"score", "is_target"} <= set(table):
        return None
    options, is_higher = summary["parameters"], summary["score_direction"] == "higher is better"
    settings = Settings(
        summary["alpha"],
        "fdr" if summary["error_rate"] == "fdr" else options.get("fdp_method", "stepdown"),
        options.get("confidence", 0.95),
        summary["c"],
        summary["lambda"],
        is_higher,
        options.get("interpolate", True),
        options.get("d_max"),
    )
    scores = table["score"].to_numpy(np.float64) * (1 if is_higher else -1)
    labels = np.where(table["is_target"], 1, np.where(np.isnan(scores), 0, -1)).astype(np.int8)
    if summary.get("rescored") and "is_training_decoy" in table:
        labels[table["is_training_decoy"].to_numpy(bool)] = 0
    record = CompetitionRecord(scores, labels, np.sort(scores[labels > 0]), np.sort(scores[labels < 0]), settings)
    if (record.targets.size, record.decoys.size) != (summary["n_target_wins"], summary["n_decoy_wins"]):
        return None
    if "fdp_bound" in summary:
        entrapped = table["is_entrapment"].to_numpy() if "is_entrapment" in table else None
        record = PsmRecord(**vars(record), entrapped=entrapped, level=summary["level"])
    found, entries = record.select(table["qvalue"].to_numpy())
    is_same = np.array_equal(found, table["discovery"]) and entries.get("fdp_bound") == summary.get("fdp_bound")
    return record if is_same else None
