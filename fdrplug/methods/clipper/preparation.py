"""Which steps make the samples exchangeable, and what they leave for the result to report."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.threads import run_chunks
from fdrplug._design.kinds import RAW
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.sampling import row_chunk
from fdrplug.methods.clipper import caveats, equalizing
from fdrplug.methods.clipper.equalizing import Inflation, Layout
from fdrplug.methods.clipper.exchangeability import NOISIER, level_gap

_STEPS = {
    "even depth": "What unequal depth leaves in the logs of low counts was evened out.",
    "recentre": "The samples were rescaled so that the most common fold change was 1.",
    "even variances": "The two conditions' variances were equalised.",
}


@dataclass
class Preparation:
    """Which steps ran, in the words and entries of the summary."""

    scaling: Scaling
    """As it was used, after any recentring."""
    steps: list[str] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    estimates: dict[str, float] = field(default_factory=dict)
    inflation: Inflation | None = None

    def methods(self) -> list[str]:
        return [*self.scaling.methods(), *(_STEPS[step] for step in self.steps)]

    def summary(self) -> dict[str, Any]:
        return {"preparation": self.steps, **self.estimates}

    def restore_effects(self, columns: dict[str, Any]) -> None:
        """Report the fold change as it was before it was discounted, and widen its standard error to match."""
        if (inflation := self.inflation) is None:
            return

        def work(start: int, stop: int) -> None:
            factor = inflation.stderr_factor(columns["mean"][start:stop], columns["log2_fold_change"][start:stop])
            factor[np.isnan(columns["stat"][start:stop])] = 1
            columns["log2_fold_change"][start:stop] *= factor
            columns["stderr"][start:stop] *= factor

        run_chunks(work, len(columns["mean"]), row_chunk(columns["mean"][:, None]))


def prepare(values: Floats, scaling: Scaling, layout: Layout, few_rows: Floats) -> Preparation:
    """Normalise `values` in place, and run the steps that apply. `few_rows` are some of their rows, as they came."""
    done, are_counts = Preparation(scaling), scaling.kind == "counts" and scaling.logged and scaling.method != "log"
    shift = 0.0
    if scaling.method in ("tmm", "median-ratio"):
        done.scaling, shift = equalizing.normalize_and_recentre(values, scaling, layout, equalized=are_counts)
    else:
        equalizing.normalize(values, scaling, layout, equalized=are_counts)
    if scaling.method in ("none", "log"):
        if scaling.kind not in RAW:
            gap = equalizing.common_shift(layout.fit(values[layout.rows]))
        else:
            gap = level_gap(few_rows, scaling.kind, layout.blocks)
        done.warnings += [caveats.unscaled_warning(gap, scaling.kind)] if gap else []
        if scaling.kind == "counts" and (depths := np.nansum(few_rows, axis=0)).all():
            done.warnings += caveats.few_shallow_warning(depths, layout.is_treatment)
    if are_counts:
        done.steps.append("even depth")
        done.warnings += caveats.few_shallow_warning(done.scaling.size_factors, layout.is_treatment)
    if shift:
        done.steps.append("recentre")
        done.estimates["recentring_shift"] = shift
        done.warnings += caveats.large_shift_warning(shift)
        text = (
            f"Scaling left the most common log2 fold change at {shift:.2g}, as when many features move one way or "
            "one condition has fewer reads. It was moved to 0."
        )
        done.notes.append(Message(text, code="recentred"))
    if noise := equalizing.group_noise(values[layout.rows], layout, of_counts=are_counts):
        equalizing.equalize_variances(values, layout, noise)
        done.steps.append("even variances")
        done.inflation, done.estimates["variance_ratio"] = noise.inflation, noise.ratio
        if noise.inflation.factors.max() > NOISIER:
            text = "The condition with fewer samples is the noisier, so its differences were discounted."
            done.notes.append(Message(text, code="noise-discounted"))
    return done
