"""From winning scores and labels to a Result."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import percent
from fdrplug._core.result import Result, make_result
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug.methods.tdc import diagnostics
from fdrplug.methods.tdc.contest import Labels
from fdrplug.methods.tdc.record import CompetitionRecord, Settings

_METHODS = {
    "fdr": "Target-decoy competition",
    "stepdown": "Target-decoy competition with FDP-SD",
    "uniform": "Target-decoy competition with the uniform band",
    "standardized": "Target-decoy competition with the standardized band",
    "kr": "Target-decoy competition with the Katsevich-Ramdas band",
}


def procedure_for(error_rate: str, fdp_method: str) -> str:
    """Name the procedure that the two options ask for."""
    if error_rate == "fdr" and fdp_method != "stepdown":
        raise InputError(
            Parameter("fdp_method", fdp_method),
            " applies only with ",
            Parameter("error_rate", "fdp"),
            ". Set that too.",
            code="option-of-another-method",
        )
    return "fdr" if error_rate == "fdr" else fdp_method


def guarantee(settings: Settings, family: str = "target wins") -> str:
    """Word the promise about a list of `family`."""
    if settings.procedure == "fdr":
        promise = f"The false discovery rate among the reported {family} is at most {{alpha}}"
    else:
        promise = (
            f"With {percent(settings.confidence)} confidence, at most {{alpha}} of the reported {family} are false"
        )
    chances = "is as likely to lose to its decoy as to win"
    if (settings.c, settings.lam) != (0.5, 0.5):
        chances = f"wins with chance {settings.c:.3g} and loses with chance {1 - settings.lam:.3g}"
    return f"{promise}, proved if a false target {chances}, independently of the winning scores and of other targets."


def select_winners(
    scores: Floats,
    labels: Labels,
    settings: Settings,
    *,
    index: pd.Index | None = None,
    untested: Any = None,
    warnings: Iterable[Message] = (),
    doubts: Iterable[Message] | None = None,
    notes: Iterable[Message] = (),
    summary: Mapping[str, Any] | None = None,
) -> Result:
    """Run the procedure. The result takes over `scores`: higher is better, and NaN needs the label 0.

    Rows without a score, and those that `untested` indexes, get no q-value. `doubts` about the decoys, if given,
    stand in for those that these scores would raise.
    """
    is_target = labels > 0
    target_rows = np.flatnonzero(is_target)
    targets, decoys = scores[target_rows], scores.compress(labels < 0)
    decoys.sort()
    qvalues = np.ones(scores.size)
    qvalues[target_rows] = seqstep_qvalues(targets, decoys, odds=settings.odds)
    qvalues[np.isnan(scores)] = np.nan
    if untested is not None:
        qvalues[untested] = np.nan
    targets.sort()
    record = CompetitionRecord(scores, labels, targets, decoys, settings)
    found, about_list = record.select(qvalues)
    if doubts is None:
        doubts = diagnostics.doubts_about(targets, decoys, settings.odds, settings.higher_is_better)
    factor = "" if settings.odds == 1 else f" * {1 / settings.odds:.4g}"
    shown = scores if settings.higher_is_better else -scores
    return make_result(
        _METHODS[settings.procedure],
        {"score": shown, "is_target": is_target, "qvalue": qvalues, "discovery": found},
        index=index,
        alpha=settings.alpha,
        guarantee=guarantee(settings),
        record=record,
        warnings=[*warnings, *doubts],
        notes=notes,
        summary={
            "error_rate": "fdr" if settings.procedure == "fdr" else "fdp",
            "fdr_estimate": f"(decoys + 1) / targets{factor}",
            "score_direction": "higher is better" if settings.higher_is_better else "lower is better",
            "c": settings.c,
            "lambda": settings.lam,
            "n_target_wins": targets.size,
            "n_decoy_wins": decoys.size,
            **about_list,
            **(summary or {}),
        },
    )
