"""Methylation calls from Bismark and methylKit, joined by position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug.io.tables.columns import column, known_column, numbers, source_of
from fdrplug.io.tables.source import Source
from fdrplug.io.tables.table import has_header, read_chunks

Ints = NDArray[np.int64]

_POSITION_BITS = 40
_MOST_CHROMOSOMES = 2**22
_STRANDS = ["+", "-", "F", "R"]
_BY_NAME = {
    "methylKit": [("chr", "chrom"), ("base", "start", "pos"), ("freqC",), ("freqT",), ("coverage",)],
    "methylKit counts": [("chr", "chrom"), ("start", "base", "pos"), ("numCs",), ("numTs",)],
}


@dataclass(frozen=True)
class Format:
    """A file's kind, and its columns: chromosome, position, methylated, unmethylated, and any that the kind adds."""

    name: str
    labels: list[Any]


@dataclass(frozen=True)
class Methylation:
    """Each condition's pooled reads at every site that some file covers, in order of position."""

    sites: pd.DataFrame
    """``chromosome`` and ``position``, indexed by ``chromosome:position``."""
    methylated: tuple[Ints, Ints]
    coverage: tuple[Ints, Ints]
    notes: list[str]


def methylation_format(source: Source) -> Format | None:
    """Recognise Bismark's cytosine report or coverage file, or methylKit's calls, from the first rows."""
    top = next(read_chunks(source, rows=1000), None)
    if top is None:
        return None
    labels = list(top.columns)
    for name, wanted in _BY_NAME.items():
        if None not in (found := [known_column(top, names) for names in wanted]):
            return Format(name, found)
    if has_header(top) and known_column(top.iloc[:, :1], ("chr", "chrom", "chromosome", "seqnames")) is None:
        return None
    if len(labels) == 7 and top[labels[2]].isin(_STRANDS).mean() > 0.5:
        contexts = top[labels[5]].astype(str).str.upper().isin(["CG", "CPG", "CHG", "CHH"])
        return Format("Bismark report", [labels[at] for at in (0, 1, 3, 4)]) if contexts.mean() > 0.5 else None
    if len(labels) == 7 and not has_header(top) and top[labels[3]].isin(_STRANDS[2:]).mean() > 0.5:
        return Format("methylKit", [labels[at] for at in (1, 2, 5, 6, 4)])
    if len(labels) == 6:
        start, end, percent, first, second = (pd.to_numeric(top[label], errors="coerce") for label in labels[1:])
        if (
            (end - start).between(0, 3) & ((percent * (first + second) - 100 * first).abs() <= first + second)
        ).mean() > 0.5:
            return Format("Bismark coverage", [labels[at] for at in (0, 1, 4, 5, 2)])
    return None


def read_methylation(treatment: Sequence[Source], control: Sequence[Source], *, min_coverage: int = 1) -> Methylation:
    """Join the samples by position, and add each condition's up. A sample counts where it has `min_coverage`."""
    chromosomes: dict[str, int] = {}
    sources = [*treatment, *control]
    samples = [_read_sample(source, chromosomes, max(min_coverage, 1)) for source in sources]
    _check_comparable(samples, sources, list(chromosomes))
    keys = np.concatenate([sample.keys for sample in samples])
    keys.sort(kind="stable")  # merges the sorted runs
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    methylated, coverage = np.zeros((2, 2, keys.size), np.int64)
    for place, sample in enumerate(samples):
        rows, side = np.searchsorted(keys, sample.keys), int(place >= len(treatment))
        methylated[side, rows] += sample.methylated
        coverage[side, rows] += sample.coverage
    shared = int(np.count_nonzero(coverage.all(axis=0)))
    if not shared:
        raise InputError(
            "No site has reads in both conditions. Check that the files use one genome and one way of counting "
            "positions, and that --min-coverage is not too high."
        )
    notes = [
        f"Joined {len(sources)} files by position: {keys.size:,} sites have reads, and the {shared:,} that have them "
        "in both conditions are tested."
    ]
    names = sorted(chromosomes, key=_natural)
    codes = np.argsort([chromosomes[name] for name in names])[keys >> _POSITION_BITS]
    order = np.argsort(codes, kind="stable")
    codes, positions = codes[order], keys[order] & (2**_POSITION_BITS - 1)
    index = pd.Index([f"{names[code]}:{at}" for code, at in zip(codes.tolist(), positions.tolist(), strict=True)])
    sites = {"chromosome": pd.Categorical.from_codes(codes, pd.Index(names)), "position": positions}
    return Methylation(
        pd.DataFrame(sites, index=index.rename("site")),
        (methylated[0, order], methylated[1, order]),
        (coverage[0, order], coverage[1, order]),
        notes,
    )


@dataclass(frozen=True)
class _Sample:
    keys: Ints
    """The chromosome's number and the position, ascending."""
    methylated: Ints
    coverage: Ints
    has_spans: bool


