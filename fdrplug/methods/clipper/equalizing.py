"""Making ordinary data nearly exchangeable under the null. Every step works in place, and is measured, not proved."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags, TwoGroups
from fdrplug._kernels import equalize
from fdrplug._stats.expression.counting import COUNT_GRID, poisson_log_moments
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.sampling import (
    ENOUGH_ROWS,
    fingerprints,
    reorder_columns,
    representative_rows,
    row_chunk,
)
from fdrplug._stats.expression.shrinkage import GroupFit, binned_means, fit_groups, interpolate, residual_prior
from fdrplug._stats.samples.suspects import rows_to_check
from fdrplug.methods.clipper.splits import canonical_order

_FEWEST_FEATURES = 50  # below this a mode or a variance ratio is mostly noise
_SHIFT_GATE = 0.5  # standard errors
_RIVAL_PEAK = 0.7
_COVERED, _BARELY_COVERED = 3.0, 0.1  # means of log2(count + 1)
_MARGIN = 1.1  # features differ in their variance ratio, and the highest ratios give the false discoveries
_ALIKE, _FEW_SAMPLES = 1 / 3, 6  # variances are alike up to a ratio of 2, at the information of 12 v 12 or less
_LOW_TAIL = 2.0


@dataclass(frozen=True)
class Layout:
    """A matrix's samples, which come block by block, and the rows on which shared estimates rest."""

    is_treatment: Flags
    blocks: Codes
    rows: Codes | slice

    @property
    def ends(self) -> Codes:
        return np.cumsum(np.bincount(self.blocks))

    def fit(self, values: Floats) -> GroupFit:
        return fit_groups(values, self.is_treatment, self.blocks)


@dataclass(frozen=True)
class Inflation:
    """By how much shuffling the samples understates the effect's variance, as a function of the feature's mean."""

    knots: Floats
    factors: Floats
    falls: Floats
    """The share to add for a fall on the noisier side; positive if that is the treatment's."""

    def stderr_factor(self, mean: Floats, effect: Floats) -> Floats:
        factors = np.maximum(interpolate(mean, self.knots, self.factors), 1)
        if self.falls.any():
            factors *= 1 + np.fmax(interpolate(mean, self.knots, self.falls) * -np.sign(effect), 0)
        return factors ** (_MARGIN / 2)


@dataclass(frozen=True)
class GroupNoise:
    """How the conditions' noise differs. `ratio` is the treatment's variance over the control's."""

    inflation: Inflation
    ratio: float
    stretch: Floats
    """What brings the control's residuals, and the treatment's, to one scale."""


def in_canonical_order(groups: TwoGroups) -> tuple[Codes, Layout, Codes]:
    """Reorder the columns of the values in place. Return their order, their layout, and a few rows to check."""
    row_hashes, column_hashes = fingerprints(groups.values)
    order, blocks = canonical_order(column_hashes, groups.is_treatment, groups.blocks)
    reorder_columns(groups.values, order)
    rows = slice(None) if len(row_hashes) <= ENOUGH_ROWS else representative_rows(row_hashes)
    return order, Layout(groups.is_treatment[order], blocks, rows), rows_to_check(row_hashes)


