"""The contest of each target with its decoys: who wins, and at which score (Emery et al. 2020)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter

Labels = NDArray[np.int8]
"""1 for a target win, -1 for a decoy win, 0 for a feature that counts as neither."""
Hashes = NDArray[np.uint64]

_STREAM = 0x7DC  # keeps the coins apart from data that were simulated with the same seed


@dataclass(frozen=True)
class Rules:
    """Among the `places` of a feature's scores, the target wins in the top `winning` and loses in the last `losing`."""

    mapping: str
    places: int
    winning: int
    losing: int

    @property
    def c(self) -> float:
        return self.winning / self.places

    @property
    def lam(self) -> float:
        return (self.places - self.losing) / self.places


def rules_for(n_decoys: int, mapping: str, c: float | None, lam: float | None) -> Rules:
    """Turn the user's choice into whole places."""
    places = n_decoys + 1
    if mapping == "mirror" and places % 2:
        raise InputError(
            f"The mirror mapping needs an odd number of decoys, not {n_decoys}. Use ",
            Parameter("mapping", "max"),
            " or 'mirandom'.",
            code="mirror-needs-odd-decoys",
        )
    usual = 1 if mapping == "max" else places // 2
    last_kept = None if lam is None else _places(lam, "lam", places)
    winning = min(usual, last_kept or usual) if c is None else _places(c, "c", places)
    losing = places - (last_kept or winning)
    check_c_and_lam(winning / places, (places - losing) / places)
    if mapping in ("max", "mirror") and (winning, losing) != (usual, places - usual):
        raise InputError(
            f"The {mapping} mapping fixes c and lam at {usual}/{places}. For others, use ",
            Parameter("mapping", "mirandom"),
            ".",
            code="mapping-fixes-chances",
        )
    if mapping == "auto":
        mapping = "mirandom" if winning + losing < places else {losing: "mirror", 1: "max"}.get(winning, "mirandom")
    return Rules(mapping, places, winning, losing)


def check_c_and_lam(c: float, lam: float) -> None:
    """Refuse zones of target and decoy wins that overlap."""
    if lam < c:
        raise InputError(
            Parameter("lam"),
            " must be at least ",
            Parameter("c"),
            f", but they are {lam:.4g} and {c:.4g}.",
            code="lam-under-c",
        )


def compete(
    target: Floats, decoys: Floats, rules: Rules, seed: int, names: pd.Index | None = None
) -> tuple[Floats, Labels, int]:
    """Return each feature's winning score and label, and how many targets tied with a decoy.

    Higher is better, and NaN (no match) is worst. The winning score is NaN where there is no match to win with.
    """
    if rules.places == 2:
        return _duel(target, decoys[:, 0], seed, names)
    ranked = np.column_stack([target, decoys])
    ranked[np.isnan(ranked)] = -np.inf
    own = ranked[:, 0].copy()
    ranked.sort(axis=1)
    below = np.count_nonzero(ranked < own[:, None], axis=1)
    level = np.count_nonzero(ranked == own[:, None], axis=1)
    # One draw places the target among its ties (the whole part) and drives the mapping (the fraction).
    drawn = np.flatnonzero((level > 1) | (rules.losing % rules.winning != 0))
    place = below + 0.5
    place[drawn] = below[drawn] + level[drawn] * _coins([own[drawn], *ranked[drawn].T], names, drawn, seed)
    labels = (place >= rules.places - rules.winning).astype(np.int8) - (place < rules.losing)
    from_top = np.where(labels < 0, place * rules.winning / rules.losing, 0).astype(np.intp)
    scores = np.where(labels > 0, own, ranked[np.arange(own.size), rules.places - 1 - from_top])
    unmatched = scores == -np.inf
    scores[unmatched], labels[unmatched] = np.nan, 0
    return scores, labels, int(np.count_nonzero((level > 1) & (own > -np.inf)))


def tie_notes(n_ties: int) -> list[Message]:
    """Say how ties were broken, if there were any."""
    text = f"Ties between a target and a decoy ({n_ties:,}) were broken by a seeded coin."
    return [Message(text, code="ties-broken")] if n_ties else []


def shuffled(hashes: Hashes, seed: int) -> Hashes:
    """Turn hashes into uniform draws that depend on the seed, and not on their order or on one another."""
    salt = np.random.default_rng([seed, _STREAM]).integers(2**64, dtype=np.uint64)
    return pd.util.hash_array(pd.util.hash_array(hashes ^ salt))


def _duel(target: Floats, decoy: Floats, seed: int, names: pd.Index | None) -> tuple[Floats, Labels, int]:
    scores = np.fmax(target, decoy)
    labels = (target == scores).view(np.int8) - (decoy == scores).view(np.int8)
    tied = np.flatnonzero(target == decoy)
    labels[tied] = np.where(_coins([scores[tied]], names, tied, seed) < 0.5, 1, -1)
    return scores, labels, tied.size


def _coins(scores: list[Floats], names: pd.Index | None, rows: NDArray[np.intp], seed: int) -> Floats:
    """Deal uniform draws in the order of the features' scores and then names, so that row order has no say."""
    keys = scores if names is None else [pd.util.hash_pandas_object(names[rows], index=False).to_numpy(), *scores]
    draws = np.empty(rows.size)
    draws[np.lexsort(keys)] = np.random.default_rng([seed, _STREAM]).random(rows.size)
    return draws


def _places(share: float, name: str, places: int) -> int:
    count = round(share * places)
    if abs(share * places - count) > 0.02 or not 0 < count < places:
        raise InputError(
            f"With {places - 1} decoy score(s) per feature, ",
            Parameter(name),
            f" must be a multiple of 1/{places}, not {share:g}.",
            code="chance-not-whole-places",
        )
    return count
