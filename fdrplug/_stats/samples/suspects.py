"""Suspect samples: outliers, duplicates, swapped labels, a hidden batch, and blocks that follow the condition.

The limits were set on clean yeast replicates, whose noise is far from independent across genes.
"""

from dataclasses import dataclass, field

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.plot_data import SuspectNames
from fdrplug._design.groups import Codes, Flags
from fdrplug._stats.samples.geometry import Geometry, inner_products

OUTLYING = 2.3  # times the typical distance
FEWEST_FEATURES = 100
FEWEST_DF = 2
MOST_SAMPLES = 1000

_QUICK_ROWS = 2000
_FEWEST_ALIKE = 10  # features in which two samples agree before they count as copies
_HASH_RANGE = 2.0**53
_CROSSED = 0.6  # a position past this may be a swap, so the sample stays in the search for one
_FAIRLY_CLEAR = 0.7
_LEAST_EFFICIENCY = 0.5


@dataclass(frozen=True)
class Suspects:
    """What was found. Arrays have an entry per sample; if the data are too few to look, they are NaN or empty."""

    distance: Floats
    """From what the other samples predict, over the typical such distance."""
    position: Floats
    outliers: list[list[int]] = field(default_factory=list)
    """Each is one sample, or two that only have each other to be compared with."""
    duplicates: list[list[int]] = field(default_factory=list)
    swapped: list[int] = field(default_factory=list)
    hidden: Flags | None = None
    """One side of a split that separates the samples better than the conditions do."""

    @property
    def looked(self) -> bool:
        return not np.isnan(self.distance).all()

    def warnings(self, names: list[str]) -> list[Message]:
        """Word the findings."""

        def named(samples: list[int] | Codes) -> SuspectNames:
            return SuspectNames.of(names[sample] for sample in samples)

        found = [
            Message(
                *("Samples ", named(group)),
                " hold the same values. Copies are not replicates, and make the noise look smaller than it is: "
                "keep one.",
                code="copied-samples",
            )
            for group in self.duplicates[:3]
        ]
        if self.swapped:
            found.append(
                Message(
                    named(self.swapped),
                    f" {'looks' if len(self.swapped) == 1 else 'look'} like the other condition. "
                    "Check for a swapped label; if the labels are right, a hidden batch may group the samples this "
                    "way.",
                    code="swapped-label",
                )
            )
        if self.hidden is not None:
            first, second = sorted([named(np.flatnonzero(self.hidden)), named(np.flatnonzero(~self.hidden))])
            found.append(
                Message(
                    f"Another split separates the samples better than the conditions do: {first} against {second}. "
                    "If that is a hidden batch, give it as a block; otherwise check the labels.",
                    code="hidden-batch",
                )
            )
        if self.outliers:
            worst_first = sorted(self.outliers, key=lambda group: -self.distance[group[0]])
            each = [
                f"{' or '.join(sorted(repr(names[i]) for i in group))} ({self.distance[group[0]]:,.1f} times)"
                for group in worst_first[:12]
            ]
            more = f" and {len(worst_first) - len(each):,} more" if len(worst_first) > len(each) else ""
            found.append(
                Message(
                    f"{'An outlier lies' if len(worst_first) == 1 else 'Outliers lie'} much further from the other "
                    "replicates than is typical: ",
                    SuspectNames.of((names[i] for group in self.outliers for i in group), ", ".join(each) + more),
                    ". Check the quality, and leave out what failed.",
                    code="outlier",
                )
            )
        return found


def rows_to_check(row_hashes: Floats) -> Codes:
    """Pick up to 2,000 distinct rows, those with the lowest hashes, so that the order of the rows does not matter."""
    rows = np.flatnonzero(row_hashes < _HASH_RANGE * 5 * _QUICK_ROWS / len(row_hashes))  # most may be rows of zeros
    rows = rows[np.argsort(row_hashes[rows])]
    return rows[np.diff(row_hashes[rows], prepend=-1) > 0][:_QUICK_ROWS]


def find_suspects(logs: Floats, is_treatment: Flags, blocks: Codes | Floats, *, only_copies: bool = False) -> Suspects:
    """Look over normalised log values, features by samples. `blocks` may be a matrix of all that is adjusted for."""
    products, n_features = inner_products(logs)
    duplicates = _duplicates(products) if n_features >= _FEWEST_ALIKE and products.trace() > 0 else []
    unlooked = Suspects(np.full(len(blocks), np.nan), np.full(len(blocks), np.nan), duplicates=duplicates)
    if only_copies or 2 * n_features < FEWEST_FEATURES or not products.trace() > 0:
        return unlooked
    stated = Geometry.of(products, is_treatment, blocks)
    if stated.df < FEWEST_DF:
        return unlooked
    for group in duplicates:
        for copy in group[1:]:
            stated = stated.without(copy)
    outliers, distance = _outliers(stated)
    if not is_treatment.any():
        return Suspects(distance, unlooked.position, outliers, duplicates)
    rival, trimmed = _rival(stated, n_features) or _outliers_moved(stated, outliers, n_features), stated
    if rival is None and (aside := [group[0] for group in outliers if not stated.positions[group[0]] > _CROSSED]):
        for sample in aside:
            trimmed = trimmed.without(sample)
        rival = _rival(trimmed, n_features)
    if rival is None:
        return Suspects(distance, stated.positions, outliers, duplicates)
    moved = _moved(rival, trimmed, n_features)
    mended = stated.relabelled(is_treatment ^ moved) if moved.any() else stated.beyond_sides(rival.side)
    outliers, distance = _outliers(mended)
    swapped, hidden = np.flatnonzero(moved).tolist(), None if moved.any() else rival.side
    return Suspects(distance, stated.positions, outliers, duplicates, swapped, hidden)


