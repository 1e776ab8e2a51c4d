"""How a Result shows in a terminal and in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.record import percent

_ROWS_SHOWN = 5


def finding(summary: Mapping[str, Any]) -> str:
    """State the outcome in one sentence."""
    found = summary["n_discoveries"]
    return (
        f"{summary['method']}: {found:,} {'discovery' if found == 1 else 'discoveries'} "
        f"among {summary['n_tested']:,} tested, at alpha {percent(summary['alpha'])}."
    )


def top_rows(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the `count` best tested rows: by q-value, then by p-value or, failing that, by score."""
    qvalues = table["qvalue"].to_numpy()
    count = min(count, int(np.count_nonzero(~np.isnan(qvalues))))
    if count == 0:
        return table.iloc[:0]
    rows = np.flatnonzero(qvalues <= np.partition(qvalues, count - 1)[count - 1])
    tie_breaker = np.zeros(rows.size)
    if "pvalue" in table:
        tie_breaker = table["pvalue"].to_numpy()[rows]
    elif "score" in table:
        tie_breaker = table["score"].to_numpy()[rows] * _worse_direction(table, rows)
    if rows.size > 100 * count:  # ties in the q-value can take in every row
        tie_breaker = np.where(qvalues[rows] < qvalues[rows].max(), -np.inf, np.nan_to_num(tie_breaker, nan=np.inf))
        rows = np.sort(rows[np.argpartition(tie_breaker, count - 1)[:count]])
        return top_rows(table.iloc[rows], count)
    return table.iloc[rows[np.lexsort((tie_breaker, qvalues[rows]))[:count]]]


def _worse_direction(table: pd.DataFrame, rows: NDArray[np.intp]) -> Any:
    """Return the sign that makes the better scores of `rows` the smaller ones."""
    scores = table["score"].to_numpy()
    if "local_fdr" in table:
        return -np.sign(scores[rows])
    typical = np.nanmedian(scores[:: max(scores.size // 10_000, 1)]) if rows.size < scores.size else -np.inf
    return 1 if np.median(scores[rows]) < typical else -1


def as_text(summary: Mapping[str, Any]) -> str:
    """Summarise a result in a few lines."""
    return "\n".join([finding(summary), *(f"{label}: {text}" for label, text in statements(summary))])


def as_html(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Summarise a result, with its best rows. Users' text is escaped."""
    lines = "".join(f"<div><b>{label}:</b> {escape(text)}</div>" for label, text in statements(summary))
    best = top_rows(table, _ROWS_SHOWN).to_html(float_format="{:.3g}".format, border=0, escape=True)
    return f"<div><p><b>{escape(finding(summary))}</b></p>{lines}{best}</div>"


def statements(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return what a reader must know beside the finding, each with a label."""
    reason, shift = summary.get("no_discoveries_reason"), []
    if "n_plain_discoveries" in summary and "tau2" in summary:
        plain = f"a plain t-test would call {summary['n_plain_discoveries']:,}"
        shift = [("General shift", f"tau2 = {summary['tau2']:.3g}; {plain}.")]
    return [
        *([("Why none", reason)] if reason else []),
        *shift,
        ("Guarantee", summary["guarantee"]),
        *(("Warning", text) for text in summary["warnings"]),
        *(("Note", text) for text in summary["notes"]),
    ]
