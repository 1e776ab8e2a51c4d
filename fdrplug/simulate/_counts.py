"""A simulated RNA-seq experiment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter


@dataclass(frozen=True)
class SimulatedCounts:
    """Counts (genes by samples), their sample sheet, and what really changed."""

    counts: pd.DataFrame
    samples: pd.DataFrame
    """Indexed by ``sample``, with ``condition`` (``"treated"`` or ``"control"``) and, if there are any, ``batch``."""
    truth: NDArray[np.bool_]
    log2_fold_change: NDArray[np.float64]

    @property
    def treatment(self) -> pd.DataFrame:
        """The treated samples' counts."""
        return self.counts.loc[:, self.samples["condition"] == "treated"]

    @property
    def control(self) -> pd.DataFrame:
        """The control samples' counts."""
        return self.counts.loc[:, self.samples["condition"] == "control"]

    @property
    def blocks(self) -> dict[str, str] | None:
        """Each sample's batch, as ``blocks=`` takes it."""
        return self.samples["batch"].to_dict() if "batch" in self.samples else None


def counts(
    n_genes: int = 10_000,
    *,
    n_treatment: int = 5,
    n_control: int = 5,
    changed: float = 0.1,
    up: float = 0.5,
    n_batches: int = 0,
    mean_count: float = 500.0,
    dispersion: float = 0.04,
    seed: int = 0,
) -> SimulatedCounts:
    """Simulate negative-binomial read counts for two conditions. Genes are independent, which real ones are not.

    Parameters
    ----------
    changed, up
        The share of genes that change, by 1.4-fold or more, and the share of those that go up.
    n_batches
        Each condition's samples are dealt to this many batches in turn; as many batches as replicates gives pairs.
    mean_count
        The average count. Expression spans five orders of magnitude, and samples differ in depth by about 20%.
    dispersion
        The typical squared coefficient of variation between replicates. It varies by gene, and is higher at low counts.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.counts(1000, n_treatment=3, n_control=3, n_batches=3)
    >>> data.counts.shape, list(data.samples.columns), int(data.truth.sum())
    ((1000, 6), ['condition', 'batch'], 100)
    """
    if min(n_genes, n_treatment, n_control) < 1 or n_batches < 0 or not min(mean_count, dispersion) > 0:
        raise InputError(
            "The numbers of genes and samples, ",
            Parameter("mean_count"),
            " and ",
            Parameter("dispersion"),
            " must be positive.",
            code="out-of-range",
        )
    rng, n_samples = np.random.default_rng(seed), n_treatment + n_control
    is_treated = np.arange(n_samples) < n_treatment
    replicate = np.r_[np.arange(n_treatment), np.arange(n_control)]
    effects = draw_effects(rng, n_genes, changed, up, 0.5 + rng.exponential(0.7, n_genes))

    level = np.exp(1.5 * rng.standard_normal(n_genes) - rng.exponential(1.5, n_genes))
    level *= mean_count / level.mean()
    means = level[:, None] * np.exp2(effects[:, None] * (is_treated - 0.5)) * rng.lognormal(0, 0.2, n_samples)
    sheet = {"condition": np.where(is_treated, "treated", "control")}
    if n_batches:
        means *= rng.lognormal(0, 0.3, (n_genes, n_batches))[:, replicate % n_batches]
        sheet["batch"] = np.array([f"batch_{number % n_batches + 1}" for number in replicate])
    spread = (dispersion * (1 + 20 / (level + 2)) * rng.lognormal(0, 0.6, n_genes))[:, None]
    reads = rng.poisson(rng.gamma(1 / spread, means * spread))

    names = pd.Index([f"{c}_{number + 1}" for c, number in zip(sheet["condition"], replicate, strict=True)])
    genes = pd.Index([f"gene{number:0{len(str(n_genes))}d}" for number in range(1, n_genes + 1)], name="gene")
    table, samples = pd.DataFrame(reads, genes, names), pd.DataFrame(sheet, names.rename("sample"))
    return SimulatedCounts(table, samples, effects != 0, effects)


def draw_effects(
    rng: np.random.Generator, n_genes: int, changed: float, up: float, sizes: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    """Give a random share of the genes a log2 fold change of these sizes, and the rest 0."""
    for name, share in (("changed", changed), ("up", up)):
        if not 0 <= share <= 1:
            raise InputError(
                Parameter(name), f" is a share, so it must lie between 0 and 1, not {share!r}.", code="out-of-range"
            )
    picked, signs = rng.permutation(n_genes)[: round(changed * n_genes)], np.zeros(n_genes)
    signs[picked] = np.where(np.arange(picked.size) < up * picked.size, 1.0, -1.0)
    return signs * sizes