def confounding_warning(is_treatment: Flags, blocks: Codes) -> list[Message]:
    """Warn if the blocks take up half or more of what the samples can tell of the condition."""
    sizes, treated = np.bincount(blocks), np.bincount(blocks, weights=is_treatment)
    efficiency = (treated * (1 - treated / sizes)).sum() / (treated.sum() * (1 - is_treatment.mean()))
    if efficiency > _LEAST_EFFICIENCY:
        return []
    return [
        Message(
            f"The blocks are largely confounded with the condition: comparing within them keeps {efficiency:.0%} of "
            "the information, so the result rests on few samples. Keep the blocks, and spread both conditions over "
            "new ones.",
            code="blocks-largely-confounded",
        )
    ]


def _duplicates(products: Floats) -> list[list[int]]:
    lengths = products.diagonal()
    same = lengths[:, None] + lengths - 2 * products <= 1e-12 * lengths.mean()
    firsts = np.flatnonzero((same.sum(axis=1) > 1) & (same.argmax(axis=1) == np.arange(len(same))))
    return [np.flatnonzero(same[first]).tolist() for first in firsts]


def _outliers(samples: Geometry) -> tuple[list[list[int]], Floats]:
    """Set the farthest sample aside, and judge it by the rest; go on while it is an outlier."""
    found, distance = [], np.full(len(samples.side), np.nan)
    for _ in range(max(1, len(distance) // 4)):
        if samples.df < FEWEST_DF:
            break
        worst = int(np.argmax(np.nan_to_num(samples.variances / _typical(samples))))
        rest = samples.without(worst)
        ratio = np.sqrt(max(samples.variances[worst], 0) / _typical(rest)[worst])
        if not ratio > OUTLYING + 3.5 / samples.df:
            break
        group = np.flatnonzero(np.isnan(rest.variances) & ~np.isnan(samples.variances))
        distance[group], samples = ratio, rest
        found.append(group.tolist())
    return found, np.where(np.isnan(distance), np.sqrt(np.abs(samples.variances) / _typical(samples)), distance)


def _typical(samples: Geometry) -> Floats:
    """Return each sample's yardstick: the median variance of its side or, if that is larger, of all the samples."""

    def median(chosen: Floats) -> float:
        ranked = sorted(value for value in chosen.tolist() if value >= 0)  # quicker than NumPy on so few
        return (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2 if ranked else 0.0

    variances, side = samples.variances, samples.side
    least = max(median(variances), 1e-12 * samples.products.trace())
    return np.where(side, max(median(variances[side]), least), max(median(variances[~side]), least))


def _rival(stated: Geometry, n_features: int) -> Geometry | None:
    """Return a clear split that explains more than the stated one: near it, or else across it."""
    if (near := stated.settled()) is not stated and _is_clear(near, n_features):
        return near
    squares, direction = stated.leading_direction()
    if squares <= stated.explained:
        return None
    across = stated.beyond_sides(direction > 0).settled()
    return across if across.explained > stated.explained and _is_clear(across, n_features) else None


def _outliers_moved(stated: Geometry, outliers: list[list[int]], n_features: int) -> Geometry | None:
    """Return the split in which only outliers change sides, if it is fairly clear: they are suspect either way."""
    if not outliers:
        return None
    near = stated.settled()
    moved = set(np.flatnonzero(near.side != stated.side).tolist())
    are_outliers = bool(moved) and moved <= {sample for group in outliers for sample in group}
    return near if are_outliers and _is_clear(near, n_features, _FAIRLY_CLEAR) else None


def _is_clear(split: Geometry, n_features: int, share_of_gap: float = 1.0) -> bool:
    """Whether the sides are two distinct clusters. Cutting a continuous spread in two leaves no such gap."""
    fewest = min(np.count_nonzero(split.present & split.side), np.count_nonzero(split.present & ~split.side))
    return bool(
        fewest >= 2
        and split.df >= 1
        and split.separation >= max(0.4, 10 / np.sqrt(n_features))
        and split.gap >= share_of_gap * (7 + 15 / split.df + 60 / split.df**2)
        and (split.positions[split.present] <= 0.5).all()  # NaN if one sample alone makes the split
    )


def _moved(rival: Geometry, stated: Geometry, n_features: int) -> Flags:
    """Mark the few samples whose labels would give the rival; none if it is better read as a batch."""
    differs, count = (rival.side != stated.side) & stated.present, np.count_nonzero(stated.present)
    if 2 * differs.sum() > count:
        differs = ~differs & stated.present
    are_few = differs.sum() <= max(2, count // 5) and 2 * differs.sum() < count
    both_matter = _is_clear(stated.relabelled(rival.side).beyond_sides(stated.side), n_features)
    return differs & (are_few and not both_matter)
