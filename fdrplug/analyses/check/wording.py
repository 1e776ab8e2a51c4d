"""What a check found, in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fdrplug._core.messages import Message
from fdrplug._core.record import percent
from fdrplug.analyses.check.draws import Scheme, SplitCondition
from fdrplug.analyses.check.estimates import FEWEST_SPLITS, HOLDS, TOO_FEW, TOO_HIGH
from fdrplug.analyses.check.trials import CLIPPER, COMPARE, SCENARIOS


def with_interval(row: "pd.Series[Any]", name: str) -> str:
    """Write a figure as ``4.1% (2.9 to 5.5)``."""
    if pd.isna(row[name]):
        return ""
    return f"{row[name]:.1%} ({100 * row[f'{name}_low']:.1f} to {100 * row[f'{name}_high']:.1f})"


def finding(table: pd.DataFrame, scheme: Scheme | None, alpha: float) -> str:
    """State the outcome, in a sentence for each of our methods."""
    if scheme is None:
        return "There are too few replicates to tell whether the FDR holds: nothing could be measured."
    endings = {HOLDS: ": in line with alpha on these samples", TOO_HIGH: ": too high on these samples", TOO_FEW: ""}
    sentences = [
        f"{method}'s measured FDR is {with_interval(row, 'fdr')} at alpha {percent(alpha)}"
        f"{endings.get(row['verdict'], ': the interval is too wide to say whether it holds')}."
        for method, row in _ours(table)
    ]
    rough = "There are too few replicates to tell whether the FDR holds. As a rough guide, "
    return rough * (scheme.n_splits < FEWEST_SPLITS) + " And ".join(sentences)


def fdr_warnings(table: pd.DataFrame, scheme: Scheme | None) -> list[Message]:
    """Warn if nothing can be told, or if one of our lists cannot be trusted."""
    if scheme is None or scheme.n_splits < FEWEST_SPLITS:
        ways = "no other way" if scheme is None else f"only {scheme.n_splits} other way{'s' * (scheme.n_splits > 1)}"
        text = (
            f"There are too few replicates to tell whether the FDR holds: the samples can be compared in {ways}. "
            "A design of 3 against 4, or of 5 pairs, would be enough."
        )
        return [Message(text, code="too-few-to-check")]
    advice = "is above alpha. Look for a batch to give as a block, or use a lower alpha."
    return [
        Message(f"{method}'s measured FDR, {with_interval(row, 'fdr')}, {advice}", code="measured-fdr-high")
        for method, row in _ours(table)
        if row["verdict"] == TOO_HIGH
    ]


def _ours(table: pd.DataFrame) -> list[tuple[str, "pd.Series[Any]"]]:
    return [(method, table.loc[[(method, SCENARIOS[0])]].iloc[0]) for method in (CLIPPER, COMPARE)]


def scheme_text(scheme: Scheme, are_counts: bool, changed: float, fold_change: float) -> str:
    """Say how the draws were made."""
    sizes = f"{scheme.sizes[0]} against {scheme.sizes[1]}"
    made = (
        f"split replicates of one condition at random, {sizes} (the real comparison is larger, and has more power)"
        if isinstance(scheme, SplitCondition)
        else f"removed the condition's effect and shuffled the labels, {sizes}, within any blocks"
    )
    how = "by binomial thinning" if are_counts else "by shifting their values"
    return f"Each draw {made}. Then {percent(changed)} of the features were changed {fold_change:g}-fold {how}."


def statements(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return what a reader must know beside the finding, each with a label."""
    return [
        *([("Draws", summary["draws_description"])] if summary["scheme"] else []),
        *([("Samples", "None looks suspect.")] if summary["samples_look_sound"] else []),
        *(("Warning", text) for text in summary["warnings"]),
        *(("Note", text) for text in summary["notes"]),
    ]


def figures(table: pd.DataFrame) -> pd.DataFrame:
    """Return the measurements as text, a row for each method."""
    changed, unchanged = (table.xs(scenario, level="scenario") for scenario in SCENARIOS)
    rows = [
        {
            "method": method,
            "verdict": row["verdict"],
            "draws": f"{row['draws']:,}",
            "FDR": with_interval(row, "fdr"),
            "power": with_interval(row, "power"),
            "nothing changed": f"{null['discoveries']:,.1f} calls; any in {null['any_discovery']:.0%}",
        }
        for (method, row), (_, null) in zip(changed.iterrows(), unchanged.iterrows(), strict=True)
        if row["draws"]
    ]
    return pd.DataFrame(rows)
