"""The sweep's designs and kinds of data, for the methods that take replicates."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

DESIGNS = {  # each block's numbers of treatment and control samples
    "2 v 2": [(2, 2)],
    "2 pairs": [(1, 1)] * 2,
    "3 v 3": [(3, 3)],
    "3 v 30": [(3, 30)],
    "200 v 3": [(200, 3)],
    "unequal blocks": [(1, 3), (4, 2), (2, 1)],
}
REMEDY_DESIGNS = {"6 v 6": [(6, 6)], "6 pairs": [(1, 1)] * 6, "12 v 12": [(12, 12)], "30 v 300": [(30, 300)]}
"""What "more replicates", "equal groups" and "more cells" lead to."""
DATA = ("sparse", "overdispersed", "heavy-tailed", "unequal depth", "unequal noise", "missing values", "50 features")
LOGS = ("heavy-tailed", "unequal noise", "missing values")
IN_COUNTS = {"heavy-tailed counts": LOGS[0], "unequal dispersion": LOGS[1], "zeros for missing counts": LOGS[2]}
"""The same faults in counts."""
COUNT_CASES = list(product(("3 v 3", "3 v 30", "unequal blocks", "12 v 12"), IN_COUNTS))
ALL_FEATURES = "500 features"
"""The table from which 50 were picked."""
_FEATURES = 500


@dataclass(frozen=True)
class Replicates:
    """`blocks` has the treatment's samples first. The arrays are shared between callers, and read-only."""

    treatment: np.ndarray
    control: np.ndarray
    blocks: list[int] | None
    change: np.ndarray

    @property
    def truth(self) -> np.ndarray:
        return self.change != 0


@lru_cache(maxsize=400)
def draw(design: str, data: str, changed: float, seed: int, n_features: int = _FEATURES) -> Replicates:
    """Simulate counts, or log values where the data are `LOGS`.

    Changes are 3- to 8-fold, either way. The smaller group, or the treatment, is the shallow or the noisy one.
    """
    are_logs, data = data in LOGS, IN_COUNTS.get(data, data)
    rng, layout = np.random.default_rng([seed, (*DATA, ALL_FEATURES).index(data)]), (DESIGNS | REMEDY_DESIGNS)[design]
    sizes = np.array(layout)
    blocks = np.concatenate([np.repeat(np.arange(len(layout)), side) for side in sizes.T])
    is_treatment = np.arange(blocks.size) < sizes[:, 0].sum()
    is_smaller = is_treatment if is_treatment.mean() <= 0.5 else ~is_treatment
    n = 50 if data == "50 features" else n_features
    change = np.where(np.arange(n) < round(changed * n), rng.choice([-1, 1], n) * rng.uniform(np.log2(3), 3, n), 0)
    shifts = change[:, None] * is_treatment + (
        rng.normal(0, 0.4, (n, len(layout)))[:, blocks] if len(layout) > 1 else 0
    )
    values = (_logs if are_logs else _counts)(rng, data, shifts, is_smaller)
    treatment, control = values[:, is_treatment], values[:, ~is_treatment]
    treatment.flags.writeable = control.flags.writeable = False
    return Replicates(treatment, control, blocks.tolist() if len(layout) > 1 else None, change)


def _logs(rng: np.random.Generator, data: str, shifts: np.ndarray, is_smaller: np.ndarray) -> np.ndarray:
    noise = rng.standard_t(3, shifts.shape) if data == "heavy-tailed" else rng.normal(size=shifts.shape)
    noise *= 0.25 * np.sqrt(6 / rng.chisquare(6, (len(shifts), 1)))
    if data == "unequal noise":
        noise[:, is_smaller] *= 2
    values = rng.normal(22, 2, (len(shifts), 1)) + shifts + noise
    if data == "missing values":  # some at random, and more of the faint ones
        values[rng.random(values.shape) < 0.05 + 0.5 / (1 + np.exp(values - 19.5))] = np.nan
    return values


def _counts(rng: np.random.Generator, data: str, shifts: np.ndarray, is_smaller: np.ndarray) -> np.ndarray:
    level = (
        rng.lognormal(-0.7, 1.3, (len(shifts), 1)) if data == "sparse" else rng.lognormal(3.5, 1.7, (len(shifts), 1))
    )
    depth = rng.uniform(0.8, 1.25, shifts.shape[1]) * np.where(is_smaller & (data == "unequal depth"), 0.1, 1)
    usual = {"sparse": 0.01, "overdispersed": 0.5}.get(data, 0.04)
    dispersion = usual * rng.lognormal(0, 0.6, (len(shifts), 1))
    dispersion = dispersion * np.where(is_smaller & (data == "unequal noise"), 4, 1)
    rates = level * depth * np.exp2(shifts) * rng.gamma(1 / dispersion, dispersion, shifts.shape)
    if data == "heavy-tailed":  # now and then one feature takes most of a sample's reads, as haemoglobin does
        rates *= np.exp2(np.minimum(0.3 * rng.standard_t(3, shifts.shape), 12))
    if data == "missing values":
        rates *= rng.random(shifts.shape) > 0.2
    return rng.poisson(rates) * 1.0
