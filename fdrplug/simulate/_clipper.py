"""The simulations of the Clipper paper (Ge et al. 2021, supplementary section S4)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Option, Seed
from fdrplug.simulate._arguments import checked

_Count = Annotated[int, Option("Count", at_least=1)]
_Share = Annotated[float, Option("Share", at_least=0, at_most=1)]

_OUTLIER_SHARE = 0.1
_OUTLIER_TAIL = 0.01


@dataclass(frozen=True)
class ClipperData:
    """Features by replicates for each condition; whether each feature changes; and which way (1, -1 or 0)."""

    treatment: Floats
    control: Floats
    truth: NDArray[np.bool_]
    direction: NDArray[np.int8]


@checked
def clipper(
    distribution: Annotated[Literal["gaussian", "poisson", "negative-binomial"], Option("Distribution")] = "gaussian",
    *,
    analysis: Annotated[Literal["differential", "enrichment"], Option("Analysis")] = "differential",
    n_features: _Count = 10_000,
    n_treatment: _Count = 3,
    n_control: _Count = 3,
    background: Annotated[Literal["heterogeneous", "homogeneous"], Option("Background")] = "heterogeneous",
    changed: _Share = 0.1,
    outliers: Annotated[bool, Option("Outliers")] = False,
    seed: Seed = 0,
) -> ClipperData:
    """Simulate one data set of the Clipper paper.

    Parameters
    ----------
    distribution
        Of a measurement around its mean. The Gaussian has variance 1, the negative binomial twice its mean.
    analysis
        With ``"enrichment"`` the share `changed` goes up; with ``"differential"`` as many again go down.
    background
        Whether the controls' means differ between features.
    outliers
        Whether a tenth of the measurements come from the top 1% of their distribution.

    Notes
    -----
    As in the paper, a changed feature's mean is drawn without regard to its control's, so a few change by little, or
    the other way. `truth` follows the means that were drawn: for enrichment, it marks those that are really higher.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.clipper("gaussian", n_features=1000, n_control=2)
    >>> data.treatment.shape, data.control.shape, int(data.truth.sum())
    ((1000, 3), (1000, 2), 200)
    """
    two_sided = analysis == "differential"
    if two_sided and changed > 0.5:
        raise InputError(
            Parameter("changed"),
            f" is the share that goes each way, so it must be at most 0.5, not {changed}.",
            code="out-of-range",
        )
    rng = np.random.default_rng(seed)
    base, up, down = _centres(distribution, two_sided, n_treatment + n_control)
    control = np.full(n_features, base)
    if background == "heterogeneous":
        control = rng.normal(control, 2) if distribution == "gaussian" else _draw(distribution, control, rng)
    treatment, count = control.copy(), int(round(changed * n_features, 6))
    rows = rng.permutation(n_features)
    treatment[rows[:count]] = _draw(distribution, np.full(count, up), rng)
    if two_sided:
        treatment[rows[count : 2 * count]] = _draw(distribution, np.full(count, down), rng)
    direction = np.sign(treatment - control).astype(np.int8)
    return ClipperData(
        _measure(distribution, treatment, n_treatment, outliers, rng),
        _measure(distribution, control, n_control, outliers, rng),
        direction != 0 if two_sided else direction > 0,
        direction,
    )


def _centres(distribution: str, two_sided: bool, samples: int) -> tuple[float, float, float]:
    """Return where the means of controls, raised features and lowered features are centred."""
    if distribution == "gaussian":
        return 0.0, 5.0, -5.0
    if distribution == "poisson":
        return 20.0, 60.0 if two_sided and samples == 3 else 40.0, 5.0
    return (30.0, 70.0, 7.0) if two_sided else (20.0, 45.0, 7.0)


def _draw(distribution: str, means: Floats, rng: np.random.Generator) -> Floats:
    if distribution == "gaussian":
        return rng.normal(means, 1)
    return rng.poisson(means if distribution == "poisson" else rng.gamma(means)).astype(np.float64)


def _measure(distribution: str, means: Floats, replicates: int, outliers: bool, rng: np.random.Generator) -> Floats:
    means = np.repeat(means[:, None], replicates, axis=1)
    values = _draw(distribution, means, rng)
    if outliers:
        where = rng.random(means.shape) < _OUTLIER_SHARE
        values[where] = _upper_quantiles(distribution, means[where], _OUTLIER_TAIL * (1 - rng.random(where.sum())))
    return values


def _upper_quantiles(distribution: str, means: Floats, tails: Floats) -> Floats:
    from scipy import stats

    if distribution == "gaussian":
        return np.asarray(stats.norm.isf(tails, means))
    values = np.zeros(means.size)
    for mean in np.unique(means[means > 0]):
        law = stats.poisson(mean) if distribution == "poisson" else stats.nbinom(mean, 0.5)
        survival = law.sf(np.arange(4 * mean + 100))
        values[means == mean] = np.searchsorted(-survival, -tails[means == mean])
    return values
