"""The public function, which chooses between the many-splits default and the paper's procedures."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis as public_analysis
from fdrplug._core.options import Alpha, Normalize, Option, Published, Seed, Threads
from fdrplug._core.result import Result, amend
from fdrplug._design.groups import two_groups
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug.methods.clipper.by_the_paper import by_the_paper
from fdrplug.methods.clipper.many_splits import many_splits

Analysis = Annotated[
    Literal["differential", "enrichment"],
    Option("Analysis", "'differential' finds changes either way; 'enrichment' only higher values in the treatment."),
]
Score = Annotated[
    Literal["auto", "minus", "max", "t"],
    Option("Contrast score", "One of the paper's scores; it then runs the paper's procedure.", advanced=True),
]
Procedure = Annotated[
    Literal["auto", "bc", "gz", "abh"],
    Option("Thresholding procedure", "One of the paper's procedures in place of the default.", advanced=True),
]
Permutations = Annotated[
    Literal["auto"] | int,
    Option(
        "Number of permutations",
        "With how many other splits of the samples the true one competes.",
        at_least=1,
        at_most=100_000,
        advanced=True,
    ),
]


@public_analysis("clipper")
def clipper(
    treatment: ArrayLike,
    control: ArrayLike | None = None,
    *,
    analysis: Analysis = "differential",
    alpha: Alpha = 0.05,
    score: Score = "auto",
    procedure: Procedure = "auto",
    n_permutations: Permutations = "auto",
    normalize: Normalize = "auto",
    size_factors: ArrayLike | Mapping[Any, float] | None = None,
    blocks: Sequence[Any] | Mapping[Any, Any] | None = None,
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    published: Published = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Find the features that differ between two conditions, from replicates and without trusting a p-value.

    By default each feature's true split of the samples competes with its other splits. That controls the FDR if an
    unchanged feature's samples are exchangeable between the conditions, within blocks.

    Parameters
    ----------
    treatment, control
        Features in rows and replicates in columns: counts, raw intensities or log values. NaN is missing, and is
        never imputed. Tables are matched by their row labels. Or, alone, an Experiment from `read_experiment`.
    analysis
        ``"differential"`` needs three samples in all. ``"enrichment"`` looks for higher values in the treatment only,
        by the paper's procedure [1]_, and works from one sample each.
    alpha
        The false discovery rate to hold.
    score, procedure
        Naming either runs the paper's procedure with it.
    n_permutations
        How many other splits to use. By default all, or 999 drawn by `seed` (199 on very large data).
    normalize
        ``"auto"`` scales and logs counts (by TMM) and raw intensities (by median ratios), and leaves log values alone.
        ``"log"`` only takes logs.
    size_factors
        Each sample's depth, in place of an estimate: one per column, the treatment's first, or by column name.
    blocks
        Each sample's pair or batch, given like `size_factors`. Samples are compared within blocks only.
    kind, log_base
        What the values are, where the guess is wrong, and the base of logs.
    published
        Run the paper's procedure with the paper's defaults, and normalise only when asked.

    Returns
    -------
    Result
        For differential analysis the columns are ``mean``, ``log2_fold_change``, ``stderr``, ``stat``, ``pvalue``
        and ``direction``, which describe the true split's moderated t, then ``score``, ``qvalue`` and ``discovery``.
        The q-value does not come from that p-value. It is NaN for a feature that is constant or seen in one condition
        only. For enrichment they are ``mean``, ``effect``, ``score``, ``qvalue`` and ``discovery``.

    References
    ----------
    .. [1] Ge et al. (2021), Genome Biology 22, 288.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.counts(2000, seed=1)
    >>> result = fp.clipper(data.treatment, data.control)
    >>> bool(data.truth[result.discoveries].mean() > 0.9)
    True
    """
    known: dict[str, Any] = {"kind": kind, "log_base": log_base, "normalize": normalize}
    groups = two_groups(treatment, control, blocks=blocks, size_factors=size_factors, **known)
    is_default = not published and analysis == "differential" and score == procedure == "auto"
    if is_default and len(groups.samples) > 3:
        result = many_splits(groups, alpha=alpha, normalize=normalize, n_permutations=n_permutations, seed=seed)
    else:
        result = by_the_paper(
            groups,
            analysis=analysis,
            alpha=alpha,
            score=score,
            procedure=procedure,
            n_permutations=n_permutations,
            normalize=normalize,
            published=published,
            seed=seed,
        )
    return amend(result, summary=groups.summary())
