"""Methylation calls, one file for each sample, joined by position."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.genomics.located import chromosomes, require_rows
from fdrplug.io.layouts.frame import headed, matching
from fdrplug.io.layouts.genomics import CALLS, Calls
from fdrplug.io.layouts.read import columns_note
from fdrplug.io.rewritten import rewritten
from fdrplug.io.tables.columns import known_column, numbers
from fdrplug.io.tables.source import Source
from fdrplug.io.tables.table import has_header, read_chunks

Ints = NDArray[np.int64]

_POSITION_BITS = 40
_MOST_CHROMOSOMES = 2**22
_SITES_BY_SAMPLE = 5000
_ROLES = ("chrom", "start", "methylated", "unmethylated", "coverage", "percent", "percent_unmethylated")
_SPACED = re.compile(rb"\t\d+,\d+,\d+[\t ]\d+ [\d.]+ \d+ ")  # older modkit parts its last columns by spaces


@dataclass(frozen=True)
class Methylation:
    """Each condition's pooled reads at every site that some file covers, in order of position."""

    sites: pd.DataFrame
    """``chromosome`` and ``position``, indexed by ``chromosome:position``."""
    methylated: tuple[Ints, Ints]
    coverage: tuple[Ints, Ints]
    notes: list[Message]
    columns: dict[str, Any]
    """What was read of the first file, by role."""
    by_sample: tuple[Ints, Ints]
    """Each sample's methylated reads and coverage, at a few thousand sites from all over the genome."""


def holds_methylation(source: Source) -> bool:
    """Tell from its first rows whether a methylation caller wrote a file."""
    return bool(_SPACED.search(source.head) or _layout(source))


def _layout(source: Source) -> tuple[Calls, dict[str, Any], pd.DataFrame] | None:
    """Return a file's layout, the label of each of its roles, and the first rows under the roles' names."""
    top = next(read_chunks(source, rows=1000), None)
    if top is None:
        return None
    if layout := matching(CALLS, top.columns):
        found = [headed(top.columns, heading)[0] for heading in layout.needs]
        return layout, dict(zip(layout.names, found, strict=True)), top
    if has_header(top) and known_column(top.iloc[:, :1], ("chr", "chrom", "chromosome", "seqnames")) is None:
        return None
    for layout in CALLS:
        if not layout.needs and len(layout.names) == top.shape[1] and re.search(layout.file_name, source.name, re.I):
            named = top.set_axis(list(layout.names), axis=1)
            if np.mean(layout.rows_fit(named)) > 0.5:
                return layout, dict(zip(layout.names, top.columns, strict=True)), named
    return None


