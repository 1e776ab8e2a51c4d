"""The simulations of Guan, Chen and Wong: a perturbation that moves every gene a little, and a few strongly."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.options import Option, Seed, option_specs


@dataclass(frozen=True)
class Perturbation:
    """Log-scale values, features by replicates; each feature's true `effect`; and whether it is a strong one."""

    treatment: Floats
    control: Floats | None
    effect: Floats
    truth: NDArray[np.bool_]
    tau2: float


def iteb(
    n_features: Annotated[int, Option("Features", at_least=1)] = 15_000,
    *,
    replicates: Annotated[int, Option("Replicates per condition", at_least=1)] = 5,
    tau: Annotated[float, Option("Spread of the small effects", at_least=0)] = 0.5,
    signal_share: Annotated[float, Option("Share of strong effects", at_least=0, at_most=1)] = 0.01,
    design: Annotated[Literal["two-sample", "one-sample"], Option("Design")] = "two-sample",
    noise: Annotated[Literal["gaussian", "laplace"], Option("Noise")] = "gaussian",
    variance_df: Annotated[float, Option("Degrees of freedom of the variances", above=0)] = 4,
    seed: Seed = 0,
) -> Perturbation:
    """Simulate section 5 or Appendix D of the ITEB paper.

    Small effects are N(0, `tau` ** 2). Strong ones have a size uniform between 1 and max(3, 10 `tau`), and alternate
    in sign. The genes' variances are chi-square with `variance_df` degrees of freedom, scaled to mean 1: Appendix D's
    setting (a) is ``variance_df=1, design="one-sample", replicates=10``, and the default stands in for the authors'
    microarray variances. A one-sample design has no `control`.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.iteb(1000, signal_share=0.05)
    >>> data.treatment.shape, int(data.truth.sum())
    ((1000, 5), 50)
    """
    given = locals()
    checked = {name: spec.check(given[name]) for name, spec in option_specs(iteb).items()}
    size, shape = checked["n_features"], (checked["n_features"], checked["replicates"])
    rng = np.random.default_rng(checked["seed"])
    effect = rng.normal(0, tau, size)
    strong = rng.choice(size, round(signal_share * size), replace=False)
    effect[strong] = rng.uniform(1, max(3, 10 * tau), strong.size) * np.resize([1, -1], strong.size)
    truth = np.zeros(size, dtype=bool)
    truth[strong] = True
    sd = np.sqrt(rng.chisquare(variance_df, (size, 1)) / variance_df)

    def errors() -> Floats:
        return sd * (rng.standard_normal(shape) if checked["noise"] == "gaussian" else rng.laplace(0, 0.5**0.5, shape))

    treatment = effect[:, None] + errors()
    return Perturbation(treatment, errors() if checked["design"] == "two-sample" else None, effect, truth, tau**2)
