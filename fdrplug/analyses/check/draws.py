"""Data with a known truth, made from real replicates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes, Flags
from fdrplug._design.kinds import RAW
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.shrinkage import fit_groups, residual_prior
from fdrplug.methods.clipper.splits import count_splits, list_splits
from fdrplug.simulate._counts import draw_effects
from fdrplug.simulate._thin import thin

FEWEST_TO_SPLIT = 10
_LARGEST_GROUP = 50


@dataclass(frozen=True)
class Replicates:
    """Samples as the user gave them: `values` are features by samples, before any scaling."""

    values: Floats
    is_treatment: Flags
    blocks: Codes
    scaling: Scaling

    @cached_property
    def are_counts(self) -> bool:
        return self.scaling.kind == "counts" and not np.isnan(self.values).any()

    @property
    def given_sizes(self) -> Floats | None:
        return self.scaling.size_factors if self.scaling.method == "given" else None

    def logs(self) -> Floats:
        return replace(self.scaling, logged=self.scaling.kind in RAW, method="given").apply(self.values.copy())

    def regrouped(self, treated: Codes, untreated: Codes) -> "Replicates":
        columns = np.r_[treated, untreated]
        scaling = replace(self.scaling, size_factors=self.scaling.size_factors[columns])
        values = np.ascontiguousarray(self.values[:, columns])
        return Replicates(values, np.arange(columns.size) < treated.size, self.blocks[columns], scaling)

    def shifted(self, effects: Floats, rng: np.random.Generator) -> "Replicates":
        """Add a log2 fold change to each feature by lowering one group. Counts lose reads at random."""
        drops = np.minimum(effects[:, None] * np.where(self.is_treatment, 1, -1), 0)
        if self.are_counts:
            reads = rng.binomial(np.rint(self.values).astype(np.int64), np.exp2(drops))
            return replace(self, values=np.asarray(reads, np.float64))
        return replace(self, values=self.values * np.exp2(drops) if self.scaling.kind in RAW else self.values + drops)

    def planted(self, changed: float, fold_change: float, rng: np.random.Generator) -> tuple["Replicates", Flags]:
        """Change a share of the features, half up and half down, and say which. The treatment's samples are first."""
        if self.are_counts:
            groups = np.hsplit(self.values, [int(self.is_treatment.sum())])
            made = thin(*groups, changed=changed, fold_change=fold_change, seed=int(rng.integers(2**63)))
            return replace(self, values=np.hstack([made.treatment, made.control], dtype=np.float64)), made.truth
        effects = draw_effects(rng, len(self.values), changed, 0.5, np.log2(fold_change))
        return self.shifted(effects, rng), effects != 0


class SplitCondition:
    """Draws both groups from the replicates of one condition, so that nothing differs between them."""

    name = "split one condition"

    def __init__(self, source: Replicates, n_draws: int, rng: np.random.Generator) -> None:
        sides = [np.flatnonzero(source.is_treatment), np.flatnonzero(~source.is_treatment)]
        fewer, more = sorted(side.size for side in sides)
        small = min(fewer, more // 2, _LARGEST_GROUP)
        large = min(more - small, _LARGEST_GROUP)
        pools = sorted((side for side in sides if side.size >= small + large), key=min)
        self._source = source
        self.sizes = (small, large) if sides[0].size <= sides[1].size else (large, small)
        self._picks = [rng.permutation(pools[draw % len(pools)])[: small + large] for draw in range(n_draws)]
        self.n_splits = len(pools) * count_splits(np.arange(more) < small, np.zeros(more, np.int64))
        """How many different comparisons there are to draw from, at least."""
        keys = [frozenset(map(frozenset, np.split(pick, [self.sizes[0]]))) for pick in self._picks]
        self.split_of_draw = np.array([keys.index(key) for key in keys])

    def unchanged(self, draw: int, rng: np.random.Generator) -> Replicates:
        return self._source.regrouped(*np.split(self._picks[draw], [self.sizes[0]]))


class RemoveEffect:
    """Draws from all the samples, with the condition's effect removed and the labels shuffled within blocks.

    Setting each difference to zero would take a degree of freedom out of the noise, and every test would look too
    bold. So it is set to a difference that noise alone could have given, drawn afresh each time.
    """

    name = "remove the effect"

    def __init__(self, source: Replicates, n_draws: int, rng: np.random.Generator) -> None:
        fit = fit_groups(source.logs(), source.is_treatment, source.blocks)
        prior = residual_prior(fit)
        self._source, self._df = source, prior.df + np.maximum(fit.df, 0)
        self._effects = np.where(fit.testable, fit.effect, 0)
        information = np.where(fit.testable, fit.information, np.inf)
        self._stderr = np.nan_to_num(np.sqrt(prior.moderate(fit.residual, fit.df, fit.mean) / information))
        others = list_splits(source.is_treatment, source.blocks, most=n_draws + 1, seed=int(rng.integers(2**63)))[1:]
        self._splits = rng.permutation(others)
        self.sizes = (int(source.is_treatment.sum()), int((~source.is_treatment).sum()))
        self.n_splits = count_splits(source.is_treatment, source.blocks) - 1
        self.split_of_draw = np.arange(n_draws) % len(others)

    def unchanged(self, draw: int, rng: np.random.Generator) -> Replicates:
        levelled = self._source.shifted(self._stderr * rng.standard_t(self._df) - self._effects, rng)
        split = self._splits[self.split_of_draw[draw]]
        return levelled.regrouped(np.flatnonzero(split), np.flatnonzero(~split))


Scheme = SplitCondition | RemoveEffect


def choose_scheme(source: Replicates, n_draws: int, rng: np.random.Generator) -> Scheme | None:
    """Split one condition if it is large and has no blocks. None if the samples allow no other comparison."""
    treated = int(source.is_treatment.sum())
    if len(source.blocks) < 4 or count_splits(source.is_treatment, source.blocks) < 2:
        return None
    if not source.blocks.any() and max(treated, len(source.blocks) - treated) >= FEWEST_TO_SPLIT:
        return SplitCondition(source, n_draws, rng)
    return RemoveEffect(source, n_draws, rng)
