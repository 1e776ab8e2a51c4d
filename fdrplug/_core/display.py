"""How a Result shows in a terminal and in a notebook."""

from html import escape

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.messages import Message
from fdrplug._core.record import Record, Statement, Summary, percent

_ROWS_SHOWN = 5


def finding(summary: Summary) -> str:
    """State the outcome in one sentence."""
    found = summary["n_discoveries"]
    return (
        f"{summary['method']}: {found:,} {'discovery' if found == 1 else 'discoveries'} "
        f"among {summary['n_tested']:,} tested, at alpha {percent(summary['alpha'])}."
    )


def subject(summary: Summary) -> list[Statement]:
    """State what was compared with what."""
    about = {"Compared": summary.get("compared"), "Design": summary.get("formula")}
    return [(label, f"{text}.") for label, text in about.items() if text]


def headline(outcome: str, summary: Summary) -> str:
    return outcome + "".join(f" {label}: {text}" for label, text in subject(summary))


def top_rows(table: pd.DataFrame, record: Record, count: int) -> NDArray[np.intp]:
    """Return the positions of the `count` best tested rows: by q-value, then as the record ranks them."""
    qvalues = table["qvalue"].to_numpy()
    count = min(count, int(np.count_nonzero(~np.isnan(qvalues))))
    if count == 0:
        return np.empty(0, np.intp)
    last = np.partition(qvalues, count - 1)[count - 1]
    better, tied = np.flatnonzero(qvalues < last), np.flatnonzero(qvalues == last)
    room = count - better.size  # the tie can take in every row, so it is not sorted whole
    ranks = record.own.ranking(table)
    rows = np.concatenate([better, tied[np.argpartition(ranks[tied], room - 1)[:room]]])
    return rows[np.lexsort((rows, ranks[rows], qvalues[rows]))]


def as_text(summary: Summary, record: Record) -> str:
    """Summarise a result in a few lines."""
    lines = (f"{label}: {text}" for label, text in statements(summary, record))
    return "\n".join([headline(finding(summary), summary), *lines])


def as_html(summary: Summary, table: pd.DataFrame, record: Record) -> str:
    """Summarise a result, with its best rows. Users' text is escaped."""
    lines = "".join(f"<div><b>{escape(label)}:</b> {escape(text)}</div>" for label, text in statements(summary, record))
    best = table.iloc[top_rows(table, record, _ROWS_SHOWN)].to_html(float_format="{:.3g}".format, border=0, escape=True)
    return f"<div><p><b>{escape(headline(finding(summary), summary))}</b></p>{lines}{best}</div>"


def statements(summary: Summary, record: Record) -> list[Statement]:
    """Return what a reader must know beside the finding. A statement of the record's replaces the note of its code."""
    reason, own = summary.get("no_discoveries_reason"), record.statements(summary, alone=True)
    stated = {text.code for _, text in own if isinstance(text, Message)}
    return [
        *([("Why none", reason)] if reason else []),
        *own,
        ("Guarantee", summary["guarantee"]),
        *(("Warning", text) for text in summary["warnings"]),
        *(("Note", text) for text in summary["notes"] if text.code not in stated),
    ]
