"""Signs that the decoys do not behave like false targets, which every guarantee here assumes."""

import math

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._stats.fdr.neighbours import MOST_ROWS, correlated_neighbours
from fdrplug.methods.tdc.contest import Labels

_STANDARD_ERRORS = 3.7  # sound data pass this about once in 10,000 runs
_FEWEST_JUDGED = 50
_FEWEST_DECOYS = 3
_FAR_MORE = 1.4
_RARE, _UNLIKELY = 1e-4, 0.01  # under a fair competition, and under one that targets win _FAR_MORE times as often
_BINS, _TOLERATED, _ERRORS_OF_MANY = 20, 1.2, 4.5
_FEWEST_FOR_SPREAD, _FEWEST_CONTESTS, _MOST_CONTESTS = 200, 2000, 100_000
_LEAST_LEAD, _MOST_OF_IT = 0.03, 0.75  # of the targets' share of the wins over a half


def doubts_about(targets: Floats, decoys: Floats, odds: float, higher_is_better: bool) -> list[Message]:
    """Warn of a score that runs backwards, or else of missing decoys. Both arrays ascend."""
    if runs_backwards(targets, decoys, odds):
        return [backwards_message(higher_is_better)]
    return missing_decoy_warnings(targets, decoys, odds)


def runs_backwards(targets: Floats, decoys: Floats, odds: float) -> bool:
    """Tell whether decoys gather where targets should. Both arrays ascend, and higher is meant to be better."""
    if not (targets.size and decoys.size):
        return False
    share, total = odds / (1 + odds), targets.size + decoys.size
    # Knockoff statistics of 0 are often all labelled as decoys, which is harmless.
    n_decoys = decoys.size - int(np.searchsorted(decoys, min(targets[0], decoys[0]), side="right"))
    for size in {min(max(total // part, _FEWEST_JUDGED), total // 2) for part in (5, 50)}:
        best_targets, best_decoys = _best(targets, decoys, size)
        worst_targets, worst_decoys = _worst(targets, decoys, size)
        best, worst = best_targets + best_decoys, worst_targets + worst_decoys
        if _excess(best_targets, best, 1 - share) > 2:
            continue
        if _excess(n_decoys, n_decoys + targets.size, share) > _STANDARD_ERRORS:
            return True
        pooled = (best_decoys + worst_decoys) / (best + worst)
        error = math.sqrt(pooled * (1 - pooled) * (1 / best + 1 / worst))
        if best_decoys / best - worst_decoys / worst > _STANDARD_ERRORS * error:
            return True
    return False


def backwards_message(higher_is_better: bool) -> Message:
    """Word the warning about the score's direction."""
    taken, other = ("higher", "lower") if higher_is_better else ("lower", "higher")
    return Message(
        f"The score seems to run the other way: with {taken} taken as better, decoys do better than targets. "
        f"If {other} is better, set ",
        Parameter("higher_is_better", not higher_is_better),
        " (for search files, ",
        Parameter("direction", other),
        "); if not, check that targets and decoys are not swapped.",
        code="score-runs-backwards",
    )


def missing_decoy_warnings(targets: Floats, decoys: Floats, odds: float) -> list[Message]:
    """Warn of no decoy wins, or of too few among the worst scores, where nearly every target is false."""
    if not decoys.size:
        return [
            Message(
                "No decoy won. If the decoys were filtered out or not recognised, the error rate is unknown: "
                "give the unfiltered results, decoys included.",
                code="no-decoy-wins",
            )
        ]
    total = targets.size + decoys.size
    if total < _FEWEST_JUDGED:
        return []
    # The decoys mark out the worst scores: where most features are true, a fixed share of all would be full of them.
    reach = min(decoys.size // 3, max(total // 20, _FEWEST_JUDGED // 2))
    reach = max(reach, min(decoys.size // 2, _FEWEST_JUDGED // 3), min(decoys.size, _FEWEST_DECOYS))
    won, lost = _up_to(targets, decoys, decoys[reach - 1])
    # True targets thin out towards the very bottom; a lack of decoys does not.
    counts = [(won, lost), _up_to(targets, decoys, decoys[max(reach // 4, min(reach, _FEWEST_DECOYS)) - 1])]
    if any(n_targets * odds <= _FAR_MORE * n_decoys for n_targets, n_decoys in counts):
        return []
    if chance_of_targets(won, lost, odds) > _RARE or chance_of_targets(won, lost, odds / _FAR_MORE) > _UNLIKELY:
        return []
    return [
        Message(
            f"The worst scores hold far more targets than decoys ({won:,} against {lost:,}; about "
            f"{round(lost / odds):,} targets were expected). The results may be filtered already, or some decoys are "
            "missing or not recognised, or the decoys were scored apart and lower; then the error rate is above alpha. "
            "Search targets and decoys together, and give all the results. True targets that score like noise look "
            "the same, and do no harm.",
            code="missing-decoys",
        )
    ]


def pair_warnings(target: Floats, decoy: Floats) -> list[Message]:
    """Warn if targets and their own decoys seem to be scored on different scales."""
    step = 1 + target.size // _MOST_CONTESTS
    target, decoy = target[::step], decoy[::step]
    decided = np.isfinite(target) & np.isfinite(decoy) & (target != decoy)
    # A pair's mean says nothing of who won, or of the margin's sign, if the target is false.
    target, decoy = target[decided] / 2, decoy[decided] / 2
    return _lift_warnings(target > decoy, target + decoy) or _spread_warnings(target - decoy, target + decoy)


def _spread_warnings(margin: Floats, level: Floats) -> list[Message]:
    """Warn if targets lose at the bottom, less so in the middle, and win at the top."""
    if margin.size < _FEWEST_FOR_SPREAD:
        return []
    height, width = (
        np.searchsorted(np.sort(each), each) / 2 + np.searchsorted(np.sort(each), each, side="right") / 2
        for each in (level, np.abs(margin))
    )
    height /= margin.size
    leads, bottom, middle = np.sign(margin) * width, height < 0.2, np.abs(height - 0.5) < 0.2
    weighted = leads * np.maximum(0.5 - height, 0) ** 2
    if -weighted.sum() <= _STANDARD_ERRORS * np.linalg.norm(weighted) or not (bottom.any() and middle.any()):
        return []
    if (top := leads[height > 0.8]).sum() <= 3 * np.linalg.norm(top):  # as when the score runs backwards
        return []
    at_bottom, in_middle = (margin[bottom] > 0).mean(), (margin[middle] > 0).mean()
    # Targets that score lower throughout, as when decoys are the best of several, only shorten the list.
    slope = leads * (middle / middle.sum() - bottom / bottom.sum())
    if min(0.5, in_middle) - at_bottom < _LEAST_LEAD or slope.sum() < 3 * np.linalg.norm(slope):
        return []
    noisier = (
        f"The targets' scores seem to vary more than the decoys': targets win {at_bottom:.0%} of the contests in the "
        f"worst fifth of the scores, where 50% is expected, and {in_middle:.0%} in the middle. False targets then win "
        "too often among the best scores, and the error rate is above alpha. Score targets and decoys in one run, in "
        "the same way. If you cannot, the manual's page on target-decoy competition shows how to rescale the decoys."
    )
    return [Message(noisier, code="noisier-targets")]


def _lift_warnings(won: NDArray[np.bool_], level: Floats) -> list[Message]:
    """Warn if targets beat their own decoys at every level of the scores. True targets lead at the top alone."""
    if won.size < _FEWEST_CONTESTS:
        return []
    worst, worse = (won[level <= edge] for edge in np.quantile(level, [0.05, 0.5], method="lower"))
    if worse.mean() - 0.5 < _LEAST_LEAD or _excess(int(worse.sum()), worse.size, 0.5) < _STANDARD_ERRORS:
        return []
    if any(part.mean() - 0.5 + part.size**-0.5 < _MOST_OF_IT * (won.mean() - 0.5) for part in (worst, worse)):
        return []
    # Where most targets are true, the few false ones gather at the bottom.
    if _excess(int((~worst).sum()), worst.size, min(_TOLERATED * ((~won).sum() + 1) / won.size, 0.5)) > 3:
        return []
    lifted = (
        f"All targets seem lifted against their decoys: they win {worse.mean():.0%} of the contests in the worse half "
        f"of the scores, where 50% is expected, and {won.mean():.0%} of all. If the two were scored in runs that "
        "differ, the error rate is above alpha. Score them together; or, if most targets are false, add the median of "
        "target minus decoy to every decoy's score. Data in which nearly every target is true look the same."
    )
    return [Message(lifted, code="lifted-targets")]


def neighbour_warnings(scores: Floats, labels: Labels) -> list[Message]:
    """Warn if neighbouring rows win and lose together in the worse half of the scores, where few targets are true."""
    if scores.size > 2 * MOST_ROWS or not (counted := labels != 0).any():
        return []
    worse = counted & (scores <= np.median(scores[counted][:: 1 + scores.size // 4000]))
    finding = correlated_neighbours(labels[worse].astype(np.float64))
    advice = "A cluster of false targets can win together, and the error rate be above alpha. Keep one row of each."
    return [Message(f"{finding} {advice}", code="correlated-neighbours")] if finding else []


def gathers_decoys(values: Floats, is_decoy: NDArray[np.bool_], share: float) -> bool:
    """Tell whether, in some range of the values or where they are missing, decoys far exceed their `share`.

    That is their share among false wins, and true targets can only lower it.
    """
    ranked = np.sort(values)
    edges = np.unique(ranked[:: max(ranked.size // _BINS, 1)])
    # A value that many rows have gets a bin of its own.
    bins = np.searchsorted(edges, values) + np.searchsorted(edges, values, side="right") + 1
    running = np.cumsum([np.bincount(bins), np.bincount(bins, is_decoy)], axis=1)
    total, decoys = (running[:, :, None] - running[:, None, :]).clip(0)
    most = _TOLERATED * share / (1 - share + _TOLERATED * share)
    excess = decoys - total * most - 0.5
    return bool(((total >= _FEWEST_JUDGED) & (excess > _ERRORS_OF_MANY * np.sqrt(total * most * (1 - most)))).any())


def chance_of_targets(n_targets: int, n_decoys: float, odds: float) -> float:
    """Return the chance that this many false targets or more win before `n_decoys` decoys have."""
    from scipy.special import betainc

    return float(betainc(n_targets, n_decoys, 1 / (1 + odds)))


def _up_to(targets: Floats, decoys: Floats, edge: float) -> tuple[int, int]:
    return int(np.searchsorted(targets, edge, side="right")), int(np.searchsorted(decoys, edge, side="right"))


def _worst(targets: Floats, decoys: Floats, size: int) -> tuple[int, int]:
    """Count the targets and decoys among the `size` worst wins and their ties."""
    edge = np.partition(np.concatenate([targets[:size], decoys[:size]]), size - 1)[size - 1]
    return _up_to(targets, decoys, edge)


def _best(targets: Floats, decoys: Floats, size: int) -> tuple[int, int]:
    edge = np.partition(np.concatenate([targets[-size:], decoys[-size:]]), -size)[-size]
    return targets.size - int(np.searchsorted(targets, edge)), decoys.size - int(np.searchsorted(decoys, edge))


def _excess(count: int, total: int, share: float) -> float:
    return (count - total * share - 0.5) / math.sqrt(total * share * (1 - share))
