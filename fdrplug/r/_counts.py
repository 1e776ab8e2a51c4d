"""A DGEList or DESeqDataSet, straight into Clipper and ITEB."""

from collections.abc import Sequence
from typing import Any

from fdrplug._core.analysis import analysis
from fdrplug._core.options import Alpha, Normalize, Published, Seed, Threads
from fdrplug._core.result import Result
from fdrplug._design.experiment import Experiment
from fdrplug._run.groups import on_groups
from fdrplug.io.rds.design import Choice
from fdrplug.io.rds.experiment import experiment_by_coefficient, holds_counts
from fdrplug.methods.clipper import api as clipper_method
from fdrplug.methods.clipper.api import Permutations
from fdrplug.methods.iteb import Alternative, ErrorRate, Estimator
from fdrplug.methods.iteb import iteb as iteb_method
from fdrplug.r._objects import ObjectName, open_object


@analysis("r.clipper")
def clipper(
    data: Any,
    *,
    coef: str | int | None = None,
    contrast: Sequence[str] | None = None,
    blocks: str | Sequence[str] | None = None,
    alpha: Alpha = 0.05,
    normalize: Normalize = "auto",
    n_permutations: Permutations = "auto",
    object_name: ObjectName = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Run `fdrplug.clipper` on an R object's counts, groups and size factors.

    Parameters
    ----------
    data
        A DGEList or DESeqDataSet, live in rpy2 or in an .rds or .RData file. A file opens without R.
    coef, contrast
        The two groups: a coefficient, or ``(factor, treatment, control)``. If the object has just two, neither is
        needed, and the second level is the treatment, as in R.
    blocks
        The sample columns that hold pairs or batches. By default the design's other factors; ``[]`` for none.
    normalize
        ``"auto"`` takes the object's size factors, if it has any.
    """
    options = {"alpha": alpha, "n_permutations": n_permutations, "normalize": normalize, "seed": seed}
    return on_groups(clipper_method.clipper, _experiment(data, coef, contrast, blocks, object_name), options)


@analysis("r.iteb")
def iteb(
    data: Any,
    *,
    coef: str | int | None = None,
    contrast: Sequence[str] | None = None,
    blocks: str | Sequence[str] | None = None,
    estimator: Estimator = "iteb",
    alpha: Alpha = 0.05,
    alternative: Alternative = "two-sided",
    error_rate: ErrorRate = "fdr",
    normalize: Normalize = "auto",
    published: Published = False,
    object_name: ObjectName = None,
    threads: Threads = None,
) -> Result:
    """Run `fdrplug.iteb` on an R object's counts, groups and size factors, which are found as in `clipper`."""
    options = {"estimator": estimator, "alpha": alpha, "alternative": alternative, "error_rate": error_rate}
    experiment = _experiment(data, coef, contrast, blocks, object_name)
    return on_groups(iteb_method, experiment, {**options, "normalize": normalize, "published": published})


def _experiment(
    data: Any, coef: Any, contrast: Any, blocks: str | Sequence[str] | None, object_name: str | None
) -> Experiment:
    opened = open_object(data, holds_counts, object_name)
    columns = [blocks] if isinstance(blocks, str) else blocks
    return experiment_by_coefficient(opened.object, opened.name, Choice.checked(coef, contrast), columns)
