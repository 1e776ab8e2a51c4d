"""Distances between samples, given a design. Everything follows from the samples' inner products."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes, Flags

_TINY = 1e-9
_MOST_MISSING = 0.2


def inner_products(logs: Floats) -> tuple[Floats, int]:
    """Return the samples' mean inner products over the higher half of the features, and how many those are."""
    gaps = np.isnan(logs)
    if gaps.any():
        logs = logs[gaps.mean(axis=1) <= _MOST_MISSING]
        logs = np.where(np.isnan(logs), np.nanmean(logs, axis=1, keepdims=True), logs)
    means = np.einsum("ij->i", logs) / logs.shape[1]
    if means.size:
        middle = np.partition(means, means.size // 2)[means.size // 2]
        higher = means >= middle - _TINY * abs(middle)  # low values are mostly counting noise
        logs = logs[higher] - means[higher, None]
    return logs.T @ logs / max(len(logs), 1), len(logs)


@dataclass(frozen=True)
class Geometry:
    """Samples under a model of block means and one difference between the sides."""

    products: Floats
    side: Flags
    fixed: Floats
    """The projection that takes out what is not in question: the blocks, and the samples that are set aside."""

    @classmethod
    def of(cls, products: Floats, side: Flags, blocks: Codes | Floats) -> "Geometry":
        if blocks.ndim == 2:
            return cls(products, side, np.eye(len(side)) - blocks @ np.linalg.pinv(blocks, _TINY))
        same = blocks[:, None] == blocks
        return cls(products, side, np.eye(len(side)) - same / same.sum(axis=0))

    def without(self, sample: int) -> "Geometry":
        """Set a sample aside."""
        return replace(self, fixed=_taken_out(self.fixed, self.fixed[sample], self.fixed[sample, sample]))

    def relabelled(self, side: Flags) -> "Geometry":
        return replace(self, side=side)

    def beyond_sides(self, side: Flags) -> "Geometry":
        """Take the present sides as given, and ask about others."""
        return Geometry(self.products, side, self.residual_maker)

    @cached_property
    def contrast(self) -> Floats:
        return self.fixed @ self.side

    @cached_property
    def information(self) -> float:
        """The difference between the sides has a sample's variance over this."""
        return float(self.contrast @ self.contrast)

    @cached_property
    def residual_maker(self) -> Floats:
        return _taken_out(self.fixed, self.contrast, self.information)

    @cached_property
    def df(self) -> int:
        return round(self.residual_maker.trace())

    @cached_property
    def present(self) -> Flags:
        """Which samples have any other to be compared with."""
        return self.fixed.diagonal() > _TINY

    @cached_property
    def explained(self) -> float:
        """The sum of squares between the sides."""
        return float(self.contrast @ self.products @ self.contrast) / max(self.information, _TINY)

    @cached_property
    def variances(self) -> Floats:
        """Each sample's squared distance from what the others predict, as a variance; NaN if they predict nothing."""
        maker = self.residual_maker
        return _ratio(np.einsum("ij,ij->i", maker @ self.products, maker), maker.diagonal())

    @cached_property
    def noise(self) -> float:
        """The residual variance."""
        return max(float(np.vdot(self.residual_maker, self.products)), 0) / max(self.df, 1)

    @property
    def separation(self) -> float:
        """The squared distance between the sides, less what noise gives, in residual variances."""
        return (self.explained / max(self.noise, _TINY * self.explained, 1e-300) - 1) / max(self.information, _TINY)

    @property
    def gap(self) -> float:
        """The distance between the sides, in standard deviations of the samples along the line that joins them."""
        along = self.products @ self.contrast
        spread = (max(float(along @ self.residual_maker @ along), 0) / max(self.df, 1)) ** 0.5
        return float(self.explained / max(spread, _TINY * self.explained, 1e-300))

    @cached_property
    def positions(self) -> Floats:
        """Where each sample lies on the line from its side (0) to the other (1), as the other samples draw it."""
        maker, weights = self.residual_maker, self.contrast / max(self.information, _TINY)
        surprises = _ratio(maker, maker.diagonal()[:, None])
        differences = weights - weights[:, None] * surprises
        reach = differences @ self.products
        along = _ratio(np.einsum("ij,ij->i", reach, surprises), np.einsum("ij,ij->i", reach, differences), 0)
        return np.where(self.side, -along, along)

    def settled(self, fewest: int = 2) -> "Geometry":
        """Move samples across one by one while that explains more, keeping `fewest` on each side."""
        within, side = self.fixed @ self.products @ self.fixed, self.side.copy()
        for _ in range(len(side)):
            steps, pull, contrast = 1 - 2.0 * side, within @ side, self.fixed @ side
            squares, information = float(pull @ side), float(contrast @ side)
            after = _ratio(
                squares + 2 * steps * pull + within.diagonal(),
                information + 2 * steps * contrast + self.fixed.diagonal(),
            )
            marked = np.count_nonzero(side & self.present)
            movable = self.present & (np.where(side, marked, np.count_nonzero(self.present) - marked) > fewest)
            best = int(np.argmax(gains := np.where(movable & (after > 0), after, 0)))
            if gains[best] <= (1 + _TINY) * squares / max(information, _TINY):
                break
            side[best] ^= True
        return self if np.array_equal(side, self.side) else self.relabelled(side)

    def leading_direction(self) -> tuple[float, Floats]:
        """Return the largest sum of squares that any contrast takes from the residuals, and that contrast."""
        squares, directions = np.linalg.eigh(self.residual_maker @ self.products @ self.residual_maker)
        return float(squares[-1]), directions[:, -1]


def _taken_out(projection: Floats, direction: Floats, length: float) -> Floats:
    return projection - direction[:, None] * (direction / length) if length > _TINY else projection


def _ratio(above: Floats, below: Floats, least: float = _TINY) -> Floats:
    return above / np.where(below > least, below, np.nan)
