"""The normal mixture of Ebadi et al. (2023), section 5.2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter

_RATE_OF_SHIFTS = 0.075
_RESIDUES = np.frombuffer(b"ACDEFGHLMNPQSTVWY", dtype="S1")
_PEPTIDE_LENGTH = 10
_PEPTIDES_PER_PROTEIN = 5


@dataclass(frozen=True)
class CompetitionData:
    """Simulated scores. `decoy` has a column per decoy if there are several; `truth` marks the correct targets."""

    target: Floats
    decoy: Floats
    truth: NDArray[np.bool_]

    def psms(self) -> pd.DataFrame:
        """Return the targets and first decoys as a Percolator input table, with made-up peptides and proteins."""
        size = self.target.size
        peptides = pd.Series(sequences(np.random.default_rng(0), size))
        scans = pd.Series(np.arange(1, size + 1))
        proteins = "simulated_protein_" + (scans // _PEPTIDES_PER_PROTEIN + 1).astype(str)

        def search(label: int, scores: Floats, residues: pd.Series, prefix: str) -> pd.DataFrame:
            columns = {
                "SpecId": "simulated_" + scans.astype(str) + "_2_1",
                "Label": label,
                "ScanNr": scans,
                "score": scores,
                "Peptide": "K." + residues + "R.A",
                "Proteins": prefix + proteins,
            }
            return pd.DataFrame(columns)

        first_decoy = self.decoy.reshape(size, -1)[:, 0]
        searches = [search(1, self.target, peptides, ""), search(-1, first_decoy, peptides.str[::-1], "decoy_")]
        return pd.concat(searches, ignore_index=True)


def sequences(rng: np.random.Generator, size: int) -> NDArray[np.str_]:
    """Draw peptides, less their last residue."""
    return rng.choice(_RESIDUES, (size, _PEPTIDE_LENGTH)).view(f"S{_PEPTIDE_LENGTH}").ravel().astype(str)


def tdc(
    n_features: int = 2000,
    *,
    pi0: float = 0.5,
    shift: float = 3.0,
    n_decoys: int = 1,
    calibrated: bool = True,
    seed: int = 0,
) -> CompetitionData:
    """Draw target and decoy scores, of which the share `pi0` of targets are false.

    Calibrated scores are standard normal, and correct targets lie `shift` higher. Otherwise each feature has its own
    mean, spread and shift.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.tdc(100, pi0=0.8, n_decoys=3)
    >>> data.decoy.shape, int(data.truth.sum())
    ((100, 3), 20)
    """
    if n_features < 1 or n_decoys < 1 or not 0 <= pi0 <= 1:
        raise InputError(
            Parameter("n_features"),
            " and ",
            Parameter("n_decoys"),
            " must be at least 1, and ",
            Parameter("pi0"),
            " must lie between 0 and 1.",
            code="out-of-range",
        )
    rng = np.random.default_rng(seed)
    truth = rng.permutation(n_features) >= round(pi0 * n_features)
    scores = rng.standard_normal((n_decoys + 1, n_features))
    if calibrated:
        scores[0] += shift * truth
    else:
        scores = rng.standard_normal(n_features) + scores * (1 + rng.exponential(size=n_features))
        scores[0] += (1 + rng.exponential(1 / _RATE_OF_SHIFTS, n_features)) * truth
    return CompetitionData(scores[0], scores[1] if n_decoys == 1 else np.ascontiguousarray(scores[1:].T), truth)
