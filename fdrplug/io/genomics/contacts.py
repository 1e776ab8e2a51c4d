"""Hi-C contact maps, from cooler files or lists of pixels, one chromosome at a time."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing, require
from fdrplug._core.messages import Parameter
from fdrplug._core.result import Result
from fdrplug.io.genomics.located import (
    RowCollector,
    Rows,
    amounts,
    as_table,
    chromosome_key,
    chromosomes,
    on_disk,
    positions,
    read_plain_rows,
    without_row_names,
)
from fdrplug.io.output.write import open_text
from fdrplug.io.tables.columns import fold
from fdrplug.io.tables.source import Source, open_source
from fdrplug.io.tables.table import read_chunks

UNNAMED_CHROMOSOME = "unknown"

# By the number of columns: where the two chromosomes and the two positions are. The count comes last.
_PLACES = {4: (0, 0, 1, 2), 5: (0, 2, 1, 3), 7: (0, 3, 1, 4)}
_PIXELS_PER_READ = 4_000_000


@dataclass(frozen=True)
class ContactMap:
    """One sample's contacts within chromosomes. `fetch` takes a chromosome's key and returns two bins and a count."""

    name: str
    resolution: int
    names: dict[str, str]
    fetch: Callable[[str], Rows]
    lengths: dict[str, int] = field(default_factory=dict)
    assembly: str | None = None


def open_map(
    contacts: Any, name: str | None, stack: ExitStack, *, resolution: int | None, chromosome: str | None
) -> ContactMap:
    """Open a .cool or .mcool file, a list of pixels, or a DataFrame of them. It stays usable while `stack` is open."""
    if isinstance(contacts, pd.DataFrame):
        name = name or "the map"
        return _from_pixels(name, _from_tables([as_table(contacts, name)], name, chromosome), resolution)
    group = ""
    if isinstance(contacts, str) and "::" in contacts and not Path(contacts).exists():
        contacts, _, group = contacts.rpartition("::")
    source = stack.enter_context(open_source(contacts, name))
    if source.kind == "hdf5":
        return _from_cooler(source, stack.enter_context(on_disk(source)), group, resolution)
    if source.head.startswith(b"HIC"):
        raise InputError(
            f"{source.name} is Juicer's .hic format. Convert it to .mcool with hic2cool or hictk.", code="not-contacts"
        )
    collector = read_plain_rows(source) or _from_tables(read_chunks(source), source.name, chromosome)
    return _from_pixels(source.name, collector, resolution)


def _from_tables(tables: Iterable[pd.DataFrame], name: str, chromosome: str | None) -> RowCollector:
    collector = RowCollector()
    for whole in map(without_row_names, tables):
        table = whole.drop(columns=[label for label in whole if fold(label) == "balanced"])
        labels = list(table.columns)
        if len(labels) == 3:
            rows = Rows(positions(table, labels[0]), positions(table, labels[1]), amounts(table, labels[2]))
            collector.add(chromosome or UNNAMED_CHROMOSOME, rows)
            continue
        if len(labels) not in _PLACES:
            raise InputError(
                f"{name} has {len(labels)} columns, but a list of contacts has 4 (chromosome, two positions, count), "
                "3 (without the chromosome), 5 (a chromosome for each position) or 7 (BEDPE and a count).",
                code="not-contacts",
            )
        left, right, first, second = (labels[at] for at in _PLACES[len(labels)])
        if left != right:
            (left_codes, left_names), (right_codes, right_names) = chromosomes(table, left), chromosomes(table, right)
            table = table[np.array(left_names)[left_codes] == np.array(right_names)[right_codes]]
        collector.add_table(table, left, first, second, labels[-1])
    return collector


def _from_pixels(name: str, collector: RowCollector, resolution: int | None) -> ContactMap:
    pixels = dict(collector.drain())
    if not pixels:
        raise InputError(f"{name} holds no contacts within a chromosome.", code="no-contacts")
    # Positions may be the bins' starts, from 0 or from 1, or their middles: their differences give the size.
    origin = int(next(iter(pixels.values())).first[0])
    used = np.concatenate([pd.unique(side) for rows in pixels.values() for side in rows[:2]]).astype(np.int64)
    step = int(np.gcd.reduce(used - origin))
    if step <= 1 and resolution is None:
        raise InputError(
            f"The positions in {name} do not show a bin size. If they are bin numbers, counted from 0 on each "
            "chromosome, give the size with ",
            Parameter("resolution"),
            ". Read pairs must be binned first.",
            code="unknown-resolution",
        )
    size = resolution or step
    is_numbered = step == 1 and used.max() < 4e9 / size
    if step != size and not is_numbered and (step % size or used.size > 100):
        raise InputError(
            f"{name} has bins of {step:,} bases, but the resolution asked for is {size:,}.", code="unlike-resolution"
        )
    if not is_numbered and origin % size not in (0, 1, size // 2):
        raise InputError(
            f"The bins of {name} start {origin % size:,} bases off a grid of {size:,}. Bin the map anew.",
            code="uneven-bins",
        )
    if not is_numbered:
        for rows in pixels.values():
            for side in rows[:2]:
                side //= size
    return ContactMap(name, size, collector.names, pixels.__getitem__)


def _from_cooler(source: Source, path: str, group: str, resolution: int | None) -> ContactMap:
    library = require("cooler", extra="genomics")
    try:
        groups = [group] if group else _cooler_groups(path)
        coolers = [library.Cooler(f"{path}::{group}") for group in groups]
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"Cannot read {source.name} as a cooler file ({error}).", code="damaged-file") from None
    if not coolers:
        raise InputError(
            f"{source.name} is an HDF5 file, but not a cooler file. Convert it with hicConvertFormat.",
            code="not-contacts",
        )
    if any(cooler.binsize is None for cooler in coolers):
        raise InputError(
            f"{source.name} has bins of varying size. Bin the map at a fixed resolution.", code="uneven-bins"
        )
    fitting = [cooler for cooler in coolers if resolution in (None, cooler.binsize)]
    if len(fitting) != 1:
        sizes = listing(sorted({cooler.binsize for cooler in coolers}), most=20).replace("'", "")
        if not fitting:
            raise InputError(
                f"{source.name} has bins of {sizes} bases, but the resolution asked for is {resolution}.",
                code="unlike-resolution",
            )
        if len({cooler.binsize for cooler in fitting}) == 1:
            raise InputError(
                f"{source.name} holds {len(fitting)} maps of one bin size. Give each its own file.", code="several-maps"
            )
        raise InputError(
            f"{source.name} holds several resolutions: {sizes}. Choose with ",
            Parameter("resolution"),
            ".",
            code="unknown-resolution",
        )
    cooler = fitting[0]
    names = {chromosome_key(name): str(name) for name in cooler.chromnames}
    lengths = {key: int(cooler.chromsizes[name]) for key, name in names.items()}
    assembly = cooler.info.get("genome-assembly")
    assembly = None if assembly in (None, "", "unknown") else str(assembly)
    fetch = partial(_fetch_from_cooler, cooler, names, source.name)
    return ContactMap(source.name, int(cooler.binsize), names, fetch, lengths, assembly)


def _cooler_groups(path: str) -> list[str]:
    """Find the maps by their tables, since older files lack the attribute that cooler's own listing looks for."""
    with require("h5py", extra="genomics").File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
    return ["/" + name.removesuffix("pixels/bin1_id") for name in names if name.endswith("pixels/bin1_id")]


