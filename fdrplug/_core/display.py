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


def headline(summary: Mapping[str, Any]) -> str:
    """State the outcome, and what was compared with what."""
    about = {"Compared": summary.get("compared"), "Design": summary.get("formula")}
    return finding(summary) + "".join(f" {label}: {text}." for label, text in about.items() if text)


def top_rows(table: pd.DataFrame, summary: Mapping[str, Any], count: int) -> NDArray[np.intp]:
    """Return the positions of the `count` best tested rows: by q-value, then by p-value or score."""
    qvalues = table["qvalue"].to_numpy()
    count = min(count, int(np.count_nonzero(~np.isnan(qvalues))))
    if count == 0:
        return np.empty(0, np.intp)
    last = np.partition(qvalues, count - 1)[count - 1]
    better, tied = np.flatnonzero(qvalues < last), np.flatnonzero(qvalues == last)
    room = count - better.size  # the tie can take in every row, so it is not sorted whole
    rows = np.concatenate([better, tied[np.argpartition(_tie_breaker(table, summary, tied), room - 1)[:room]]])
    return rows[np.lexsort((rows, _tie_breaker(table, summary, rows), qvalues[rows]))]


def _tie_breaker(table: pd.DataFrame, summary: Mapping[str, Any], rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return values that are lower for better rows."""
    if "pvalue" in table and pd.api.types.is_float_dtype(table["pvalue"]):
        return table["pvalue"].to_numpy()[rows]
    if "score" not in table or not pd.api.types.is_float_dtype(table["score"]):
        return rows.astype(np.float64)
    scores = table["score"].to_numpy()[rows]
    if "local_fdr" in table:
        return -np.abs(scores)
    return scores if summary.get("score_direction") == "lower is better" else -scores


def as_text(summary: Mapping[str, Any]) -> str:
    """Summarise a result in a few lines."""
    return "\n".join([headline(summary), *(f"{label}: {text}" for label, text in statements(summary))])


def as_html(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Summarise a result, with its best rows. Users' text is escaped."""
    lines = "".join(f"<div><b>{label}:</b> {escape(text)}</div>" for label, text in statements(summary))
    best = table.iloc[top_rows(table, summary, _ROWS_SHOWN)].to_html(
        float_format="{:.3g}".format, border=0, escape=True
    )
    return f"<div><p><b>{escape(headline(summary))}</b></p>{lines}{best}</div>"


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
