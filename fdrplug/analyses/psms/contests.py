"""Competition among the matches of each spectrum, and then of each peptide. Row order never has a say."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug.io.searches import Matches
from fdrplug.methods.tdc.contest import Rules, compete

Rows = NDArray[np.intp]

_FLANKED = re.compile(r"^[A-Z*_-]\..+\.[A-Z*_-]$")
_CHARGE = re.compile(r"(?<=[A-Z\])])\d{1,2}$")
_DIGIT_WITHIN = re.compile(r"(?:[A-Za-z]|\[[^]]*\])*[A-Z]\d+[A-Z]")
_MODIFICATION = re.compile(r"\[[^]]*\]|\([^)]*\)|[^A-Z]")


@dataclass(frozen=True)
class Winners:
    """The spectra, peptides or protein groups that won, each by the row of its best match. The rows ascend."""

    rows: Rows
    n_ties: int
    names: pd.Index | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """For the summary."""
    n_spectra: Rows | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    """For the table."""
    evidence: dict[str, Floats] = field(default_factory=dict)
    """What a score can be learned from, beside the best match."""
    peptides: "tuple[Winners, Rows] | None" = None
    """The groups' own peptides, and the place of each one's group."""
    notes: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class Contest:
    """The matches, their `scores` with higher as better, and the terms on which they compete."""

    matches: Matches
    scores: Floats
    rules: Rules
    seed: int

    def best_of_each(self, rows: Rows, groups: Rows) -> tuple[Rows, Rows]:
        """Return each group's best target and best decoy among `rows`, or -1 where it has none."""
        teams, size = 2 * groups + self.matches.is_decoy[rows], 2 * (int(groups.max()) + 1)
        best = np.full(size, -np.inf)
        np.maximum.at(best, teams, self.scores[rows])
        leads = self.scores[rows] == best[teams]
        rows, teams = rows[leads], teams[leads]
        chosen = np.full(size, -1)
        chosen[teams] = rows
        if (tied := np.flatnonzero(np.bincount(teams)[teams] > 1)).size:
            tied = tied[np.argsort(self._fingerprints(rows[tied]))]
            first = tied[np.unique(teams[tied], return_index=True)[1]]
            chosen[teams[first]] = rows[first]
        return chosen[::2], chosen[1::2]

    def winners(self, targets: Rows, decoys: Rows) -> tuple[Rows, int]:
        """Return the rows that win, in the input's order, and the number of ties."""
        winners = np.maximum(targets, decoys)
        both = np.flatnonzero((targets >= 0) & (decoys >= 0))
        own, rival = self.scores[targets[both]], self.scores[decoys[both]]
        winners[both] = np.where(own > rival, targets[both], decoys[both])
        if (tied := both[own == rival]).size:
            # Only the best decoy is known, so all of them are taken to tie, which is the safe side.
            level = np.zeros((tied.size, self.rules.places))
            names = pd.Index(self._fingerprints(targets[tied]))
            labels = compete(level[:, 0], level[:, 1:], self.rules, self.seed, names)[1]
            winners[tied] = np.where(labels > 0, targets[tied], decoys[tied])
        return np.sort(winners[winners >= 0]), tied.size

    def _fingerprints(self, rows: Rows) -> NDArray[np.uint64]:
        parts = [cells for name, cells in self.matches.key.iloc[rows].items() if name not in ("file", "row")]
        parts += [self.matches.text(role, rows) for role in ("peptide", "proteins")]
        columns = [self.scores[rows], *(cells.to_numpy() for cells in parts if cells is not None)]
        return pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns))), index=False).to_numpy()


def peptide_winners(contest: Contest, spectra: Winners) -> Winners:
    """Let each peptide keep its best winning match, and meet its own decoy where the file names that."""
    matches, rows = contest.matches, spectra.rows
    codes, peptides = peptides_of(matches, rows)
    groups, n_pairs = _paired_peptides(matches, rows, codes, peptides) if contest.rules.places == 2 else (codes, 0)
    winners, n_ties = contest.winners(*contest.best_of_each(rows, groups))
    won = codes[np.searchsorted(rows, winners)]
    names, facts = peptides[won].rename("peptide"), {"n_peptide_pairs": n_pairs}
    return Winners(winners, spectra.n_ties + n_ties, names, facts, np.bincount(codes)[won])


def peptides_of(matches: Matches, rows: Rows) -> tuple[Rows, pd.Index]:
    """Number the peptides of these rows, and list them: with their modifications, without flanks or charge."""
    if (cells := matches.text("peptide", rows)) is None:
        raise InputError(
            f"A list of peptides or proteins needs a column named 'peptide' or 'sequence', but the columns are "
            f"{listing(matches.table.columns, most=12)}.",
            code="no-peptides",
        )
    if cells.isna().any():
        raise InputError(f"{cells.isna().sum():,} matches have no peptide. Remove those rows.", code="no-peptides")
    written, distinct = pd.factorize(cells)
    bare = [text[2:-2] if _FLANKED.match(text) else text for text in map(str.strip, map(str, distinct.tolist()))]
    # MSFragger writes the charge after the last residue. Digits after other residues would be modifications.
    if any(text[-1:].isdigit() for text in bare) and not any(map(_DIGIT_WITHIN.match, bare)):
        bare = [_CHARGE.sub("", text) for text in bare]
    codes, peptides = pd.factorize(pd.Index(bare))
    return codes[written], peptides


def _paired_peptides(matches: Matches, rows: Rows, codes: Rows, peptides: pd.Index) -> tuple[Rows, int]:
    """Give a decoy peptide the number of the target that it was shuffled from, where the file says; count the pairs.

    The two must carry the same modifications. Where either side has several such forms, none is paired.
    """
    if (origins := matches.text("paired_target", rows)) is None:
        return codes, 0
    forms = pd.DataFrame({"code": codes, "is_decoy": matches.is_decoy[rows], "origin": origins.to_numpy(dtype=object)})
    forms["own"] = peptides.to_numpy(dtype=object)[codes]
    forms["origin"] = forms["origin"].where(forms["is_decoy"], forms["own"])
    forms = forms.dropna().drop_duplicates().drop_duplicates("code", keep=False)
    forms["family"] = [
        " ".join([_MODIFICATION.sub("", str(origin)), *sorted(_MODIFICATION.findall(own))])
        for origin, own in zip(forms["origin"], forms["own"], strict=True)
    ]
    forms = forms.drop_duplicates(["family", "is_decoy"], keep=False)
    pairs = forms[forms["is_decoy"]].merge(forms[~forms["is_decoy"]], on="family", suffixes=("_decoy", "_target"))
    renumbered = np.arange(len(peptides))
    renumbered[pairs["code_decoy"].to_numpy()] = pairs["code_target"].to_numpy()
    return renumbered[codes], len(pairs)
