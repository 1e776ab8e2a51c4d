"""Differentially interacting regions from replicate Hi-C maps (Ge et al. 2021, supplementary section S7.5)."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import combinations
from typing import Annotated, Any

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.options import Alpha, Option, Published, Seed, Threads
from fdrplug._core.result import Result, amend
from fdrplug.analyses.hic_maps import join_maps
from fdrplug.io.genomics.contacts import open_map
from fdrplug.io.genomics.located import replicates
from fdrplug.methods.clipper.api import Permutations, clipper
from fdrplug.methods.contacts import Pixels, equalize_distances

Resolution = Annotated[
    int | None, Option("Resolution", "The bin size in bases. It picks one of an .mcool file's maps.", at_least=1)
]
ChromosomeName = Annotated[
    str | None, Option("Chromosome", "Test only this one. It also names that of files with three columns.")
]
MinCount = Annotated[
    float, Option("Least mean count", "Pairs of bins with fewer contacts per sample are left out.", at_least=0)
]
MaxDistance = Annotated[
    int | None, Option("Largest distance", "Pairs of bins more bases apart are left out.", at_least=0, advanced=True)
]

_GUARANTEE = (
    "The false discovery rate over all tested pairs of bins is about {alpha} or less if an unchanged pair's replicates "
    "are exchangeable between the conditions once scaled for depth at each distance; this is measured, not proved."
)
_SCOPE = Message(
    "Only contacts within chromosomes were tested, scaled for depth at each distance.",
    code="cis-only",
    methods="The features were pairs of bins within chromosomes, with contacts scaled for depth at each distance.",
)


@analysis("hic")
def hic(
    treatment: Any,
    control: Any,
    *,
    alpha: Alpha = 0.05,
    resolution: Resolution = None,
    chromosome: ChromosomeName = None,
    min_count: MinCount = 1.0,
    max_distance: MaxDistance = None,
    blocks: Sequence[Any] | None = None,
    n_permutations: Permutations = "auto",
    published: Published = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Find the pairs of bins, within chromosomes, whose contacts differ between two conditions.

    The counts are scaled for each sample's depth at each distance, logged, and compared by `fp.clipper`. A change in
    the decay of contacts with distance, as a whole, is therefore not reported.

    Parameters
    ----------
    treatment, control
        Lists of maps, one per replicate and at least three in all. A map is a .cool or .mcool file, or a file or
        DataFrame of chromosome, two positions and a raw count. The chromosome may be left out, or given for each
        position, or the bins given as in BEDPE. Absent pairs are zeros.
    alpha
        The false discovery rate to hold.
    resolution
        The bin size. It is needed for .mcool files, and for lists that give bin numbers in place of positions.
    chromosome
        The one chromosome to test.
    min_count, max_distance
        Which pairs to test. Tighter limits save time and memory at a high resolution.
    blocks
        Each map's pair or batch, the treatment's first.
    n_permutations, published, seed
        As in `fp.clipper`.

    Returns
    -------
    Result
        One row per tested pair, in the genome's order: ``chrom1``, ``start1``, ``end1``, ``chrom2``, ``start2`` and
        ``end2`` as in BEDPE, then the columns of `fp.clipper`.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.hic()
    >>> result = fp.hic(data.treatment, data.control)
    >>> bool(data.is_changed(result.table)[result.discoveries].mean() > 0.9)
    True
    """
    treated, untreated = replicates(treatment, "treatment"), replicates(control, "control")
    if len(treated) + len(untreated) < 3:
        raise InputError(
            "Comparing maps needs at least three, but there is one in each condition. Add a replicate.",
            code="too-few-samples",
        )
    with ExitStack() as stack:
        maps = [open_map(*item, stack, resolution=resolution, chromosome=chromosome) for item in treated + untreated]
        found, left_out, notes = join_maps(maps, chromosome, min_count, max_distance)
    names, size, labels = [m.name for m in maps], maps[0].resolution, maps[0].names
    lengths = {key: length for contact_map in maps for key, length in contact_map.lengths.items()}
    del maps
    _refuse_copies(found, names, len(treated))

    warnings = []
    if any(np.any(pixels.counts % 1) for pixels in found.values()):
        text = (
            "Some counts are not whole numbers, as after balancing (ICE, KR). The correction for depth assumes raw "
            "counts, so give those if you can."
        )
        warnings.append(Message(text, code="balanced-counts"))
    if left_out:
        text = f"{left_out:,} pairs of bins with a mean count under {min_count:g} were left out."
        notes.append(
            Message(text, code="few-contacts", methods=f"Pairs with a mean count under {min_count:g} were left out.")
        )
    sizes = np.sum([pixels.counts.sum(axis=0) for pixels in found.values()], axis=0)
    counts, place = _scaled_in_genome_order(found, sizes, size, labels, lengths)
    table = pd.DataFrame(counts, columns=_distinct(names), copy=False)
    result = clipper(
        table.iloc[:, : len(treated)],
        table.iloc[:, len(treated) :],
        alpha=alpha,
        size_factors=sizes / sizes.mean(),
        blocks=blocks,
        kind="counts",
        n_permutations=n_permutations,
        published=published,
        seed=seed,
    )
    return amend(
        result,
        leading=place,
        index=pd.RangeIndex(len(counts), name="pair"),
        guarantee=_GUARANTEE,
        warnings=warnings,
        notes=[_SCOPE, *notes],
        summary={"resolution": size, "n_left_out": left_out},
    )


def _refuse_copies(found: dict[str, Pixels], names: list[str], n_treated: int) -> None:
    """Copies have no noise between them, so every difference from the other condition would be a discovery."""

    def are_same(first: int, second: int) -> bool:
        return all(np.array_equal(pixels.counts[:, first], pixels.counts[:, second]) for pixels in found.values())

    if all(are_same(0, other) for other in range(1, len(names))):
        return  # nothing differs, as the result will say
    for condition in (range(n_treated), range(n_treated, len(names))):
        for first, second in combinations(condition, 2):
            if are_same(first, second):
                raise InputError(
                    f"{names[first]} and {names[second]} hold the same contacts, and a copy is no replicate. "
                    "Give each map once.",
                    code="copied-sample",
                )


def _scaled_in_genome_order(
    found: dict[str, Pixels], sizes: Floats, size: int, names: dict[str, str], lengths: dict[str, int]
) -> tuple[Floats, dict[str, Any]]:
    """Return the scaled counts and their BEDPE columns. It empties `found`, to spare memory."""
    rows = [pixels.keys.size for pixels in found.values()]
    chrom = pd.Categorical.from_codes(np.repeat(np.arange(len(rows)), rows), [names[key] for key in found])
    counts, starts, ends = np.empty((len(chrom), sizes.size)), *np.empty((2, 2, len(chrom)), np.int64)
    done = 0
    for key in list(found):
        pixels = found.pop(key)
        equalize_distances(pixels, sizes)
        order = np.argsort(pixels.first_bins, kind="stable")
        part = slice(done, done := done + order.size)
        counts[part] = pixels.counts[order]
        starts[0, part] = pixels.first_bins[order] * size
        starts[1, part] = starts[0, part] + pixels.distances[order] * size
        ends[:, part] = np.minimum(starts[:, part] + size, lengths.get(key, np.iinfo(np.int64).max))
    sides = [{f"chrom{at + 1}": chrom, f"start{at + 1}": starts[at], f"end{at + 1}": ends[at]} for at in (0, 1)]
    return counts, sides[0] | sides[1]


def _distinct(names: list[str]) -> list[str]:
    return [name if names.count(name) == 1 else f"{name} ({at + 1})" for at, name in enumerate(names)]
