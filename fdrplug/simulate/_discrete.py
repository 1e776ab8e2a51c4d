"""The simulations of Chen and Doerge's section 5.1, and one of bisulfite sequencing."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.options import Option, Seed, option_spec
from fdrplug.methods.discrete import DiscreteTests, binomial_test, fisher_test, negative_binomial_test

Design = Annotated[Literal["binomial", "fisher", "negative-binomial", "methylation"], Option("Design")]
Features = Annotated[int, Option("Features", at_least=1)]
NullShare = Annotated[float, Option("Share of true nulls", at_least=0, at_most=1)]


@dataclass(frozen=True)
class DiscreteData:
    """Simulated counts. `truth` marks the features that differ; fields that the design lacks are None."""

    treatment: NDArray[np.int64]
    control: NDArray[np.int64]
    truth: NDArray[np.bool_]
    treatment_total: NDArray[np.int64] | None = None
    control_total: NDArray[np.int64] | None = None
    dispersion: NDArray[np.float64] | None = None

    def tests(self) -> DiscreteTests:
        """Run the test that fits the design, with the true dispersions if it has any."""
        if self.dispersion is not None:
            return negative_binomial_test(self.treatment, self.control, dispersion=self.dispersion)
        if self.treatment_total is not None and self.control_total is not None:
            return fisher_test(self.treatment, self.treatment_total, self.control, self.control_total)
        return binomial_test(self.treatment, self.control)


def discrete(
    design: Design = "binomial", *, n_features: Features = 5000, pi0: NullShare = 0.8, seed: Seed = 0
) -> DiscreteData:
    """Simulate small counts in two conditions.

    Parameters
    ----------
    design
        ``"binomial"``: Poisson counts with means near 8, raised 1.5 to 5 times. ``"fisher"``: 50 trials at rates of
        0.01 to 0.1, or 0.3 against 0.1. ``"negative-binomial"``: 3 against 3 with totals mostly under 100 and
        Pareto fold changes; the paper took means and dispersions (median 1.78) from real data, and ours are drawn.
        ``"methylation"``, which is not in the paper: coverage near 20, with rates that differ by 0.2 to 0.5.
    n_features, pi0
        The number of features, and the share of them that do not differ.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.discrete("fisher", n_features=100)
    >>> int(data.truth.sum()), len(data.tests())
    (20, 100)
    """
    design = option_spec("design", Design).check(design)
    size = option_spec("n_features", Features).check(n_features)
    rng = np.random.default_rng(option_spec("seed", Seed).check(seed))
    truth = rng.permutation(np.arange(size) >= int(size * option_spec("pi0", NullShare).check(pi0) + 1e-6))
    if design == "binomial":
        mean = 7 * (1 + rng.pareto(7, size))
        return DiscreteData(rng.poisson(mean * np.where(truth, rng.uniform(1.5, 5, size), 1)), rng.poisson(mean), truth)
    if design == "negative-binomial":
        mean, dispersion = np.exp(rng.uniform(np.log(0.3), np.log(16), size)), rng.lognormal(np.log(1.78), 0.6, size)
        raised = mean * np.where(truth, 1.5 * (1 + rng.pareto(1.583, size)), 1)
        treatment, control = (
            rng.negative_binomial(1 / dispersion, 1 / (1 + level * dispersion), (3, size)).T for level in (raised, mean)
        )
        return DiscreteData(treatment, control, truth, dispersion=dispersion)
    if design == "fisher":
        totals, rate = np.full((2, size), 50), np.where(truth, 0.1, rng.uniform(0.01, 0.1, size))
        changed = np.where(truth, 0.3, rate)
    else:
        totals, rate = 1 + rng.negative_binomial(4, 4 / 23, (2, size)), rng.beta(0.5, 0.5, size)
        changed = rate + truth * np.where(rate < 0.5, 1, -1) * rng.uniform(0.2, 0.5, size)
    return DiscreteData(rng.binomial(totals[0], changed), rng.binomial(totals[1], rate), truth, *totals)
