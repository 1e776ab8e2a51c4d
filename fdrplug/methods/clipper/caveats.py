"""What the many-splits default tells its user about the design and the data."""

import numpy as np

from fdrplug._core.inputs import Floats

FEW_SPLITS = 10
MEASURED_FDR = {"3 v 3": 0.06, "3 pairs": 0.07, "2 v 2": 0.10, "2 pairs": 0.18, "2 v 1": 0.02}
"""From benchmarks/calibrate_clipper.py; a test keeps the two in step."""

_FEW_FEATURES = 50
_LARGE_SHIFT = 0.5  # log2; 40% of the genes rising up to fourfold give about 0.35


def few_splits_warning(n_splits: int, available: int = 0) -> list[str]:
    """Warn of designs in which a batch effect coincides with the true split too often."""
    if n_splits > FEW_SPLITS:
        return []
    cause, cure = f"These samples can be split in only {n_splits} ways", "More replicates mend this."
    if available > n_splits:
        cause, cure = f"Only {n_splits} splits of the samples were used", "Raise n_permutations."
    figures = ", ".join(f"{MEASURED_FDR[case]:.0%} with {case}" for case in ("3 v 3", "3 pairs", "2 v 2", "2 pairs"))
    return [
        f"{cause}, so chance differences between samples can pass for the condition's. On RNA-seq replicates at "
        f"alpha 5%, the measured FDR was about {figures}, much as for limma. {cure}"
    ]


def three_samples_warning() -> str:
    """Warn of the smallest differential design."""
    return (
        "With three samples, one condition has no replicate, so whatever is odd about that sample passes for the "
        "condition's effect. On RNA-seq replicates at alpha 5%, the measured FDR was about "
        f"{MEASURED_FDR['2 v 1']:.0%}, but hardly any change was found. More replicates mend this."
    )


def large_shift_warning(shift: float) -> list[str]:
    """Warn if scaling and the mode disagree so much that neither may have found the unchanged features."""
    if abs(shift) < _LARGE_SHIFT:
        return []
    return [
        "So many features differ that it is unclear which are unchanged, and the scaling may be wrong. If the table "
        "holds significant rows only, give every feature. If most really change, give size factors from spike-ins or "
        "known controls."
    ]


def damping_note(damping: float) -> list[str]:
    """Say that the true split was damped enough to shorten the list."""
    if damping < 1.1:
        return []
    return [
        "The conditions differ in a great many features. With so few samples a chance difference can look the same, "
        f"so the scores were divided by {damping**0.5:.2f}, which shortens the list."
    ]


def unscaled_warning(shift: float) -> str:
    """Warn that samples which were taken as normalised may not be."""
    return (
        f"The samples were not scaled, and the typical feature differs by {shift:.2g} between the conditions. If that "
        "comes from loading or depth, many discoveries are false: normalise the samples first, or give the raw values."
    )


def few_features_warning(n_tested: int) -> list[str]:
    """Warn when size factors and the variance prior rest on next to nothing."""
    if n_tested >= _FEW_FEATURES:
        return []
    return [
        f"There are very few features to test ({n_tested}), so the normalisation and the variances are unreliable. "
        "If they were picked from a larger table, the guarantee does not hold: give every feature."
    ]


def untested_notes(constant: int, one_sided: int) -> list[str]:
    """Say which features have no q-value."""
    reasons = {"all zero, constant or missing": constant, "seen in one condition only": one_sided}
    return [
        f"{count:,} {'feature was' if count == 1 else 'features were'} {reason}, and not tested."
        for reason, count in reasons.items()
        if count
    ]


def count_one_sided(mean: Floats, effect: Floats) -> int:
    """Count the features that have values, but no block with one from each condition."""
    return int(np.count_nonzero(~np.isnan(mean) & np.isnan(effect)))