def _fetch_from_cooler(cooler: Any, names: dict[str, str], name: str, key: str) -> Rows:
    pieces = [Rows(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))]
    try:
        low, high = cooler.extent((names[key], None, None))
        with cooler.open("r") as file:
            start, stop = (int(file["indexes/bin1_offset"][at]) for at in (low, high))
            for at in range(start, stop, _PIXELS_PER_READ):
                part = slice(at, min(at + _PIXELS_PER_READ, stop))
                first, second, counts = (file["pixels"][column][part] for column in ("bin1_id", "bin2_id", "count"))
                within = (second >= low) & (second < high)
                bins = ((side[within] - low).astype(np.uint32) for side in (first, second))
                pieces.append(Rows(next(bins), next(bins), counts[within].astype(np.float64)))
    except (OSError, KeyError) as error:
        raise InputError(
            f"{name} is a damaged cooler file ({error}). Copy or download it again.", code="damaged-file"
        ) from None
    rows = Rows(*map(np.concatenate, zip(*pieces, strict=True)))
    if not np.all((rows.values >= 0) & (rows.values < np.inf)):
        raise InputError(
            f"{name} must hold counts, but has negative or missing values on {names[key]}.", code="bad-value"
        )
    return rows


def write_bedpe(result: Result, path: Path) -> None:
    """Write the discoveries as BEDPE: two bins, a name, -log10 q, no strands, the log2 fold change and the q-value."""
    called = result._table[result._table["discovery"]]
    lines = called[["chrom1", "start1", "end1", "chrom2", "start2", "end2"]].assign(
        name=called["direction"],
        score=-np.log10(called["qvalue"]).round(5),
        strand1=".",
        strand2=".",
        log2_fold_change=called["log2_fold_change"],
        qvalue=called["qvalue"],
    )
    with open_text(path) as file:
        lines.to_csv(file, sep="\t", header=False, index=False, na_rep=".", lineterminator="\n")