def normalize(values: Floats, scaling: Scaling, layout: Layout, *, equalized: bool) -> None:
    """Scale and log, keeping constant rows constant. For counts, `equalized` also evens out what depth leaves."""
    if scaling.method == "none":
        return
    transform = _depth_equalizer(values[layout.rows], scaling, layout) if equalized else scaling.apply

    def work(start: int, stop: int) -> None:
        part = values[start:stop]
        constant = fit_groups(part, layout.is_treatment).total == 0
        transform(part)
        part[constant] = 0 * part[constant] + fit_groups(part[constant], layout.is_treatment).mean[:, None]

    run_chunks(work, len(values), row_chunk(values) // 4 + 1)


def normalize_and_recentre(
    values: Floats, scaling: Scaling, layout: Layout, *, equalized: bool
) -> tuple[Scaling, float]:
    """Normalise, with size factors that leave no `common_shift`. Return them, and the shift that `scaling`'s left.

    The shift goes into the size factors because it cannot be subtracted: log(count + 1) shows less of it in low counts.
    """
    subset = values[layout.rows].copy()
    normalize(subset, scaling, replace(layout, rows=slice(None)), equalized=equalized)
    shift = common_shift(layout.fit(subset), of_counts=scaling.kind == "counts")
    if not shift and isinstance(layout.rows, slice):
        values[:] = subset
    else:
        sizes = scaling.size_factors * np.exp2(shift * (layout.is_treatment - layout.is_treatment.mean()))
        scaling = replace(scaling, size_factors=sizes)
        normalize(values, scaling, layout, equalized=equalized)
    return scaling, shift


def common_shift(fit: GroupFit, *, of_counts: bool = False, gate: float = _SHIFT_GATE) -> float:
    """Return the mode of the effects if it is over `gate` standard errors from zero, and else 0."""
    if (usable := fit.testable).sum() < _FEWEST_FEATURES:
        return 0.0
    variance = residual_prior(fit).moderate(fit.residual, fit.df, fit.mean)[usable] / fit.information[usable]
    effect, mean = fit.effect[usable], fit.mean[usable]
    if of_counts:  # low counts would pull the mode to zero, and hide it behind their standard errors
        enough = np.sort(mean)[-max(mean.size // 4, _FEWEST_FEATURES)]
        covered = mean >= max(min(_COVERED, enough), _BARELY_COVERED)
        if covered.sum() < _FEWEST_FEATURES:
            return 0.0
        shown = 1 - np.exp2(-mean[covered])  # the part of a log fold change that log(count + 1) keeps
        effect, variance = effect[covered] / shown, variance[covered] / shown**2
    mode = _mode(effect, variance)
    return mode if abs(mode) >= gate * np.sqrt(np.median(variance)) else 0.0


def group_noise(subset: Floats, layout: Layout, *, of_counts: bool = False) -> GroupNoise | None:
    """Compare the conditions' variances in these rows; None if they cannot be estimated."""
    from scipy.special import digamma

    spreads = np.zeros((3, 2, len(subset)))
    equalize.group_spreads(subset, layout.is_treatment.view(np.uint8), layout.ends, spreads)
    fit = layout.fit(subset)
    usable = fit.testable & (spreads[1] > 0).all(axis=0) & (spreads[0].sum(axis=0) > 1e-12 * fit.total)
    squares, df, shares = spreads.compress(usable, axis=2)
    variances = squares / df
    both_vary = (variances > 1e-12 * variances.sum(axis=0)).all(axis=0)
    if both_vary.sum() < _FEWEST_FEATURES:
        return None
    knots, treated_part = binned_means(fit.mean[usable], squares[1] / squares.sum(axis=0), 10)
    usual_df, usual_shares = df.mean(axis=1), (shares / shares.sum(axis=0)).mean(axis=1)
    ratios = _variance_ratios(treated_part, usual_df)
    pooled = (usual_df[0] + usual_df[1] * ratios) / usual_df.sum()
    factors = (usual_shares[0] + usual_shares[1] * ratios) / pooled
    # The logs of noisy counts lie low and have a long lower tail. The first matters more with many samples.
    deviations = np.sqrt(binned_means(fit.mean[usable], squares.sum(axis=0) / df.sum(axis=0), 10)[1]).clip(max=1)
    unlike, information = (ratios - 1) / (ratios + 1), float(np.median(fit.information[usable]))
    alike = _ALIKE / max(information / _FEW_SAMPLES, 1) ** 0.25 if usual_df.min() > 1.5 else 1  # one pair says little
    falls = of_counts * _LOW_TAIL * information**0.25 * deviations * (unlike - unlike.clip(-alike, alike))

    halves = np.arange(1, df.max() + 1) / 2
    log_bias = (digamma(halves) - np.log(halves))[df.compress(both_vary, axis=1).astype(np.int64) - 1]
    typical = np.exp((np.log(variances.compress(both_vary, axis=1)) - log_bias).mean(axis=1))
    stretch = np.sqrt(np.average(typical, weights=df.sum(axis=1)) / typical)
    return GroupNoise(Inflation(knots, factors, falls), float(typical[1] / typical[0]), stretch)


def equalize_variances(values: Floats, layout: Layout, noise: GroupNoise) -> None:
    """Shrink the effects if the smaller group is the noisier, and give both groups' residuals one scale."""

    def work(start: int, stop: int) -> None:
        part = layout.fit(values[start:stop])
        shift = np.where(
            part.testable, part.effect * (1 - 1 / noise.inflation.stderr_factor(part.mean, part.effect)), 0
        )
        equalize.rescale_groups(
            values[start:stop], layout.is_treatment.view(np.uint8), layout.ends, shift, noise.stretch
        )

    run_chunks(work, len(values), row_chunk(values))


def _depth_equalizer(subset: Floats, scaling: Scaling, layout: Layout) -> Callable[[Floats], Floats]:
    """Return a transform of counts whose Poisson bias and spread do not depend on depth. It is blind to the labels."""
    sizes, ends = scaling.size_factors, layout.ends
    bias, noise = poisson_log_moments(sizes)
    bias -= bias.mean(axis=1, keepdims=True)
    other_variance = _variance_beyond_counting(layout.fit(scaling.apply(subset.copy())), noise)

    def transform(counts: Floats) -> Floats:
        expected = np.empty((len(counts), len(ends)))
        equalize.expected_counts(counts, sizes, ends, expected)
        equalize.equalize_depth(scaling.apply(counts), expected, ends, COUNT_GRID, bias, noise, other_variance)
        return counts

    return transform


def _variance_ratios(treated_part: Floats, df: Floats) -> Floats:
    """Return the treatment's variance over the control's at which it has, on average, this part of the squares."""
    from scipy.special import betaincinv

    ratios = np.geomspace(1e-3, 1e3, 121)[:, None]
    equal = betaincinv(df[1] / 2, df[0] / 2, (np.arange(64) + 0.5) / 64)
    expected = (ratios * equal / (ratios * equal + 1 - equal)).mean(axis=1)
    return np.exp(np.interp(treated_part, expected, np.log(ratios[:, 0])))


def _variance_beyond_counting(fit: GroupFit, noise: Floats) -> float:
    """The typical variance that Poisson noise does not explain, among the better covered half of the features."""
    if not (varies := fit.total > 0).any():
        return 1.0
    upper = varies & (fit.mean >= np.median(fit.mean[varies]))
    count = np.maximum(np.exp2(np.minimum(fit.mean[upper], 100)) - 1, 1e-9)
    counting = np.interp(np.log(count), np.log(COUNT_GRID), noise.mean(axis=1)) * np.minimum(1, COUNT_GRID[-1] / count)
    return max(float(np.median(fit.total[upper] / fit.total_df[upper] - counting)), 1e-3)


def _mode(effects: Floats, variances: Floats) -> float:
    """Find the value that most effects lie within a standard error of, and climb from it to the density's peak.

    When most features change, both ways, theirs may be the highest peak: one nearly as high at zero is then taken.
    """
    reach = 1.25 * np.sqrt(variances)  # a box with the area of a Gaussian kernel
    starts, stops = np.sort(effects - reach), np.sort(effects + reach)
    ranked, tenth, precisions = np.sort(effects), effects.size // 10, 1 / variances

    def height(places: Floats | float) -> Floats:
        return np.asarray(starts.searchsorted(places, "right") - stops.searchsorted(places))

    def climb(place: float) -> float:
        for _ in range(10):
            weights = np.exp(-0.5 * np.minimum((effects - place) ** 2 * precisions, 200)) * precisions
            place = float((weights * effects).sum() / weights.sum())
        return place

    grid = np.linspace(ranked[tenth], ranked[-1 - tenth], 81)
    mode = climb(grid[np.argmax(height(grid))])
    if abs(mode) > 2 * (usual := np.median(reach)):
        near = climb(0.0)
        if abs(near) < usual and height(near) >= _RIVAL_PEAK * height(mode):
            return near
    return mode
