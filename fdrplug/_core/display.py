"""How a Result shows in a terminal and in a notebook."""

from html import escape

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.record import Record, Statement, Summary, percent

_ROWS_SHOWN = 5
_MOST_COUNTED = 12
_OF_ONE_LIST = ("fdp-bound", "entrapment-count")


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


def as_text(summary: Summary, table: pd.DataFrame, record: Record) -> str:
    """Summarise a result in a few lines."""
    lines = (f"{label}: {text}" for label, text in [*_counts(record), *statements(summary, record, table)])
    return "\n".join([headline(finding(summary), summary), *lines])


def as_html(summary: Summary, table: pd.DataFrame, record: Record) -> str:
    """Summarise a result, with its best rows. Users' text is escaped."""
    said = [*_counts(record), *statements(summary, record, table)]
    lines = "".join(f"<div><b>{escape(label)}:</b> {escape(text)}</div>" for label, text in said)
    best = table.iloc[top_rows(table, record, _ROWS_SHOWN)].to_html(float_format="{:.3g}".format, border=0, escape=True)
    return f"<div><p><b>{escape(headline(finding(summary), summary))}</b></p>{lines}{best}</div>"


def statements(summary: Summary, record: Record, table: pd.DataFrame | None = None) -> list[Statement]:
    """Return what a reader must know beside the finding. A statement of the record's replaces the note of its code."""
    reason, own = summary.get("no_discoveries_reason"), _own(summary, record)
    stated = {text.code for _, text in own if isinstance(text, Message)}
    return [
        *([("Why none", reason)] if reason else []),
        *own,
        *([] if table is None else _beside_bh(summary, table, record)),
        ("Guarantee", summary["guarantee"]),
        *(("Warning", text) for text in summary["warnings"]),
        *(("Note", text) for text in summary["notes"] if text.code not in stated),
    ]


def restated(summary: Summary, record: Record) -> list[Message]:
    """Return the notes of a result whose level has changed. Each gives way to the statement of its code."""
    stated = {text.code: text for _, text in _own(summary, record) if isinstance(text, Message)}
    return [stated.get(note.code, note) for note in summary["notes"] if note.code not in _OF_ONE_LIST]


def _counts(record: Record) -> list[Statement]:
    """State each comparison's number of discoveries, as a report does in a table."""
    each = [f"{part.n_discoveries:,} in {' / '.join(map(str, key))}" for key, part in record.parts.items()]
    return [("Discoveries", f"{'; '.join(each)}.")] if 1 < len(each) <= _MOST_COUNTED else []


def _own(summary: Summary, record: Record) -> list[Statement]:
    return [*record.of_the_whole(summary), *record.statements(summary, alone=True), *_of_this_list(summary)]


def _of_this_list(summary: Summary) -> list[Statement]:
    """State how false the list at hand may be, and how much of it is known to be."""
    size, said = summary["n_discoveries"], list[Statement]()
    if size and (bound := summary.get("fdp_bound")) is not None:
        text = (
            f"with {percent(summary['fdp_bound_confidence'])} confidence, at most {round(bound * size):,} of these "
            f"{size:,} discoveries ({percent(bound)}) are false. The FDR is the average false share over many "
            "experiments; this bound on the false discovery proportion is for this one list."
        )
        said.append(("FDP bound", Message(text, code="fdp-bound")))
    if size and (caught := summary.get("n_entrapment_discoveries")) is not None:
        text = f"{caught:,} of the discoveries ({percent(caught / size)}) are entrapment targets, known to be false."
        said.append(("Entrapment", Message(text, code="entrapment-count")))
    return said


def _beside_bh(summary: Summary, table: pd.DataFrame, record: Record) -> list[Statement]:
    """Set the list beside BH's, for a method that has no statement or bound of its own to be judged by."""
    parts = [(part._summary, part._table) for part in record.parts.values()] or [(summary, table)]
    own, alpha = record.own, summary["alpha"]
    is_judged = not own.no_bound or own.statements(parts[0][0], alone=True)
    if is_judged or own.is_familywise or not (record.holds_every_row and (name := own.baseline())):
        return []
    if "pvalue" not in table or table["pvalue"].dtype.kind != "f" or not table["pvalue"].max() <= 1:
        return []
    theirs = sum(_bh_count(rows["pvalue"].to_numpy(), about.get("n_tests"), alpha) for about, rows in parts)
    gain = summary["n_discoveries"] - theirs
    share = f" ({gain / theirs:+.1%})" if theirs else ""
    ours = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'}{share}" if gain else "as many"
    where = " in each comparison" * (len(parts) > 1)
    return [("Beside BH", f"At {percent(alpha)}, plain {name}{where} gives {theirs:,}; this list has {ours}.")]


def _bh_count(pvalues: Floats, n_tests: int | None, alpha: float) -> int:
    small, family = np.sort(pvalues[pvalues <= alpha]), max(n_tests or 0, int(np.count_nonzero(~np.isnan(pvalues))))
    ranks = np.arange(1, small.size + 1)
    return int(ranks[small * family / ranks <= alpha].max(initial=0))
