"""RESET on the winners of a search: what it learns from, and what the user is told."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fdrplug._core.errors import listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import percent
from fdrplug._core.result import Result, amend
from fdrplug.analyses.psms.contests import Contest, Rows, Winners, peptides_of
from fdrplug.io.searches import Matches
from fdrplug.io.searches.features import feature_columns
from fdrplug.io.tables.columns import numbers
from fdrplug.methods.tdc.contest import Hashes
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.reset import Rescored, reset
from fdrplug.methods.tdc.selection import select_winners

Names = NDArray[np.str_]

_FEWEST_WINNERS = 1000
_FEW_DECOYS = 25  # a count of 25 varies by a fifth
_PLACEHOLDER = 0.05  # no real peptide has this share of a search's matches
_MODIFICATION = r"\[[^]]*]|\([^)]*\)"
_MOST_KINDS, _RARE = 8, 0.01
_FEWEST_MARKED = 10  # fewer rows may all be targets by chance

_LEAVE_OUT = (" All decoys count without ", Parameter("rescore"), ", which allows a shorter list in so small a search.")
_TELLS_DECOYS = Message(
    "The learned score tells decoys from false targets: some of its values are far commoner among decoys. The columns "
    "differ between the two in a way that has nothing to do with the spectra, and the error rate may be above alpha. "
    "Run it without ",
    Parameter("rescore"),
    ".",
    code="rescoring-tells-decoys",
)


def rescored(contest: Contest, winners: Winners, settings: Settings, family: str) -> Result | Message:
    """Select among the winners by a learned score, or say why they keep their own."""
    matches, rows = contest.matches, winners.rows
    kept = f"The {family} keep the score {matches.score_name!r}, and were not rescored: "
    if rows.size < _FEWEST_WINNERS:
        few = f"{rows.size:,} are too few to learn from, and to spare half of the decoys. It takes {_FEWEST_WINNERS:,}."
        return Message(kept, few, code="too-few-to-rescore")
    labels = sorted(feature_columns(matches.table, [matches.score_name, matches.columns["label"]]), key=str)
    one_sided = [label for label in labels if _for_targets_only(_values(matches.table, label), matches.is_decoy)]
    labels = [label for label in labels if label not in one_sided]
    if winners.peptides is None:
        learned, names = _learned(contest, labels, winners, settings)
    else:
        learned, names = _learned_for_groups(contest, labels, winners, *winners.peptides, settings)
    if learned is None:
        nothing = (
            "there are too few decoys, or no other column of numbers describes the matches without giving the decoys "
            "away. Give the search's unfiltered Percolator input (.pin)."
        )
        return Message(kept, nothing, code="nothing-to-rescore")
    is_training = learned.labels == 0
    facts = {"n_training_decoys": np.count_nonzero(is_training), "rescoring_columns": names[learned.used]}
    # The fixed score is the better judge of the direction and of missing decoys: a learner would hide both.
    result = select_winners(learned.scores, learned.labels, learned.settings, doubts=[], summary=facts)
    return amend(
        result,
        leading={"is_training_decoy": is_training},
        notes=_notes(learned, names, one_sided, result),
        warnings=[_TELLS_DECOYS] * learned.tells_decoys,
    )


def _for_targets_only(values: NDArray[Any], is_decoy: NDArray[np.bool_]) -> bool:
    """Tell whether all decoys have one value, or none, that some targets lack, as after a join with an annotation.

    However few the targets, the false ones among them would pass with no decoy to count them.
    """
    first = values[np.argmax(is_decoy)]
    differs = values != first if first == first else values == values
    return bool(np.count_nonzero(differs) >= _FEWEST_MARKED and not differs[is_decoy].any())


def _learned(
    contest: Contest,
    labels: list[Any],
    winners: Winners,
    settings: Settings,
    families: Hashes | None = None,
    first: Floats | None = None,
) -> tuple[Rescored | None, Names]:
    """Run RESET, from the score `first` if there is one, and name the columns that it was given."""
    matches, rows = contest.matches, winners.rows
    own = [contest.scores, *(_values(matches.table, label) for label in labels)]
    by_peptide, modifications = _peptide_facts(matches, rows)
    extra = modifications | winners.evidence
    if winners.n_spectra is not None:
        extra["number of spectra"] = np.log(winners.n_spectra)
    start = {} if first is None else {"best peptide's learned score": first}

    def columns(at: Rows) -> Floats:
        found = rows[at]
        parts = [(start.values(), at), (own, found), (extra.values(), at)]
        return np.array([values[places] for arrays, places in parts for values in arrays], dtype=np.float64).T

    families = by_peptide if families is None else families
    learned = reset(columns, matches.is_decoy[rows], families, settings, contest.seed, linear=first is not None)
    return learned, np.array([*start, matches.score_name, *map(str, labels), *extra])


def _learned_for_groups(
    contest: Contest, labels: list[Any], groups: Winners, peptides: Winners, places: Rows, settings: Settings
) -> tuple[Rescored | None, Names]:
    """Score the groups' peptides, and then the groups. A group's name is its coin, so both train on the same decoys."""
    families = pd.util.hash_array(np.asarray(groups.names, dtype=object))
    if (first := _learned(contest, labels, peptides, settings, families[places])[0]) is None:
        return _learned(contest, labels, groups, settings, families)
    best = np.full(families.size, -np.inf)
    np.maximum.at(best, places, first.scores)
    return _learned(contest, labels, groups, settings, families, best)


def _values(table: pd.DataFrame, label: Any) -> NDArray[Any]:
    """Return a column of numbers, without a copy unless it is of one of pandas' own types."""
    return np.asarray(table[label] if isinstance(table[label].dtype, np.dtype) else numbers(table, label))


