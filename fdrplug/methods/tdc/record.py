"""What a competition keeps: enough to select at any level, to bound any list, and to be plotted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import Competition
from fdrplug._core.record import Record, Revision, Summary, percent
from fdrplug._stats.fdr.competition import fewest_discoveries
from fdrplug._stats.fdr.ordering import sort_with_order
from fdrplug.methods.tdc import bands, diagnostics, stepdown
from fdrplug.methods.tdc.bands import ROUNDING, Counts
from fdrplug.methods.tdc.contest import Labels


@dataclass(frozen=True)
class Settings:
    """How a list is chosen and bounded. `procedure` is ``"fdr"``, ``"stepdown"`` or the name of a band."""

    alpha: float
    procedure: str = "fdr"
    confidence: float = 0.95
    c: float = 0.5
    lam: float = 0.5
    higher_is_better: bool = True
    interpolate: bool = True
    d_max: int | None = None

    @property
    def odds(self) -> float:
        """A null's decoy wins per target win. Rounded, so that (1 - 1/3) / (1/3) is 2."""
        return float(f"{(1 - self.lam) / self.c:.15g}")


@dataclass(frozen=True, eq=False)
class CompetitionRecord(Record):
    """`scores` and `labels` are by row; `targets` and `decoys` are the wins' scores, ascending. Higher is better.

    Wherever wins tie, decoys are counted first, which is safe for any order of the ties.
    """

    scores: Floats
    labels: Labels
    targets: Floats
    decoys: Floats
    settings: Settings

    no_bound = ""

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        cut = "FDP-SD [[stepdown]]" if self.settings.procedure == "stepdown" else "a prediction band [[bands]]"
        chosen = "Discoveries were selected by target-decoy competition [[tdc]], adding one to the count of decoys."
        return [*self.sentences, chosen, *[f"The list was cut by {cut}."] * (self.settings.procedure != "fdr")]

    def error_rate(self, alpha: float) -> str:
        if self.settings.procedure == "fdr":
            return super().error_rate(alpha)
        confidence = percent(self.settings.confidence)
        return f"a false discovery proportion of at most {percent(alpha)}, with {confidence} confidence"

    def ranking(self, table: pd.DataFrame) -> Floats:
        return np.asarray(-self._sign * table["score"])

    def competition(self, table: pd.DataFrame, summary: Summary) -> Competition:
        weights = np.full(self.decoys.size, 1 / self.settings.odds)
        return Competition(self._sign * self.targets, self._sign * self.decoys, weights, self.cutoff)

    @property
    def cutoff(self) -> float | None:
        """The worst score on the list, in the user's units."""
        size = self._list_size()
        return float(self._sign * self.targets[-size]) if size else None

    def select(self, qvalues: Floats) -> tuple[NDArray[np.bool_], dict[str, Any]]:
        """Return the discoveries, and what the summary says about them."""
        if self.settings.procedure == "fdr":
            found = qvalues <= self.settings.alpha
        else:
            size = self._list_size()
            found = (self.labels > 0) & (self.scores >= self.targets[-size] if size else False)
        if not (size := int(np.count_nonzero(found))):
            return found, {"score_cutoff": None, "n_decoys_above_cutoff": 0}
        above = self.decoys.size - np.searchsorted(self.decoys, self.targets[-size])
        return found, {"score_cutoff": self._sign * self.targets[-size], "n_decoys_above_cutoff": above}

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        moved = replace(self, settings=replace(self.settings, alpha=alpha))
        found, summary = moved.select(table["qvalue"].to_numpy())
        return Revision({"discovery": found}, summary, moved)

    def fewest_discoveries(self, alpha: float) -> int:
        settings, gamma = replace(self.settings, alpha=alpha), _gamma(self.settings.confidence)
        if settings.procedure == "fdr":
            return fewest_discoveries(alpha, odds=settings.odds)
        if settings.procedure == "stepdown":
            return stepdown.first_step(alpha, gamma, settings.odds)
        if settings.procedure == "kr":
            false = bands.katsevich_ramdas(np.zeros(1, np.int64), gamma, settings.odds)
        else:
            d_max = replace(self, settings=settings)._d_max(settings.procedure, gamma)
            false = bands.exact_band(settings.procedure, max(d_max, 1), gamma, settings.odds)
        return max(1, int(np.ceil(false[0] / alpha - ROUNDING)))

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        settings, fewest = self.settings, self.fewest_discoveries(alpha)
        if diagnostics.runs_backwards(self.targets, self.decoys, settings.odds):
            return diagnostics.backwards_message(settings.higher_is_better)
        level = percent(alpha) + (
            "" if settings.procedure == "fdr" else f" with {percent(settings.confidence)} confidence"
        )
        if self.targets.size < fewest:
            why = ", because one decoy is added to the count (the + 1)" if settings.procedure == "fdr" else ""
            return f"At {level} at least {fewest:,} target wins are needed{why}; there are {self.targets.size:,}."
        if settings.procedure == "fdr":
            return super().explain_empty(table, alpha)
        return (
            f"Decoys win too early for a false discovery proportion of {level}, which needs about {fewest:,} target "
            "wins before the first decoy win. Raise alpha, or control the FDR and read its bound."
        )

    def fdp_bound(self, table: pd.DataFrame, subset: NDArray[np.bool_] | None, confidence: float, band: str) -> float:
        return self.bound(table["discovery"].to_numpy() if subset is None else subset, subset is None, confidence, band)

    def bound(self, rows: NDArray[np.bool_], is_the_list: bool, confidence: float, band: str = "auto") -> float:
        """Bound the false share of `rows`, which are the discoveries if `is_the_list`."""
        settings, size = self.settings, int(np.count_nonzero(rows))
        members = np.sort(self.scores[rows & (self.labels > 0)])
        if not members.size:
            return float(size > 0)
        if is_the_list and settings.procedure == "stepdown" and band == "auto" and confidence == settings.confidence:
            return int(settings.alpha * size + ROUNDING) / size  # what the procedure itself promises
        band, gamma = self._band(band), _gamma(confidence)
        if is_the_list and settings.procedure == "fdr" and not settings.interpolate:
            return min(self._limit_at_cutoff(size, band, gamma) / size, 1.0)
        reach = self.targets.size - int(np.searchsorted(self.targets, members[0]))
        limits = self._limits(band, gamma, reach)
        # Each top list vouches for the members in it, less all its false ones.
        vouched = _at_least(members, self.targets[-reach:]) - limits
        whole = _ends_of_ties(self.targets[-reach:])
        true = vouched[whole].max() if settings.interpolate else vouched[-1]
        return (size - max(int(true), 0)) / size

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> pd.DataFrame:
        rows = np.flatnonzero(self.labels > 0)
        ranked, order = sort_with_order(self.scores[rows], descending=True)
        columns = {
            "size": np.arange(1, rows.size + 1),
            "score": self._sign * ranked,
            "fdp_bound": self._curve(self._band(band), _gamma(confidence)),
        }
        return pd.DataFrame(columns, index=table.index[rows[order]])

    @property
    def _sign(self) -> float:
        return 1.0 if self.settings.higher_is_better else -1.0

    def _band(self, band: str) -> str:
        if band != "auto":
            return band
        return "uniform" if self.settings.procedure in ("fdr", "stepdown") else self.settings.procedure

    def _d_max(self, band: str, gamma: float) -> int:
        settings, n_features = self.settings, self.scores.size - int(np.count_nonzero(np.isnan(self.scores)))
        if settings.d_max is not None:
            return min(settings.d_max, n_features)
        if band == settings.procedure != "kr":
            return bands.d_max_for_fdp(band, n_features, settings.alpha, gamma, settings.odds)
        return bands.d_max_for_fdr(n_features, settings.alpha, settings.odds)

    def _limits(self, band: str, gamma: float, reach: int) -> Counts:
        decoys_above = _at_least(self.decoys, self.targets[self.targets.size - reach :])
        return bands.false_target_limits(band, decoys_above, gamma, self.settings.odds, self._d_max(band, gamma))

    def _curve(self, band: str, gamma: float) -> Floats:
        limits = self._limits(band, gamma, self.targets.size)
        return (bands.interpolated(limits) if self.settings.interpolate else limits) / np.arange(1, limits.size + 1)

    def _limit_at_cutoff(self, size: int, band: str, gamma: float) -> int:
        """Read the band where the paper does: at the last rank that passes eq. (1), which may be a decoy win."""
        odds, last = self.settings.odds, self.targets[-size]
        passed = min(int(self.settings.alpha * size * odds + ROUNDING) - 1, self.decoys.size)
        if band == "kr":
            return int(bands.katsevich_ramdas(np.array([passed]), gamma, odds)[0])
        if passed and (decoy := self.decoys[-passed]) < last:
            following = self.decoys[-passed - 1] if passed < self.decoys.size else -np.inf
            uncounted = self.scores[self.labels == 0]
            passed -= not ((uncounted < decoy) & (uncounted > following)).any()
        d_max = self._d_max(band, gamma)
        return int(bands.exact_band(band, d_max, gamma, odds)[passed]) if passed < d_max else size

    def _list_size(self) -> int:
        settings, gamma = self.settings, _gamma(self.settings.confidence)
        sizes, decoys_above = np.arange(1, self.targets.size + 1), _at_least(self.decoys, self.targets)
        if settings.procedure == "fdr":
            passes = (decoys_above + 1) / (settings.odds * sizes) <= settings.alpha
        elif settings.procedure == "stepdown":
            targets_above = self.targets.size - np.searchsorted(self.targets, self.decoys, side="right")[::-1]
            passed = stepdown.wins_passed(targets_above, self.targets.size, settings.alpha, gamma, settings.odds)
            # A list that stops short of the first step passed no test, unless only decoys lie between.
            next_target = np.append(sizes[1:] + decoys_above[1:], passed + 1)
            first = stepdown.first_step(settings.alpha, gamma, settings.odds)
            passes = (sizes + decoys_above <= passed) & (next_target > first)
        else:
            passes = self._curve(settings.procedure, gamma) <= settings.alpha
        return int(sizes[passes & _ends_of_ties(self.targets)].max(initial=0))


def _gamma(confidence: float) -> float:
    return round(1 - confidence, 15) or 1 - confidence  # 1 - 0.95 is not quite 0.05


def _at_least(ascending: Floats, edges: Floats) -> Counts:
    """Count the values that reach each of the ascending `edges`, from the highest edge down."""
    return ascending.size - np.searchsorted(ascending, edges)[::-1]


def _ends_of_ties(ascending: Floats) -> NDArray[np.bool_]:
    """Mark, from the highest score down, where a list can end without splitting ties."""
    ends = np.ones(ascending.size, dtype=bool)
    ends[1:] = ascending[1:] != ascending[:-1]
    return ends[::-1]
