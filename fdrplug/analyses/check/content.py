"""The parts of a check's report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fdrplug._core.display import subject
from fdrplug._core.record import percent
from fdrplug._core.references import REFERENCES
from fdrplug.analyses.check import wording
from fdrplug.pl import Plot
from fdrplug.report._content import Content, Table, cell, command_of, pictures_of

_MOST_SAMPLES = 30


def content_of(table: pd.DataFrame, samples: pd.DataFrame, summary: Mapping[str, Any], plots: list[Plot]) -> Content:
    """Collect them."""
    figures = wording.figures(table)
    measured = [Table("Measured FDR and power, with 95% intervals", list(figures), figures.to_numpy().tolist(), 2)]
    methods, references = _methods(table, summary)
    return Content(
        title=f"A check of the samples and the FDR: {summary['compared']}",
        finding=summary["finding"],
        statements=[*subject(summary), *wording.statements(summary)],
        pictures=pictures_of(plots),
        tables=[*(measured if len(figures) else []), _sample_table(samples)],
        command=command_of(summary),
        methods=methods,
        references=[REFERENCES[key] for key in references],
        version=summary["version"],
    )


def _sample_table(samples: pd.DataFrame) -> Table:
    ranked = samples.assign(is_ok=samples["finding"] == "ok").sort_values(
        ["is_ok", "distance"], ascending=[True, False]
    )
    words = ranked[["condition", "block", "hidden_group", "finding"]].dropna(axis=1, how="all")
    numbers = ranked[["distance", "position", "position_on_discoveries"]].round(2) + 0.0
    shown = pd.concat([words, numbers], axis=1).head(_MOST_SAMPLES).reset_index()
    title = "Samples" if len(shown) == len(samples) else f"The {len(shown)} most unusual of {len(samples):,} samples"
    rows = [list(map(cell, row)) for row in shown.astype(object).itertuples(index=False)]
    return Table(title, list(shown), rows, 1 + words.shape[1])


def _methods(table: pd.DataFrame, summary: Mapping[str, Any]) -> tuple[str, list[str]]:
    opening = f"The samples were checked for outliers, swapped labels and batches with fdrplug {summary['version']}."
    if summary["scheme"] is None:
        return f"{opening} They were too few to measure the false discovery rate.", []
    in_r = [name for name in ("edgeR", "DESeq2") if name in table.index]
    text = (
        f"{opening} The false discovery rate at a target of {percent(summary['alpha'])} was measured on "
        f"{summary['parameters']['n_draws']:,} data sets with a known truth, made from the same samples (seed "
        f"{summary['seed']}). {summary['draws_description']} They were analysed with fdrplug's compare, with "
        "Clipper [1] and with a moderated t-test [2] followed by the Benjamini-Hochberg procedure [3]"
    )
    if in_r:
        text += f", and the first {table.loc[in_r, 'draws'].max():,} also with {' and '.join(in_r)}"
    return f"{text}.", ["clipper", "moderated-t", "bh"]
