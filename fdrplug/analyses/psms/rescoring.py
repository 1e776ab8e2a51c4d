"""RESET on the winners of a search: what it learns from, and what the user is told."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import percent
from fdrplug._core.result import Result, amend
from fdrplug.analyses.psms.contests import Contest, Rows, Winners, peptides_of
from fdrplug.io.searches.features import feature_columns
from fdrplug.io.tables.columns import numbers
from fdrplug.methods.tdc.contest import Hashes
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.reset import Rescored, reset
from fdrplug.methods.tdc.selection import select_winners

FEWEST_WINNERS = 1000
_FEW_DECOYS = 25  # a count of 25 varies by a fifth
_PLACEHOLDER = 0.05  # no real peptide has this share of a search's matches
_MASS = re.compile(r"\[[^]]*]|\([^)]*\)")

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
    if rows.size < FEWEST_WINNERS:
        few = f"{rows.size:,} are too few to learn from, and to spare half of the decoys. It takes {FEWEST_WINNERS:,}."
        return Message(kept, few, code="too-few-to-rescore")
    labels = feature_columns(matches.table, [matches.score_name, matches.columns["label"]])
    labels.sort(key=str)
    cells, extra = [matches.table[label] for label in labels], winners.evidence.values()
    own = [each.to_numpy() if isinstance(each.dtype, np.dtype) else numbers(matches.table, each.name) for each in cells]
    own = [contest.scores, *map(np.asarray, own)]

    def columns(at: Rows) -> Floats:
        return np.array([*(values[rows[at]] for values in own), *(values[at] for values in extra)], dtype=np.float64).T

    learned = reset(columns, matches.is_decoy[rows], _families(contest, winners), settings, contest.seed)
    if learned is None:
        nothing = (
            "there are too few decoys, or no other column of numbers describes the matches without giving the decoys "
            "away. Give the search's unfiltered Percolator input (.pin)."
        )
        return Message(kept, nothing, code="nothing-to-rescore")
    names = np.array([matches.score_name, *map(str, labels), *winners.evidence])
    is_training = learned.labels == 0
    facts = {"n_training_decoys": np.count_nonzero(is_training), "rescoring_columns": names[learned.used]}
    # The fixed score is the better judge of the direction and of missing decoys: a learner would hide both.
    result = select_winners(learned.scores, learned.labels, learned.settings, doubts=[], summary=facts)
    return amend(
        result,
        leading={"is_training_decoy": is_training},
        notes=_notes(learned, names, result),
        warnings=[_TELLS_DECOYS] * learned.tells_decoys,
    )


def _families(contest: Contest, winners: Winners) -> Hashes:
    """Hash each winner's protein group, or else its peptide without modifications, or else its whole row."""
    matches, rows = contest.matches, winners.rows
    if winners.evidence:
        return pd.util.hash_array(np.asarray(winners.names, dtype=object))
    hashes, alone = np.zeros(rows.size, np.uint64), np.ones(rows.size, dtype=bool)
    if (cells := matches.text("peptide", rows)) is not None and cells.notna().all():
        codes, peptides = peptides_of(matches, rows)
        bare = np.array([_MASS.sub("", peptide) for peptide in peptides], dtype=object)
        hashes = pd.util.hash_array(bare, categorize=False)[codes]
        alone = (np.bincount(codes) > _PLACEHOLDER * rows.size)[codes]
    if alone.any():
        hashes[alone] = pd.util.hash_pandas_object(matches.table.iloc[rows[alone]], index=False).to_numpy()
    return hashes


def _notes(learned: Rescored, names: Any, result: Result) -> list[Message]:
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
    if learned.telling.any():
        telling = (
            f"The score was not learned from {listing(names[learned.telling])}: some of the values are far commoner "
            "among decoys than among targets, so false targets would pass."
        )
        notes.append(Message(telling, code="columns-tell-decoys"))
    if (above := summary["n_decoys_above_cutoff"]) < _FEW_DECOYS:
        shortest = result._record.fewest_discoveries(summary["alpha"])
        notes.append(
            Message(
                f"This search is small for rescoring: at {percent(summary['alpha'])}, the decoys above the cut-off "
                f"number {above:,}, and a list has at least {shortest:,} entries or none. The random draw of the "
                "training decoys matters, so another ",
                Parameter("seed"),
                " can give a longer or a shorter list. Keep the first: the longest of several has more errors than "
                "alpha.",
                code="draw-matters",
            )
        )
    return notes
