"""What Clipper tells its user about the design and the data."""

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, Parameter, Part
from fdrplug._design.groups import Flags
from fdrplug._design.kinds import RAW

FEW_SPLITS = 10
MEASURED_FDR = {"3 v 3": 0.06, "3 pairs": 0.07, "2 v 2": 0.10, "2 pairs": 0.18, "2 v 1": 0.02}
MEASURED_ON_PROTEINS = {"three species' proteins": 0.03, "UPS1 proteins, all pairs of amounts": 0.62}
"""Both are from benchmarks/calibrate_clipper.py; a test keeps them in step."""

_FEW_FEATURES = 50
_LOPSIDED, _FAR_DEEPER = 10, 3
_LARGE_SHIFT = 0.5  # log2; 40% of the genes rising up to fourfold give about 0.35


def no_other_split() -> InputError:
    return InputError(
        "The blocks leave no other way to split the samples. Add replicates, or leave the blocks out.",
        code="no-other-split",
    )


def few_splits_warning(n_splits: int, available: int, kind: str | None = None) -> list[Message]:
    """Warn where a batch effect coincides with the true split too often, with what was measured on this `kind`."""
    if n_splits > FEW_SPLITS:
        return []
    risk = "so chance differences between samples may be mistaken for a treatment effect."
    if available > n_splits:
        used = f"Only {n_splits} splits of the samples were used, {risk} Raise "
        return [Message(used, Parameter("n_permutations"), ".", code="few-permutations")]
    figures = ", ".join(f"{MEASURED_FDR[case]:.0%} with {case}" for case in ("3 v 3", "3 pairs", "2 v 2", "2 pairs"))
    on_reads = f"On RNA-seq replicates at alpha 5%, the measured FDR was about {figures}, much as for limma."
    best, worst = MEASURED_ON_PROTEINS.values()
    on_proteins = (
        f"On label-free proteomics with 3 v 3 at alpha 5%, the false share was {best:.0%} in one benchmark, but "
        f"{worst:.0%} in another, whose replicates were repeat injections that shifted together."
    )
    measured = {
        "counts": f"{on_reads} Other kinds of counts can be worse. More replicates mend this.",
        "intensities": f"{on_proteins} More replicates help, if each is prepared separately.",
        "logs": f"{on_reads} {on_proteins} More replicates help, if each is prepared separately.",
    }.get(kind or "", "More replicates mend this.")
    return [Message(f"These samples can be split in only {n_splits} ways, {risk} {measured}", code="few-splits")]


def three_samples_warning(kind: str) -> Message:
    """Warn of the smallest differential design."""
    measured = (
        f" On RNA-seq replicates at alpha 5%, the measured FDR was about {MEASURED_FDR['2 v 1']:.0%}, but hardly any "
        "change was found."
    )
    return Message(
        "With three samples, one condition has no replicate, so whatever is odd about that sample may be mistaken "
        f"for a treatment effect.{measured if kind == 'counts' else ''} More replicates mend this.",
        code="three-samples",
    )


def lone_sample_reason(reason: str) -> Message:
    """Add a way forward to the reason for an empty list."""
    return Message(
        f"{reason} One condition has a single sample, which leaves Clipper few splits to compare. Try ",
        Function("compare"),
        ", which can find changes in such a design.",
        code="lone-sample",
    )


def large_shift_warning(shift: float) -> list[Message]:
    """Warn if scaling and the mode disagree so much that neither may have found the unchanged features."""
    if abs(shift) < _LARGE_SHIFT:
        return []
    text = (
        "So many features differ that it is unclear which are unchanged, and the scaling may be wrong. If the table "
        "holds significant rows only, give every feature. If most really change, give size factors from spike-ins or "
        "known controls."
    )
    return [Message(text, code="large-shift")]


def damping_note(damping: float) -> list[Message]:
    """Say that the true split was damped enough to shorten the list."""
    if damping < 1.1:
        return []
    text = (
        "The conditions differ in a great many features. With so few samples a chance difference can look the same, "
        f"so the scores were divided by {damping**0.5:.2f}, which shortens the list."
    )
    return [Message(text, code="damped")]


def unscaled_warning(gap: float, kind: str, *, published: bool = False) -> Message:
    """Warn that samples which were taken as normalised may not be. `gap` is in log2, or in the units of log values."""
    remedy: list[Part] = ["set ", Parameter("normalize", "auto"), "."]
    if kind not in RAW:
        remedy = ["normalise the samples first, or give the raw values."]
    elif published:
        method = Parameter("normalize", "tmm" if kind == "counts" else "median-ratio")
        remedy = ["leave ", Parameter("published"), " off, or set ", method, "."]
    return Message(
        "The samples were not scaled, and the typical feature differs between them by up to "
        f"{f'{abs(gap):.2g}' if kind not in RAW else f'{2 ** abs(gap):.2f}-fold'}. If that comes from loading or "
        "depth, many discoveries are false: ",
        *remedy,
        code="unscaled",
    )


def unequal_depth_warning(ratio: float) -> Message:
    return _not_allowed_for(
        f"One condition is {ratio:.2g} times as deep as the other, so its scaled counts are less noisy.",
        "unequal-depth",
    )


def few_shallow_warning(size_factors: Floats, is_treatment: Flags) -> list[Message]:
    """Warn of a few shallow samples against many deep ones: evening out their variance leaves their longer tails."""
    few, many = sorted((size_factors[is_treatment], size_factors[~is_treatment]), key=len)
    if len(many) < _LOPSIDED * len(few) or (ratio := np.median(many) / np.median(few)) < _FAR_DEEPER:
        return []
    text = (
        f"The condition with {len(many):,} samples is {ratio:.2g} times as deep as the one with {len(few)}, whose low "
        "counts are too coarse to compare with so many. The error rate can be two or three times alpha, or more. Use "
    )
    return [Message(text, Function("compare"), ", which models the counts.", code="few-shallow-samples")]


def unequal_noise_warning() -> Message:
    return _not_allowed_for("One condition is clearly noisier than the other.", "unequal-noise")


def few_features_warning(n_tested: int, fewest: int = _FEW_FEATURES) -> list[Message]:
    """Warn when size factors and the variance prior rest on next to nothing."""
    if n_tested >= fewest:
        return []
    text = (
        f"There are very few features to test ({n_tested}), so the normalisation and the variances are unreliable. "
        "If they were picked from a larger table, the guarantee does not hold: give every feature."
    )
    return [Message(text, code="few-features")]


def untested_notes(constant: int, one_sided: int) -> list[Message]:
    """Say which features have no q-value."""
    reasons = [
        (constant, "all zero, constant or missing", "constant-features"),
        (one_sided, "seen in one condition only", "one-sided-features"),
    ]
    return [
        Message(f"{count:,} {'feature was' if count == 1 else 'features were'} {reason}, and not tested.", code=code)
        for count, reason, code in reasons
        if count
    ]


def count_one_sided(mean: Floats, effect: Floats) -> int:
    """Count the features that have values, but no block with one from each condition."""
    return int(np.count_nonzero(~np.isnan(mean) & np.isnan(effect)))


def _not_allowed_for(cause: str, code: str) -> Message:
    text = f"{cause} The published procedure does not allow for that, and its error rate can be far above alpha: leave "
    return Message(text, Parameter("published"), " off.", code=code)