def read_methylation(treatment: Sequence[Source], control: Sequence[Source], *, min_coverage: int = 1) -> Methylation:
    """Join the samples by position, and add each condition's up. A sample counts where it has `min_coverage`."""
    numbered: dict[str, int] = {}
    sources = [*treatment, *control]
    samples = [_read_sample(source, numbered, max(min_coverage, 1)) for source in sources]
    _check_comparable(samples, sources, list(numbered))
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
            "positions, and that ",
            Parameter("min_coverage"),
            " is not too high.",
            code="no-shared-sites",
        )
    joined = Message(
        f"Joined {len(sources)} files by position: {keys.size:,} sites have reads, and the {shared:,} that have them "
        "in both conditions are tested.",
        code="sites-joined",
    )
    # One file speaks for all of its layout.
    layouts = [sample.layout for sample in samples]
    first_of_kind = [samples[layouts.index(layout)] for layout in dict.fromkeys(layouts)]
    notes = [joined, *(note for each in first_of_kind for note in each.notes)]
    notes += [doubt for source in sources for doubt in source.doubts]
    names = sorted(numbered, key=_natural)
    codes = np.argsort([numbered[name] for name in names])[keys >> _POSITION_BITS]
    order = np.argsort(codes, kind="stable")
    codes, positions = codes[order], keys[order] & (2**_POSITION_BITS - 1)
    index = pd.Index([f"{names[code]}:{at}" for code, at in zip(codes.tolist(), positions.tolist(), strict=True)])
    sites = {"chromosome": pd.Categorical.from_codes(codes, pd.Index(names)), "position": positions}
    return Methylation(
        pd.DataFrame(sites, index=index.rename("site")),
        (methylated[0, order], methylated[1, order]),
        (coverage[0, order], coverage[1, order]),
        notes,
        samples[0].columns,
        _reads_at(keys[order[coverage.all(axis=0)[order]][:: 1 + shared // _SITES_BY_SAMPLE]], samples),
    )


@dataclass(frozen=True)
class _Sample:
    keys: Ints
    """The chromosome's number and the position, ascending."""
    methylated: Ints
    coverage: Ints
    layout: Calls
    modification: str
    columns: dict[str, Any]
    notes: list[Message]


def _reads_at(keys: Ints, samples: list[_Sample]) -> tuple[Ints, Ints]:
    methylated, coverage = np.zeros((2, keys.size, len(samples)), np.int64)
    for place, sample in enumerate(samples):
        rows = np.minimum(np.searchsorted(sample.keys, keys), sample.keys.size - 1)
        is_read = sample.keys[rows] == keys
        methylated[:, place], coverage[:, place] = sample.methylated[rows] * is_read, sample.coverage[rows] * is_read
    return methylated, coverage


def _read_sample(source: Source, numbered: dict[str, int], min_coverage: int) -> _Sample:
    is_spaced = _SPACED.search(source.head)
    with rewritten(source, lambda block: block.replace(b" ", b"\t")) if is_spaced else nullcontext(source) as source:
        if (found := _layout(source)) is None:
            raise InputError(
                f"{source.name} is not one sample's file from {listing(dict.fromkeys(each.tool for each in CALLS))}. "
                "Each site needs its methylated and unmethylated reads; a bedGraph of percentages alone will not do.",
                code="not-methylation",
            )
        layout, labels, top = found
        unused = {"percent"} if "methylated" in labels else set()
        unused |= {"coverage"} if "unmethylated" in labels else set()
        roles = (*_ROLES, "name", "strand") if layout.by_modification else _ROLES
        labels = {role: labels[role] for role in roles if role in labels and role not in unused}
        modification = _modification(top["name"], source.name) if layout.by_modification else "m"
        text = [labels[role] for role in ("chrom", "name") if role in labels]
        pieces = [
            _sites(table, labels, modification, numbered, min_coverage)
            for table in read_chunks(source, usecols=list(labels.values()), text=text)
        ]
    rows = np.hstack(pieces)
    if not rows.size:
        raise InputError(f"No site of {source.name} has {min_coverage:,} or more reads.", code="no-sites")
    rows[0] += 1 - layout.origin
    rows = rows[:, np.lexsort((-rows[2], rows[0])) if layout.by_modification else np.argsort(rows[0], kind="stable")]
    repeats = np.append(False, rows[0, 1:] == rows[0, :-1])
    # Of a site's rows for two strands or motifs, the one with the most reads stays.
    if (twice := rows[0, 1:][repeats[1:] & (rows[3:, 1:] == rows[3:, :-1]).all(axis=0)]).size:
        site = f"{list(numbered)[twice[0] >> _POSITION_BITS]}:{twice[0] & (2**_POSITION_BITS - 1)}"
        raise InputError(f"{source.name} lists {site} twice. Give each sample its own file.", code="repeated-site")
    notes: list[Message] = [columns_note(source.name, layout, labels)]
    if not layout.origin:
        counting = f"The positions in {source.name} were taken to count from 0; the result's count from 1."
        notes.append(Message(counting, code="positions-shifted"))
    if layout.by_modification:
        tested = f"Reads with the modification {modification!r} are set against all other valid reads."
        notes.append(Message(tested, code="modification-tested"))
    keys, methylated, coverage = rows[:3, ~repeats] if repeats.any() else rows[:3]
    return _Sample(keys, methylated, coverage, layout, modification, labels, notes)


def _modification(names: pd.Series, source: str) -> str:
    """Choose 5mC, or a file's only modification. modkit may add the motif after a comma."""
    codes = sorted({str(name).partition(",")[0] for name in names.unique()})
    if "m" not in codes and len(codes) > 1:
        cause = f"{source} holds the modifications {listing(codes)}. Keep the rows of one, by the fourth column."
        raise InputError(cause, code="several-modifications")
    return "m" if "m" in codes else codes[0]


def _sites(table: pd.DataFrame, labels: dict[str, Any], wanted: str, numbered: dict[str, int], least: int) -> Ints:
    """Return as rows the keys, methylated reads and coverage, and a mark of the strand and motif if there is one."""
    # Sites whose reads are missing are left out, and so is a last row of sums.
    kept = np.all([numbers(table, labels[role]).notna() for role in _ROLES[2:] if role in labels], axis=0)
    kept[-1:] &= str(table[labels["chrom"]].iloc[-1]).casefold() not in ("total", "sum")
    if "name" in labels:
        cells = table[labels["name"]]
        kept &= cells.isin([name for name in cells.unique() if str(name).partition(",")[0] == wanted]).to_numpy()
    table = table if kept.all() else table[kept]
    positions, (methylated, coverage) = _whole(table, labels["start"]), _reads(table, labels)
    codes, names = chromosomes(table, labels["chrom"])
    known = np.array([numbered.setdefault(name, len(numbered)) for name in names], np.int64)
    if len(numbered) > _MOST_CHROMOSOMES:
        raise InputError(f"Column {labels['chrom']!r} names over {_MOST_CHROMOSOMES:,} chromosomes.", code="too-large")
    rows = [known[codes] << _POSITION_BITS | positions, methylated, coverage]
    if "name" in labels:
        rows.append(pd.util.hash_pandas_object(table[[labels["name"], labels["strand"]]], index=False).astype(np.int64))
    return np.stack(rows)[:, coverage >= least]


def _reads(table: pd.DataFrame, labels: dict[str, Any]) -> tuple[Ints, Ints]:
    """Return the methylated reads and the coverage."""
    if "unmethylated" in labels:
        return (methylated := _whole(table, labels["methylated"])), methylated + _whole(table, labels["unmethylated"])
    coverage = _whole(table, labels["coverage"])
    if "methylated" in labels:
        methylated = _whole(table, labels["methylated"])
        require_rows(table, labels["methylated"], methylated <= coverage, "no more reads than the coverage")
        return methylated, coverage
    shares = [np.where(coverage > 0, numbers(table, labels[role]), 0) for role in _ROLES[5:] if role in labels]
    for role, values in zip(_ROLES[5:], shares, strict=False):
        require_rows(table, labels[role], (values >= 0) & (values <= 100), "percentages from 0 to 100")
    require_rows(table, labels["percent"], np.sum(shares, axis=0) <= 101, "at most 100 together with the share of T")
    whole = 1 if len(shares) == 2 and np.max(sum(shares), initial=0) <= 1.01 else 100  # some converters write shares
    reads = [np.rint(coverage * share / whole).astype(np.int64) for share in shares]
    return reads[0], reads[0] + reads[1] if len(reads) == 2 else coverage


def _whole(table: pd.DataFrame, label: Any) -> Ints:
    values = numbers(table, label).to_numpy()
    fits = (values >= 0) & (values == np.floor(values)) & (values < 10**12)
    require_rows(table, label, fits, "whole numbers that are not negative")
    return values.astype(np.int64)


def _check_comparable(samples: list[_Sample], sources: list[Source], names: list[str]) -> None:
    used = [set(pd.unique(sample.keys >> _POSITION_BITS).tolist()) for sample in samples]
    for sample, source, own in zip(samples, sources, used, strict=True):
        for other, other_source in zip(samples, sources, strict=True):
            ours, theirs = sample.layout, other.layout
            if (ours.sites == "merged" != theirs.sites) or (ours.sites == "unsure" and theirs.origin):
                cause = "merge both strands" if ours.sites == "merged" else "may count from 0 or merge both strands"
                raise InputError(
                    f"The sites of {source.name} {cause}, but those of {other_source.name} do not, so they would not "
                    "line up. Write all files the same way.",
                    code="unlike-sites",
                )
        if sample.modification != samples[0].modification:
            both = f"{source.name} holds {sample.modification!r} and {sources[0].name} {samples[0].modification!r}"
            raise InputError(f"The modifications differ: {both}. Give files of one.", code="several-modifications")
        if not own & used[0]:
            raise InputError(
                f"{source.name} has the chromosomes {listing((names[at] for at in sorted(own)), most=3)} and "
                f"{sources[0].name} has {listing((names[at] for at in sorted(used[0])), most=3)}. Name them alike.",
                code="unlike-chromosomes",
            )


def _natural(name: str) -> list[str]:
    """Sort chr2 before chr10."""
    return [*(part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)), name]