def _peptide_facts(matches: Matches, rows: Rows) -> tuple[Hashes, dict[str, Any]]:
    """Hash each match's peptide without its modifications, or else its whole row, and count the commonest ones."""
    hashes, alone, counts = np.zeros(rows.size, np.uint64), np.ones(rows.size, dtype=bool), {}
    if (cells := matches.text("peptide", rows)) is not None and cells.notna().all():
        codes, peptides = peptides_of(matches, rows)
        texts = pa.array(peptides.to_numpy(dtype=object), pa.large_string())
        bare = pc.replace_substring_regex(texts, _MODIFICATION, "").to_numpy(zero_copy_only=False)
        hashes = pd.util.hash_array(bare, categorize=False)[codes]
        alone = (np.bincount(codes) > _PLACEHOLDER * rows.size)[codes]
        kinds = pc.struct_field(pc.extract_regex(texts, f"(?P<kind>[A-Za-z]?(?:{_MODIFICATION}))"), "kind")
        sizes = kinds.to_pandas().value_counts().sort_index().nlargest(_MOST_KINDS)
        for kind in sizes.index[sizes >= _RARE * len(peptides)]:
            counts[f"number of {kind:.40}"] = pc.count_substring(texts, kind).to_numpy().astype(np.int16)[codes]
    if alone.any():
        hashes[alone] = pd.util.hash_pandas_object(matches.table.iloc[rows[alone]], index=False).to_numpy()
    return hashes, counts


def _notes(learned: Rescored, names: Names, one_sided: list[Any], result: Result) -> list[Message]:
    summary = result.summary
    notes = [
        Message(
            f"The score was learned by {learned.learner} from {listing(names[learned.used], most=40)}. Half of the "
            f"decoy wins ({summary['n_training_decoys']:,}) trained it, and only the others estimate the error rate.",
            code="rescored",
            methods=f"The winners were rescored by RESET [[reset]]: {learned.learner} on {learned.used.sum()} features "
            "was trained on a random half of the decoy wins, and the other half estimated the error rate.",
        )
    ]
    if left_out := [*one_sided, *names[learned.telling].tolist()]:
        telling = (
            f"The score was not learned from {listing(left_out)}: the values tell decoys from false targets, which "
            "would then pass."
        )
        notes.append(Message(telling, code="columns-tell-decoys"))
    if (above := summary["n_decoys_above_cutoff"]) < _FEW_DECOYS:
        shortest = result._record.fewest_discoveries(summary["alpha"])
        notes.append(
            Message(
                f"At {percent(summary['alpha'])}, the cut-off has {above or 'no'} decoy{'s' * (above != 1)} above it",
                f", and a list has at least {shortest:,} entries or none" * (result.n_discoveries < 2 * shortest),
                ". With so few decoys, the random draw of those that train the score matters: another ",
                Parameter("seed"),
                " can give a longer or a shorter list. Keep the first: the longest of several has more errors than "
                "alpha.",
                *_LEAVE_OUT * (result.n_discoveries == 0),
                code="draw-matters",
            )
        )
    return notes
