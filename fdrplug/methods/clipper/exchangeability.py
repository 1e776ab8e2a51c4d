"""Signs that an unchanged feature's samples differ between the conditions, in level, depth or noise."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.design import holds_both
from fdrplug._design.groups import Codes, Flags
from fdrplug._design.kinds import RAW
from fdrplug.methods.clipper.equalizing import Layout, group_noise

NOISIER = 1.2  # the effect's variance over what shuffling the samples shows
DEEPER = 1.5

_FAR_NOISIER = 2.5  # a ratio of variances
_FEWEST_FEATURES = 20
_LEAST_GAP = 0.4  # standard deviations of one value; raising a tenth of the features gives about 0.25
_TRIMMED = 0.25


def level_gap(values: Floats, kind: str, blocks: Codes) -> float:
    """Return how far apart the levels of a block's samples lie, in log2; 0 if that is small beside their noise."""
    logs = values if kind not in RAW else np.log2(np.where(values > 0, values, np.nan if kind != "counts" else 0) + 1)
    logs = logs[~np.isnan(logs).any(axis=1) & (logs != logs[:, :1]).any(axis=1)]
    if len(logs) < _FEWEST_FEATURES:
        return 0.0
    if kind == "counts":  # low counts show little of a difference in depth
        level = logs.mean(axis=1)
        logs = logs[level >= min(np.sort(level)[-max(len(logs) // 4, _FEWEST_FEATURES)], 3)]
    sizes, members = np.bincount(blocks), np.eye(blocks.max() + 1)[blocks]
    ranked = np.sort((logs - (logs @ members / sizes)[:, blocks]).T, axis=1)
    cut = int(_TRIMMED * len(logs))
    levels = ranked[:, cut : len(logs) - cut].mean(axis=1)
    shared = sizes[blocks] > 1
    spreads = (ranked[:, -1 - cut] - ranked[:, cut])[shared] / 1.349 / np.sqrt(1 - 1 / sizes[blocks][shared])
    gap = max(float(np.ptp(levels[blocks == block])) for block in range(len(sizes)))
    chance = (2 * np.sqrt(2 * np.log(len(blocks))) + 1) / np.sqrt(len(logs))
    return gap if gap > max(_LEAST_GAP, chance) * np.median(spreads) else 0.0


def depth_ratio(sizes: Floats, is_treatment: Flags, blocks: Codes) -> float:
    """Return how many times as deep as the other the deeper condition is, within blocks."""
    logs, both = np.log(sizes), np.flatnonzero(holds_both(blocks, is_treatment))
    gaps = [logs[own & is_treatment].mean() - logs[own & ~is_treatment].mean() for own in blocks == both[:, None]]
    return float(np.exp(abs(np.mean(gaps))))


def noise_differs(logs: Floats, is_treatment: Flags, blocks: Codes, *, two_sided: bool) -> bool:
    """Say whether one condition is so much noisier that the true split is favoured.

    That is soon so if it is the smaller one. Equal groups bear more, and a one-sided contrast of them any amount.
    """
    is_balanced = np.array_equal(2 * np.bincount(blocks, is_treatment), np.bincount(blocks))
    if is_balanced and not two_sided:
        return False
    order = np.argsort(blocks, kind="stable")
    noise = group_noise(logs.take(order, axis=1), Layout(is_treatment[order], blocks[order], slice(None)))
    if noise is None:
        return False
    inflation = float(noise.inflation.factors.mean())
    return inflation > NOISIER or (inflation > 1 / NOISIER and max(noise.ratio, 1 / noise.ratio) > _FAR_NOISIER)
