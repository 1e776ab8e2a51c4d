"""Listing the ways to split the samples into two groups of the true sizes, within blocks."""

from itertools import combinations
from math import comb, prod

import numpy as np
from numpy.typing import NDArray

from fdrplug._design.design import holds_both
from fdrplug._design.groups import Codes, Flags

_MOST_SPLITS = 1000
_MOST_SPLITS_ON_LARGE_DATA = 200
_LARGE_FEATURES, _LARGE_CELLS = 500_000, 50_000_000


def usual_split_count(n_features: int, n_samples: int) -> int:
    """Return how many splits to use when the design has more."""
    is_large = n_features > _LARGE_FEATURES or n_features * n_samples > _LARGE_CELLS
    return _MOST_SPLITS_ON_LARGE_DATA if is_large else _MOST_SPLITS


def count_splits(is_treatment: Flags, blocks: Codes) -> int:
    """Count the distinct splits, the true one included. A split and its mirror image count once."""
    sizes, treated = np.bincount(blocks), np.bincount(blocks[is_treatment], minlength=blocks.max() + 1)
    return prod(map(comb, sizes.tolist(), treated.tolist())) // (2 if _has_mirrors(is_treatment, blocks) else 1)


def list_splits(is_treatment: Flags, blocks: Codes | None = None, *, most: int = _MOST_SPLITS, seed: int = 0) -> Flags:
    """Return splits by samples, the true split first: all of them, or `most` drawn without replacement.

    Draws depend on the order of the samples and of the block codes: see `canonical_order`. They do not depend on
    which condition is called the treatment.
    """
    blocks = np.zeros(len(is_treatment), np.int64) if blocks is None else blocks
    free = holds_both(blocks, is_treatment)
    groups = [np.flatnonzero(blocks == block) for block in np.flatnonzero(free)]
    first, mirrored = groups[0][0], _has_mirrors(is_treatment, blocks)
    marked, rng = is_treatment == is_treatment[first], np.random.default_rng(seed)

    def distinct(splits: Flags) -> Flags:
        keys = np.packbits((splits == splits[:, [first]] if mirrored else splits) & free[blocks], axis=1)
        rows = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").reshape(-1)
        return splits[np.sort(np.unique(rows, return_index=True)[1])]

    if count_splits(is_treatment, blocks) <= 2 * most:
        splits = distinct(np.vstack([marked, _every_split(marked, groups)]))
        if len(splits) > most:
            splits = splits[np.r_[0, 1 + rng.permutation(len(splits) - 1)[: most - 1]]]
    else:
        splits = marked[None]
        while len(splits) < most:
            drawn = np.tile(marked, (most, 1))
            for group in groups:
                drawn[:, group] = rng.permuted(drawn[:, group], axis=1)
            splits = distinct(np.vstack([splits, drawn]))[:most]
    return np.asarray(splits == is_treatment[first])


def canonical_order(keys: NDArray[np.uint64], is_treatment: Flags, blocks: Codes) -> tuple[Codes, Codes]:
    """Order the samples block by block by their `keys` (hashes of their data). Return it, and their new block codes."""
    by_key = np.lexsort((is_treatment, keys))
    first_seen = np.unique(blocks[by_key], return_index=True)[1]
    renumbered = np.argsort(np.argsort(first_seen))[blocks]
    order = by_key[np.argsort(renumbered[by_key], kind="stable")]
    return order, renumbered[order]


def _has_mirrors(is_treatment: Flags, blocks: Codes) -> bool:
    balanced = 2 * np.bincount(blocks, weights=is_treatment) == np.bincount(blocks)
    return bool(balanced[holds_both(blocks, is_treatment)].all())


def _every_split(marked: Flags, groups: list[Codes]) -> Flags:
    splits = marked[None]
    for group in groups:
        minority = 2 * marked[group].sum() <= len(group)
        picks = np.array(list(combinations(range(len(group)), int((marked[group] == minority).sum()))))
        choices = np.full((len(picks), len(group)), not minority)
        np.put_along_axis(choices, picks, minority, axis=1)
        splits = np.repeat(splits, len(choices), axis=0)
        splits[:, group] = np.tile(choices, (len(splits) // len(choices), 1))
    return splits
