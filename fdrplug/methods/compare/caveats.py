"""What `compare` tells its user about the design and the data."""

import numpy as np

from fdrplug._core.messages import Function, Message, Parameter
from fdrplug.methods.compare.answer import Answer
from fdrplug.methods.compare.drift import shift_of_most
from fdrplug.methods.compare.prepare import FEWEST_READS, Prepared
from fdrplug.methods.compare.question import Question

_FEW_DF = 4
_NOT_ALL_CHANCE = 0.25
_SHIFTS_IN_THRESHOLD = 6  # such shifts have long tails; chosen on UPS1, see benchmarks/calibrate_intensities.py
_DISCORD_WORTH_A_NOTE = 1.1


def design_warnings(data: Prepared, question: Question, names: list[str]) -> list[Message]:
    """Warn of designs in which chance differences between samples line up with what is tested too often."""
    warnings, df = [], data.design.df
    if df <= _FEW_DF:
        text = (
            f"The design leaves only {df} degree{'s' * (df > 1)} of freedom to judge the noise by, so chance "
            "differences between samples may be mistaken for an effect. With so few replicates, the "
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


def general_shift_warning(data: Prepared, question: Question, found: Answer) -> list[Message]:
    """Warn if most intensities shift by more than their noise, and name a threshold that such shifts stay under."""
    if data.are_counts or found.widespread < _NOT_ALL_CHANCE or "stderr" not in found.columns:
        return []
    stats = np.concatenate([own.effects[:, 0] / np.sqrt(own.excess * own.plain.posterior) for own in found.evidence])
    df = float(np.median(found.evidence[-1].plain.total_df))
    if not (shift := shift_of_most(stats, found.columns["stderr"], df)):
        return []
    if question.threshold >= (enough := min(np.ceil(4 * _SHIFTS_IN_THRESHOLD * shift) / 4, 1.0)):
        return []
    text = (
        f"Most features shift by more than their noise, typically by {shift:.2g} in log2. Repeat injections or "
        "technical replicates are so precise that a drift between groups of runs does that, and most of the list may "
        "then be false. To find the changes that stand out, use "
    )
    remedy = Parameter("lfc_threshold", float(enough)), ", or ", Function("iteb"), "."
    return [Message(text, *remedy, code="general-shift")]


def untested_notes(data: Prepared, found: Answer) -> list[Message]:
    """Say which features have no q-value."""
    untested = np.isnan(found.columns["qvalue"])
    n_gappy = int(np.count_nonzero(untested[data.rows]))
    reasons = {
        "constant-features": ("all zero, constant or missing", int(untested.sum()) - n_gappy - data.n_sparse),
        "sparse-features": (f"too sparse to be found, with under {FEWEST_READS} reads in all", data.n_sparse),
        "one-sided-features": ("missing from too many samples to estimate the effect", n_gappy),
    }
    return [
        Message(f"{count:,} {'feature was' if count == 1 else 'features were'} {reason}, and not tested.", code=code)
        for code, (reason, count) in reasons.items()
        if count
    ]


def step_notes(question: Question, found: Answer) -> list[Message]:
    """Tell of the steps that only some data need."""
    notes = []
    if question.drift is not None:
        step = "A trend of the fold changes with intensity was removed."
        text = f"The most common log2 fold change moved by {np.ptp(question.drift, axis=0).max():.2g} with intensity."
        notes.append(Message(text, " That trend was removed.", code="drift-removed", methods=step))
    if question.discord >= _DISCORD_WORTH_A_NOTE:
        step = "Variances were raised for the disagreement between the features of a group."
        text = (
            "The features of a group disagree about the effect more than replicates do, so variances were raised "
            f"{question.discord:.2g}-fold."
        )
        notes.append(Message(text, code="features-disagree", methods=step))
    if any(each.bias is not None for each in found.evidence):
        step = "Effects were discounted by as much as unequal dispersion alone moves the mean of the log counts."
        text = (
            "Noise differs with what is tested, and noisy samples have lower log counts at the same mean count. "
            "So a feature that is lower in the noisier samples needed a larger change to be listed."
        )
        notes.append(Message(text, code="log-bias-discounted", methods=step))
    if "evidence" in found.columns:
        step = (
            "Missing values were not imputed: each feature's pattern of gaps competed with random patterns, and it "
            "was ranked by that or by its observed values, whichever was stronger."
        )
        text = (
            "A feature that is missing far more often on one side counts as lower there. The column evidence says "
            "'gaps' where that decided, and one that a side never shows has no fold change."
        )
        notes.append(Message(text, code="gaps-as-evidence", methods=step))
    return notes


def recentring_notes(shift: float) -> list[Message]:
    text = (
        f"The most common log2 fold change was {shift:.2g}, as when many features move one way or the samples were "
        "loaded unequally. It was moved to 0."
    )
    return [Message(text, code="recentred")] if shift else []