def _read_sample(source: Source, chromosomes: dict[str, int], min_coverage: int) -> _Sample:
    if (format := methylation_format(source)) is None:
        raise InputError(
            f"{source.name} is not a Bismark cytosine report, a Bismark coverage file or a methylKit file. Each site "
            "needs its methylated and unmethylated reads; a bedGraph of percentages alone will not do."
        )
    pieces, has_spans = [], False
    for table in read_chunks(source, usecols=format.labels, text=format.labels[:1]):
        table = _without_gaps(table, format)
        positions = _whole(table, format.labels[1])
        methylated, unmethylated = _reads(table, format)
        coverage = methylated + unmethylated
        if format.name == "Bismark coverage":
            has_spans |= bool((_whole(table, format.labels[4]) != positions).any())
        codes, names = pd.factorize(column(table, format.labels[0]))
        known = np.array([chromosomes.setdefault(str(name).strip(), len(chromosomes)) for name in names], np.int64)
        if len(chromosomes) > _MOST_CHROMOSOMES:
            raise InputError(f"{source.name} names over {_MOST_CHROMOSOMES:,} chromosomes. Check its first column.")
        rows = np.stack([known[codes] << _POSITION_BITS | positions, methylated, coverage])
        pieces.append(rows[:, coverage >= min_coverage])
    rows = np.hstack(pieces)
    if not rows.size:
        raise InputError(f"No site of {source.name} has {min_coverage:,} or more reads.")
    keys, methylated, coverage = rows[:, np.argsort(rows[0], kind="stable")]
    if (repeated := keys[1:][keys[1:] == keys[:-1]]).size:
        name, position = list(chromosomes)[repeated[0] >> _POSITION_BITS], repeated[0] & (2**_POSITION_BITS - 1)
        raise InputError(f"{source.name} lists the site {name}:{position} twice. Give each sample its own file.")
    return _Sample(keys, methylated, coverage, has_spans)


def _without_gaps(table: pd.DataFrame, format: Format) -> pd.DataFrame:
    """Leave out the sites whose reads are missing, and a last row of sums."""
    kept = np.all([numbers(table, label).notna() for label in format.labels[2:4]], axis=0)
    kept[-1:] &= str(table[format.labels[0]].iloc[-1]).casefold() not in ("total", "sum")
    return table if kept.all() else table[kept]


def _reads(table: pd.DataFrame, format: Format) -> tuple[Ints, Ints]:
    if format.name != "methylKit":
        return _whole(table, format.labels[2]), _whole(table, format.labels[3])
    coverage = _whole(table, format.labels[4])
    first, second = (np.where(coverage > 0, numbers(table, label), 0) for label in format.labels[2:4])
    for label, values in zip(format.labels[2:4], (first, second), strict=True):
        _require(table, label, values, (values >= 0) & (values <= 100), "a percentage from 0 to 100")
    _require(table, format.labels[2], first, first + second <= 101, "at most 100 together with the share of T")
    whole = 1 if (first + second).max(initial=0) <= 1.01 else 100  # some converters write shares
    return np.rint(coverage * first / whole).astype(np.int64), np.rint(coverage * second / whole).astype(np.int64)


def _whole(table: pd.DataFrame, label: Any) -> Ints:
    values = numbers(table, label).to_numpy()
    fits = (values >= 0) & (values == np.floor(values)) & (values < 10**12)
    _require(table, label, values, fits, "a whole number that is not negative")
    return values.astype(np.int64)


def _require(table: pd.DataFrame, label: Any, values: Floats, fits: NDArray[np.bool_], rule: str) -> None:
    if not fits.all():
        row = int(np.argmin(fits))
        held = "is empty" if np.isnan(values[row]) else f"holds {values[row]:.12g}"
        raise InputError(
            f"Column {label!r} of {source_of(table)} must be {rule}, but row {table.index[row] + 1:,} {held}. "
            "Correct the row, or remove it."
        )


def _check_comparable(samples: list[_Sample], sources: list[Source], names: list[str]) -> None:
    used = [set(pd.unique(sample.keys >> _POSITION_BITS).tolist()) for sample in samples]
    for sample, source, own in zip(samples, sources, used, strict=True):
        if sample.has_spans != samples[0].has_spans:
            spans, points = (source, sources[0]) if sample.has_spans else (sources[0], source)
            raise InputError(
                f"The sites of {spans.name} span more than one position (zero-based, or both strands merged), but "
                f"those of {points.name} do not, so they would not line up. Write all files the same way."
            )
        if not own & used[0]:
            raise InputError(
                f"{source.name} has the chromosomes {listing((names[at] for at in sorted(own)), most=3)} and "
                f"{sources[0].name} has {listing((names[at] for at in sorted(used[0])), most=3)}. Name them alike."
            )


def _natural(name: str) -> list[str]:
    """Sort chr2 before chr10."""
    return [*(part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)), name]
