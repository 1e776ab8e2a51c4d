"""A concatenated peptide search, with proteins that share peptides and columns to learn a score from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug.simulate._tdc import sequences

_PEPTIDES_PER_PROTEIN = 20
_SHARED = 12  # of an isoform's peptides


@dataclass(frozen=True)
class SearchData:
    """A Percolator input table with each spectrum's best match, which of them are `correct`, and what is `present`."""

    psms: pd.DataFrame
    correct: NDArray[np.bool_]
    present: frozenset[str]

    def truth(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """Tell which rows of a result's table are true. A protein group is, if any of its proteins is present."""
        if table.index.name == "protein":
            groups = table.index + ";" + table["subset_proteins"]
            return np.array([not self.present.isdisjoint(group.split(";")) for group in groups])
        if table.index.name == "peptide":
            return table["Peptide"].isin(self.psms["Peptide"][self.correct]).to_numpy()
        return self.correct[table["ScanNr"].to_numpy() - 1]


def search(n_spectra: int = 5000, *, pi0: float = 0.6, repeats: float = 1.0, seed: int = 0) -> SearchData:
    """Draw a search in which the share `pi0` of the matches are wrong.

    The database has a protein for every two spectra. A quarter of them are present, and two in five are isoforms that
    share most of their peptides with a neighbour. A molecule gives `repeats` spectra on average, which match the same
    peptide, rightly or wrongly, with much the same scores.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.simulate.search(100).psms.shape
    (100, 9)
    """
    if n_spectra < 1 or repeats < 1 or not 0 <= pi0 <= 1:
        raise InputError(
            Parameter("n_spectra"),
            " and ",
            Parameter("repeats"),
            " must be at least 1, and ",
            Parameter("pi0"),
            " must lie between 0 and 1.",
            code="out-of-range",
        )
    rng, n_proteins = np.random.default_rng([seed, *b"search"]), 5 * max(n_spectra // 10, 1)
    abundance = rng.lognormal(size=n_proteins) * (rng.permutation(n_proteins) < n_proteins / 4)
    n_molecules = max(round(n_spectra / repeats), 1)
    molecule = np.sort(rng.integers(n_molecules, size=n_spectra)) if repeats > 1 else np.arange(n_spectra)
    is_known = rng.random(n_molecules) >= pi0
    source = rng.choice(n_proteins, n_molecules, p=abundance / abundance.sum())
    protein = np.where(is_known, source, rng.integers(n_proteins, size=n_molecules))[molecule]
    place = rng.integers(_PEPTIDES_PER_PROTEIN, size=n_molecules)[molecule]
    correct, is_decoy = is_known[molecule], (~is_known & (rng.random(n_molecules) < 0.5))[molecule]
    is_shared = (protein % 5 < 2) & (place < _SHARED)
    first = np.where(is_shared, protein - protein % 5, protein)
    letters = sequences(rng, n_proteins * _PEPTIDES_PER_PROTEIN)[first * _PEPTIDES_PER_PROTEIN + place]
    peptides = [
        f"K.{text[::-1] if decoy else text}R.A" for text, decoy in zip(letters.tolist(), is_decoy.tolist(), strict=True)
    ]
    proteins = [
        ";".join(f"{'decoy_' * decoy}protein_{number + step}" for step in range(1 + shared))
        for number, decoy, shared in zip(first.tolist(), is_decoy.tolist(), is_shared.tolist(), strict=True)
    ]
    noise = 0.8**0.5 * rng.normal(size=(4, n_molecules))[:, molecule] + 0.2**0.5 * rng.normal(size=(4, n_spectra))
    scans = np.arange(1, n_spectra + 1)
    columns = {
        "SpecId": [f"simulated_{scan}_2_1" for scan in scans.tolist()],
        "Label": np.where(is_decoy, -1, 1),
        "ScanNr": scans,
        "score": noise[0] + 0.5 * noise[3] + 3 * correct,
        "lead": noise[1] + 1.5 * correct,
        "mass_error": noise[2] * np.where(correct, 2, 6),
        "peaks": np.rint(100 + 20 * noise[3]),
        "Peptide": peptides,
        "Proteins": proteins,
    }
    present = frozenset(f"protein_{number}" for number in np.unique(source[is_known]).tolist())
    return SearchData(pd.DataFrame(columns), correct, present)
