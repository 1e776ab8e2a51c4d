"""The moderated t of every split of every feature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import splits as kernel
from fdrplug._stats.expression.shrinkage import GroupFit, VariancePrior, fit_groups
from fdrplug.methods.clipper.top_ranks import TopRanks

# Low counts come in a few patterns, such as 1, 1 against 0, 0, and all features of one pattern win or lose together.
# So no split wins by a difference of fewer standard errors of counting noise than this.
_BEYOND_COUNTING = 2.0
_TILE = 16
_CELLS_IN_CACHE = 1 << 16


@dataclass(frozen=True)
class SplitScores:
    """Prepared values, whose columns come block by block, and what it takes to score their splits on demand."""

    values: Floats
    blocks: Codes
    splits: Flags
    """Splits by samples, the true one first."""
    prior: VariancePrior
    """Estimated without the labels, so that it favours no split."""
    damping: Floats | None = None
    """What each split's squared t is divided by when it wins a feature. Only where one split wins."""

    def top_ranks(self) -> TopRanks:
        """Find each feature's top splits. The scores are absolute moderated t's."""
        ranks = TopRanks.empty(len(self.values), len(self.splits))
        explain = self._explained_squares(self.splits)

        def work(start: int, stop: int) -> None:
            fit = fit_groups(self.values[start:stop], self.splits[0], self.blocks)
            slack = np.where(fit.total > 0, 1e-12 * fit.total, np.inf)
            has_gaps = fit.total_df < len(self.blocks) - self.blocks.max() - 1
            damped = np.ones((stop - start, 1))
            for rows, explained in explain(start, stop):
                local = slice(rows.start - start, rows.stop - start)
                ranks.fill(rows, explained, slack[local])
                ranks.share_ties(rows, explained, slack[local], has_gaps[local])
                if self.damping is not None:
                    damped[local, 0] = self.damping.take(explained.argmax(axis=1))
            if self.prior.floor is not None:
                ranks.require(slice(start, stop), _BEYOND_COUNTING**2 * self.prior.floor.at(fit.mean))
            # Within a feature the t rises with the explained squares, so only the top ranks need converting.
            terms = self._variance_terms(fit)
            ranks.top[start:stop] = np.sqrt(_squared_t(ranks.top[start:stop], *terms) / damped)
            own = 1.0 if self.damping is None else self.damping[0]
            ranks.score[start:stop] = np.sqrt(_squared_t(ranks.score[start:stop, None], *terms)[:, 0] / own)

        run_chunks(work, len(self.values), self._chunk(len(self.splits)), label="Scoring splits")
        return ranks

    def squared_t(self, which: slice = slice(None)) -> Floats:
        """Return splits by features. With missing values, each t is brought to the degrees of freedom `df`."""
        splits = self.splits[which]
        out, explain = np.empty((len(splits), len(self.values))), self._explained_squares(splits)

        def work(start: int, stop: int) -> None:
            fit = fit_groups(self.values[start:stop], self.splits[0], self.blocks)
            total, prior_squares, least, df = self._variance_terms(fit)
            for rows, explained in explain(start, stop):
                local = slice(rows.start - start, rows.stop - start)
                kernel.squared_t_by_split(
                    explained, total[local], prior_squares[local], least[local], df[local], out, rows.start
                )
            short = np.flatnonzero((df > 0) & (df < self.df - 0.5))
            tails = df[short] * np.log1p(out[:, start + short] / df[short])
            out[:, start + short] = self.df * np.expm1(tails / self.df)

        run_chunks(work, len(self.values), self._chunk(len(splits)))
        return out

    @property
    def df(self) -> float:
        """The degrees of freedom of a feature without missing values, the prior's included."""
        return self.prior.df + len(self.blocks) - int(self.blocks.max()) - 2

    def _variance_terms(self, fit: GroupFit) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each feature's total squares, the prior's, the least that a split may leave of both, and their df.

        A feature that does not vary gets 0 degrees of freedom, and so a t of 0.
        """
        df = np.where(fit.total > 0, self.prior.df + np.maximum(fit.total_df - 1, 0), 0)
        least = squares = np.nan_to_num(self.prior.df * self.prior.variance(fit.mean), nan=1.0)
        if self.prior.floor is not None:
            least = np.fmax(squares, df * self.prior.floor.at(fit.mean))
        return fit.total, squares, least, df

    def _explained_squares(self, splits: Flags) -> Callable[[int, int], Iterator[tuple[slice, Floats]]]:
        """Return a function that yields batches of a range of rows, with the squares that each split explains."""
        members = np.zeros((splits.shape[1], _padded(len(splits))))
        members[:, : len(splits)] = splits.T
        sizes, treated = np.bincount(self.blocks), np.bincount(self.blocks, weights=splits[0])
        ends, information = np.cumsum(sizes), float((treated * (sizes - treated) / sizes).sum())

        step = _padded(max(1, _CELLS_IN_CACHE // members.shape[1]))

        def explain(start: int, stop: int) -> Iterator[tuple[slice, Floats]]:
            out = np.empty((step, members.shape[1]))  # reused: fresh pages cost more than the sums
            for first in range(start, stop, step):
                rows = slice(first, min(first + step, stop))
                kernel.between_squares(self.values[rows], members, ends, information, out)
                yield rows, out[: rows.stop - first]

        return explain

    def _chunk(self, n_splits: int) -> int:
        return _padded(min(1 << 15, (1 << 25) // (n_splits * (len(self.blocks) + 20)) + 1))


def _squared_t(explained: Floats, total: Floats, prior_squares: Floats, least: Floats, df: Floats) -> Floats:
    return explained / np.maximum(total[:, None] - explained + prior_squares[:, None], least[:, None]) * df[:, None]


def _padded(size: int) -> int:
    return -(-size // _TILE) * _TILE
