"""What `compare` tells its user about the design and the data."""

import numpy as np

from fdrplug._core.messages import Message
from fdrplug.methods.compare.prepare import FEWEST_READS, Prepared
from fdrplug.methods.compare.question import Question

_FEW_DF = 4


def design_warnings(data: Prepared, question: Question, names: list[str]) -> list[Message]:
    """Warn of designs in which chance differences between samples line up with what is tested too often."""
    warnings, df = [], data.design.df
    if df <= _FEW_DF:
        text = (
            f"The design leaves only {df} degree{'s' * (df > 1)} of freedom to judge the noise by, so chance "
            "differences between samples may be mistaken for an effect. With so few RNA-seq replicates, the "
            "FDR can be twice alpha or more, as limma's can. More replicates mend this."
        )
        warnings.append(Message(text, code="few-replicates"))
    alone = (data.design.spare < 1e-8) & ((question.tested**2).sum(axis=1) > 1e-8)
    if alone.any():
        named = ", ".join(repr(names[sample]) for sample in np.sort(data.samples[alone]))
        text = (
            f"The test rests on {named} without a replicate. Whatever is odd about such a sample may be mistaken for "
            "an effect."
        )
        warnings.append(Message(text, code="no-replicate"))
    return warnings


def untested_notes(data: Prepared, n_tested: int) -> list[Message]:
    """Say which features have no q-value."""
    reasons = {
        "constant-features": ("all zero, constant or missing", len(data.mean) - len(data.rows) - data.n_sparse),
        "sparse-features": (f"too sparse to be found, with under {FEWEST_READS} reads in all", data.n_sparse),
        "one-sided-features": ("missing from too many samples to estimate the effect", len(data.rows) - n_tested),
    }
    return [
        Message(f"{count:,} {'feature was' if count == 1 else 'features were'} {reason}, and not tested.", code=code)
        for code, (reason, count) in reasons.items()
        if count
    ]


def recentring_notes(shift: float) -> list[Message]:
    text = (
        f"The most common log2 fold change was {shift:.2g}, as when many features move one way or the samples were "
        "loaded unequally. It was moved to 0."
    )
    return [Message(text, code="recentred")] if shift else []
