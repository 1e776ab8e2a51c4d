"""What the many-splits default tells its user about the design and the data."""

import numpy as np

from fdrplug._core.inputs import Floats

FEW_SPLITS = 10
_FEW_FEATURES = 50


def few_splits_warning(n_splits: int) -> list[str]:
    """Warn of designs in which a batch effect can coincide with the true split too often."""
    if n_splits > FEW_SPLITS:
        return []
    return [
        f"These samples can be split in only {n_splits} ways, so chance differences between samples cannot be told "
        "from the condition's. On real replicates at alpha 5%, the measured FDR was 6% with 3 against 3, and 11% with "
        "2 against 2 or 3 pairs, as for limma. More replicates mend this."
    ]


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
