"""A competition whose summary also bounds its list and counts its entrapment matches, at every level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import Summary, percent
from fdrplug.methods.tdc import CompetitionRecord
from fdrplug.methods.tdc.diagnostics import chance_of_targets

FAMILIES = {"psm": "peptide-spectrum matches", "peptide": "peptides", "protein": "protein groups"}

_UNLIKELY = 0.025


@dataclass(frozen=True, eq=False)
class PsmRecord(CompetitionRecord):
    """`entrapped` marks the targets that are known to be false, if the database held any."""

    entrapped: NDArray[np.bool_] | None = None
    level: str = "psm"

    @property
    def tested(self) -> str:  # type: ignore[override]
        return f"competing {FAMILIES[self.level]}"

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        sure, most = percent(self.settings.confidence), percent(summary["fdp_bound"])
        bound = f"With {sure} confidence, at most {most} of the list is false [[bands]]."
        is_news = self.settings.procedure == "fdr" and summary["n_discoveries"] > 0
        return [*super().methods(summary, alone=alone), *[bound] * is_news]

    def select(self, qvalues: Floats) -> tuple[NDArray[np.bool_], dict[str, Any]]:
        found, summary = super().select(qvalues)
        confidence = self.settings.confidence
        summary |= {"fdp_bound": self.bound(found, True, confidence), "fdp_bound_confidence": confidence}
        if self.entrapped is not None:
            summary["n_entrapment_discoveries"] = np.count_nonzero(found & self.entrapped)
        return found, summary


def entrapment_warnings(summary: Summary, odds: float) -> list[Message]:
    """Warn if the known false targets alone are more than chance would put above this list's share of decoys."""
    caught, size, alpha = summary.get("n_entrapment_discoveries", 0), summary["n_discoveries"], summary["alpha"]
    if caught <= alpha * size or chance_of_targets(caught, alpha * size * odds, odds) > _UNLIKELY:
        return []
    warning = (
        f"{caught:,} of the {size:,} discoveries at {percent(alpha)} are entrapment targets, known to be false "
        f"({percent(caught / size)}). That is more than chance explains: the decoys understate the error rate."
    )
    single = (
        " A group needs only one good peptide. To weigh their number too, use ",
        Parameter("rescore", True),
        "; or keep the groups with two or more in the column n_identified_peptides.",
    )
    is_by_best_peptide = summary["level"] == "protein" and not summary["rescored"]
    return [Message(warning, *single * is_by_best_peptide, code="entrapment-excess")]


def list_notes(summary: Summary) -> list[Message]:
    """Put the bound and the entrapment count into words."""
    if not (size := summary["n_discoveries"]):
        return []
    bound, confidence = summary["fdp_bound"], percent(summary["fdp_bound_confidence"])
    most = f"at most {round(bound * size):,} of these {size:,} discoveries ({percent(bound)})"
    notes: list[Message] = [Message(f"FDP bound: with {confidence} confidence, {most} are false.", code="fdp-bound")]
    if (caught := summary.get("n_entrapment_discoveries")) is not None:
        counted = f"Entrapment targets, known to be false, on the list: {caught:,} ({percent(caught / size)})."
        notes.append(Message(counted, code="entrapment-count"))
    return notes
