"""MaxQuant's protein and peptide tables, with their names as MaxQuant or R spells them."""

import re

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug.io.tables.columns import column, fold, known_column, source_of

INTENSITIES = {"lfq": "LFQ intensity", "reporter": "Reporter intensity corrected", "raw": "Intensity", "ibaq": "iBAQ"}
"""Each family of sample columns, the preferred one first."""

_MARKS = {
    "reverse": (("Reverse", "Decoy"), "REV__"),
    "contaminant": (("Potential contaminant", "Contaminant"), "CON__"),
}
_ANNOTATIONS = ("Gene names", "Protein names", "Leading razor protein")
_NOT_SAMPLES = ("peptides", "l", "m", "h")


def is_maxquant(table: pd.DataFrame) -> bool:
    """Tell whether MaxQuant wrote a table, even if columns have since been deleted."""
    folded = {fold(name) for name in [*table.columns, table.index.name]}
    is_marked = bool(folded & {"proteinids", "majorityproteinids", "potentialcontaminant", "reverse"})
    return bool(_family(table, "lfq")) or (is_marked and any(_family(table, family) for family in INTENSITIES))


def protein_table(table: pd.DataFrame, intensity: str) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the real proteins' intensities, their names, and notes."""
    families = {family: labels for family in INTENSITIES if (labels := _family(table, family))}
    family = next(iter(families)) if intensity == "auto" else intensity
    if family not in families:
        raise InputError(
            f"{source_of(table)} has no {INTENSITIES[family]!r} columns. Choose --intensity from {listing(families)}."
        )
    identifiers = known_column(table, ["Protein IDs", "Majority protein IDs"])
    if identifiers in table.columns and fold(table.index.name) not in ("proteinids", "majorityproteinids", "sequence"):
        table = table.set_index(identifiers)
    marked = {kind: _marked(table, *signs) for kind, signs in _MARKS.items()}
    is_dropped = marked["reverse"] | marked["contaminant"]
    kept = table[~is_dropped]
    notes = [
        f"Used MaxQuant's {INTENSITIES[family]!r} columns as intensities; 0 is missing, and nothing is imputed.",
        f"Dropped {marked['reverse'].sum():,} reverse and {marked['contaminant'].sum():,} contaminant rows "
        f"({is_dropped.sum():,} of {len(table):,}).",
    ]
    names = [label for name in _ANNOTATIONS if (label := known_column(table, [name])) in table.columns]
    return kept[families[family]], kept[names], notes


def _family(table: pd.DataFrame, family: str) -> list[str]:
    heading = re.compile(INTENSITIES[family].replace(" ", "[ ._]") + "[ ._](.+)", re.IGNORECASE)
    found = {label: match[1] for label in table.columns if (match := heading.fullmatch(label))}
    return [label for label, sample in found.items() if fold(sample) not in _NOT_SAMPLES or family == "lfq"]


def _marked(table: pd.DataFrame, headings: tuple[str, ...], prefix: str) -> np.ndarray:
    if (label := known_column(table, headings)) is None:
        return np.array([str(name).startswith(prefix) for name in table.index], dtype=bool)
    return np.array([str(cell) in ("+", "True", "TRUE") for cell in column(table, label)], dtype=bool)
