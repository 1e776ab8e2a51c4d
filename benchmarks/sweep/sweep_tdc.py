"""Target-decoy competition."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import ALPHA, CHANGED, Cell, Excuse
from benchmarks.sweep.scores import BLOCKS, DATA, FACTOR, design_of, noise

_LIFTED, _NOISIER = "all targets lifted", "noisier targets"
_OPTIONS: dict[str, tuple[int, dict[str, Any]]] = {
    "one decoy": (1, {}),
    **{f"three decoys, {mapping}": (3, {"mapping": mapping}) for mapping in ("max", "mirror")},
    "four decoys, mirandom": (4, {"c": 0.2, "lam": 0.4}),
    **{
        f"FDP, {method}": (1, {"error_rate": "fdp", "fdp_method": method})
        for method in ("stepdown", "uniform", "standardized", "kr")
    },
}
_SEARCHES: dict[tuple[str, str], dict[str, Any]] = {
    ("search, proteins", "repeated spectra"): {"level": "protein"},
    ("search, proteins, rescored", "isoforms"): {"level": "protein", "rescore": True},
    ("search, peptides, rescored", "repeated spectra"): {"level": "peptide", "rescore": True},
    ("search, PSMs, rescored", "a column that marks decoys"): {"rescore": True},
    ("search, PSMs, rescored", "a column for targets only"): {"rescore": True},
}


@lru_cache(maxsize=1000)
def _draw(data: str, changed: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the target's scores and four decoys', a row each, and the truth. A feature's scores share a level."""
    rng, n = np.random.default_rng([seed, *data.encode()]), 50 if data == "50 features" else 3000
    truth = rng.permutation(n) < round(changed * n)
    scores = rng.normal(size=(5, n)) if data == "conservative" else noise(rng, data, (5, n))
    scores[0] *= 1.5 if data == _NOISIER else 1
    scores += rng.normal(0, 0.3, n)
    scores[0] += np.where(truth, 4, -0.3 * (data == "conservative")) + 0.5 * (data == _LIFTED)
    if data == "missing values":
        scores[(rng.random(scores.shape) < 0.3) & (scores < 3)] = np.nan
    return scores.round() if data == "discrete" else scores, truth


def _run(
    data: str, changed: float, n_decoys: int, seed: int, *, step: int = 1, remedy: str = "", **options: Any
) -> tuple[fp.Result, np.ndarray]:
    scores, truth = _draw(data, changed, seed)
    target, decoys = scores[0, ::step], scores[1 : 1 + n_decoys, ::step]
    if remedy == "level":
        decoys = decoys + np.median(target - decoys, axis=1, keepdims=True)
    if remedy == "stretch":
        (low, middle), (own_low, own_middle) = (np.quantile(each, [0.05, 0.5]) for each in (target, decoys))
        decoys = middle + (decoys - own_middle) * (middle - low) / (own_middle - own_low)
    return fp.tdc(target, decoys.T, alpha=ALPHA, **options), truth[::step]


def _search(data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    """All searches have isoforms."""
    drawn = fp.simulate.search(3000, pi0=1 - changed, repeats=2 if data == "repeated spectra" else 1, seed=seed)
    psms = drawn.psms
    if data == "a column that marks decoys":
        psms = psms.assign(homology=np.random.default_rng(seed).normal(psms["Label"]))
    if data == "a column for targets only":
        psms = psms.assign(expression=np.where((psms["Label"] > 0) & (psms["ScanNr"] % 20 == 0), 1.0, 0.0))
    result = fp.psms(psms, alpha=ALPHA, seed=seed, **options)
    return result, drawn.truth(result.table)


def cells() -> Iterator[Cell]:
    for ((option, data), options), changed in product(_SEARCHES.items(), CHANGED):
        yield Cell("tdc", option, "3,000 spectra", data, changed, partial(_search, data, changed, **options))
    for (option, (n_decoys, options)), data, changed in product(
        _OPTIONS.items(), (*DATA, "heavy-tailed", _LIFTED, _NOISIER), CHANGED
    ):
        if options and data not in ("uniform", "discrete", BLOCKS, _LIFTED, _NOISIER):
            continue
        run = partial(_run, data, changed, n_decoys, **options)
        clusters = Excuse(
            "correlated-neighbours", "correlated neighbours", "one of each cluster", partial(run, step=50)
        )
        lift = Excuse("lifted-targets", "all targets lifted", "level the medians", partial(run, remedy="level"))
        spread = Excuse("noisier-targets", _NOISIER, "stretch the decoys' scores", partial(run, remedy="stretch"))
        excuses = {BLOCKS: (clusters,), FACTOR: (lift,), _LIFTED: (lift,), _NOISIER: (spread,)}
        yield Cell("tdc", option, design_of(data), data, changed, run, excuses.get(data, ()))
