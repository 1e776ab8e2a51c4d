"""The permutations of the published procedure: h of the other splits, drawn without replacement."""

import itertools
import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import contrast

Codes = NDArray[np.intp]

_KEY_RANGE = 1 << 22


def is_balanced(blocks: Codes, m: int) -> bool:
    """Say whether every block holds as many treated samples as controls. The first `m` samples are the treated."""
    return np.array_equal(np.sort(blocks[:m]), np.sort(blocks[m:]))


def count_other_splits(blocks: Codes, m: int, *, two_sided: bool) -> int:
    """Count the splits within blocks other than the true one. If `two_sided`, mirror images count once."""
    total = math.prod(math.comb(int((blocks == b).sum()), int((blocks[:m] == b).sum())) for b in np.unique(blocks))
    return total // (2 if two_sided and is_balanced(blocks, m) else 1) - 1


def draw_splits(x: Floats, y: Floats, blocks: Codes, h: int, *, two_sided: bool, seed: int) -> NDArray[np.int32]:
    """Return `h` splits, each as the columns of [x | y] that play the treatment.

    They are drawn from an order of the samples that their values set, so that the same samples are drawn however the
    table is arranged and, if `two_sided`, whichever condition is called the treatment.
    """
    m = x.shape[1]
    available = count_other_splits(blocks, m, two_sided=two_sided)
    order = _canonical_order(x, y) if h < available else np.arange(blocks.size)
    treated = order < m
    # The condition of the first sample leads, which makes the draw blind to the conditions' names.
    leading = treated == treated[0] if two_sided else treated
    ordered = blocks[order]
    members = [np.flatnonzero(ordered == block) for block in dict.fromkeys(ordered.tolist())]
    mirrored = two_sided and is_balanced(blocks, m)
    rng = np.random.default_rng(seed)
    if available <= 2 * h:
        others = _every_other_split(leading, members, mirrored)
        drawn = others[rng.permutation(available)[:h]]
    else:
        drawn = _distinct_shuffles(leading, members, mirrored, h, rng)
    as_treated = drawn if leading[0] == treated[0] else ~drawn
    return np.sort(order[np.nonzero(as_treated)[1]].reshape(h, m), axis=1).astype(np.int32)


def _canonical_order(x: Floats, y: Floats) -> Codes:
    keys = np.sum(run_chunks(partial(contrast.column_keys, x, y), len(x), 1 << 16), axis=0)
    # The remainder, unlike the sum, says nothing of a sample's depth or noise.
    return np.lexsort((keys, keys % _KEY_RANGE))


def _every_other_split(true: NDArray[np.bool_], members: list[Codes], mirrored: bool) -> NDArray[np.bool_]:
    choices = [itertools.combinations(block.tolist(), int(true[block].sum())) for block in members]
    chosen = np.array([list(itertools.chain(*parts)) for parts in itertools.product(*choices)])
    splits = np.zeros((len(chosen), true.size), dtype=bool)
    np.put_along_axis(splits, chosen, True, axis=1)
    return splits[(splits != true).any(axis=1) & (splits[:, 0] | (not mirrored))]


def _distinct_shuffles(
    true: NDArray[np.bool_], members: list[Codes], mirrored: bool, h: int, rng: np.random.Generator
) -> NDArray[np.bool_]:
    found = {true.tobytes(): true}
    while len(found) <= h:
        batch = np.tile(true, (h + 8, 1))
        for block in members:
            batch[:, block] = rng.permuted(batch[:, block], axis=1)
        if mirrored:
            batch = batch == batch[:, :1]
        found.update((split.tobytes(), split) for split in batch)
    return np.array(list(found.values())[1 : h + 1])
