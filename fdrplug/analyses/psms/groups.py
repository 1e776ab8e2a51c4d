"""Picked protein groups (Savitski et al. 2015; The et al. 2022). Targets and decoys are grouped by one rule."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug.analyses.psms.contests import Contest, Rows, Winners
from fdrplug.io.searches.proteins import Proteins, proteins_of
from fdrplug.methods.tdc.contest import shuffled

Group = frozenset[int]

_IDENTIFIED = 0.01
_FEWEST_TO_JUDGE = 30


@dataclass(frozen=True)
class _Groups:
    """The groups that have a peptide of their own: their `leaders`, and the `others` that those peptides name."""

    leaders: list[Group]
    others: list[Group]
    of_list: Rows
    """For each list of proteins, its one group, or -1."""


def protein_winners(contest: Contest, peptides: Winners, decoy_prefix: str | None) -> Winners:
    """Group the proteins of the winning peptides, score each group by its best own one, and let it meet its decoy."""
    rows, matches = peptides.rows, contest.matches
    proteins, scores = proteins_of(matches, rows, decoy_prefix), contest.scores[rows]
    is_identified = _identified(scores, matches.is_decoy[rows])
    groups = _grouped(proteins, np.unique(proteins.codes[is_identified]))
    own = np.flatnonzero((group := groups.of_list[proteins.codes]) >= 0)
    if not own.size:
        raise InputError(
            "Every peptide is shared between proteins that other peptides tell apart, so no protein has a score. Use ",
            Parameter("level", "peptide"),
            ".",
            code="no-unique-peptides",
        )
    best = np.maximum(*contest.best_of_each(rows[own], group[own]))
    names, others = (
        np.array([";".join(sorted(proteins.names[at] for at in each)) for each in sets], dtype=object)
        for sets in (groups.leaders, groups.others)
    )
    coins = shuffled(pd.util.hash_array(names) + matches.is_decoy[best], contest.seed)
    won, n_pairs, n_ties = _picked(groups.leaders, proteins, contest.scores[best], coins)
    won = won[np.argsort(best[won])]

    def total(weights: NDArray[np.generic] | None) -> NDArray[np.int64]:
        return np.bincount(group[own], None if weights is None else weights[own])[won].astype(np.int64)

    runner_up = np.full(best.size, scores.min())
    rest = own[rows[own] != best[group[own]]]
    np.maximum.at(runner_up, group[rest], scores[rest])
    columns = {"subset_proteins": others[won], "n_identified_peptides": total(is_identified)}
    evidence = {
        "second peptide's score": runner_up[won],
        "number of identified peptides": np.log1p(total(is_identified)),
        "number of peptides": np.log(total(None)),
    }
    facts = {**peptides.facts, "n_protein_pairs": n_pairs, "n_shared_peptides": rows.size - own.size}
    notes = [_grouping_note(best.size, rows.size - own.size), *_pairing_notes(proteins)]
    index = pd.Index(names[won], name="protein")
    places = pd.Index(won).get_indexer(group)
    n_spectra, kept = np.asarray(peptides.n_spectra), places >= 0
    members = Winners(rows[kept], 0, n_spectra=n_spectra[kept]), places[kept]
    return Winners(
        best[won], peptides.n_ties + n_ties, index, facts, total(n_spectra), columns, evidence, members, notes
    )


def _identified(scores: Floats, is_decoy: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the peptides, decoys included, that reach the cut-off of the peptide list at 1%."""
    targets = scores[~is_decoy]
    return scores >= targets[seqstep_qvalues(targets, scores[is_decoy]) <= _IDENTIFIED].min(initial=np.inf)


def _grouped(proteins: Proteins, identified: Rows) -> _Groups:
    """Group by the identified peptides, or a wrong match would split isoforms. The rest group the proteins left."""
    # A peptide of both a target and a decoy could speak for either, and so counts for neither.
    lists = [each if len({proteins.is_decoy[at] for at in each}) == 1 else frozenset() for each in proteins.lists]
    sure = [lists[code] for code in identified]
    seen, leading = frozenset().union(*sure), _leading(sure)
    weakly_leading = _leading(filter(seen.isdisjoint, lists))
    numbers: dict[Group, int] = {}
    named: dict[Group, set[int]] = defaultdict(set)
    of_list = np.full(len(lists), -1)
    for code, each in enumerate(lists):
        group_of = weakly_leading if seen.isdisjoint(each) else leading
        if len(found := {group_of[at] for at in each if at in group_of}) == 1:
            of_list[code] = numbers.setdefault(group := found.pop(), len(numbers))
            named[group] |= each
    return _Groups(list(numbers), [frozenset(named[group] - group) for group in numbers], of_list)


def _leading(lists: Iterable[Group]) -> dict[int, Group]:
    """Map each protein to those with just its peptides, unless another has all of them and more."""
    naming = defaultdict(list)
    for each in lists:
        for protein in each:
            naming[protein].append(each)
    covering = {protein: frozenset.intersection(*own) for protein, own in naming.items()}
    return {
        protein: group
        for protein, group in covering.items()
        if all(len(naming[other]) == len(naming[protein]) for other in group)
    }


def _picked(
    leaders: list[Group], proteins: Proteins, scores: Floats, coins: NDArray[np.uint64]
) -> tuple[Rows, int, int]:
    """Return the groups that beat the counterpart of each of their leaders, and count the contests and the ties."""
    group = np.repeat(np.arange(len(leaders)), list(map(len, leaders)))
    pair = proteins.pairs[[at for each in leaders for at in each]]
    order = np.lexsort((coins[group], scores[group], pair))
    group, pair = group[order], pair[order]
    beaten = np.flatnonzero((pair[:-1] == pair[1:]) & (group[:-1] != group[1:]))
    losers, victors = np.unique([group[beaten], group[beaten + 1]], axis=1)
    return np.setdiff1d(np.arange(len(leaders)), losers), losers.size, int(np.sum(scores[losers] == scores[victors]))


def _grouping_note(n_groups: int, n_shared: int) -> Message:
    return Message(
        f"The proteins form {n_groups:,} target and decoy groups, each scored by its best peptide of its own. Peptides "
        f"that belong to no one group ({n_shared:,}) were left out.",
        code="protein-groups",
        methods="Proteins that the identified peptides could not tell apart were grouped; each group was scored by its "
        "best unique peptide, and competed with its own decoy [[picked]] [[picked-groups]].",
    )


def _pairing_notes(proteins: Proteins) -> list[Message]:
    decoys = np.flatnonzero(proteins.is_decoy)
    if decoys.size < _FEWEST_TO_JUDGE or np.isin(proteins.pairs[decoys], proteins.pairs[~proteins.is_decoy]).any():
        return []
    example = min(proteins.names[at] for at in decoys)
    unpaired = (
        f"No decoy protein, such as {example[:60]!r}, is named after a target, so none met its own. The error rate "
        "holds, but the list may be shorter than it could be. If the decoys are the targets' names with a prefix, "
        "give it with "
    )
    return [Message(unpaired, Parameter("decoy_prefix"), ".", code="unpaired-proteins")]
