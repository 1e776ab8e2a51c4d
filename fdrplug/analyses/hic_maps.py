"""Joining contact maps pixel by pixel, and refusing those that cannot be compared."""

from collections.abc import Sequence

import numpy as np

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.progress import progress
from fdrplug.io.genomics.contacts import UNNAMED_CHROMOSOME, ContactMap
from fdrplug.io.genomics.located import chromosome_key
from fdrplug.methods.contacts import Keys, Pixels, bins_missed, join_samples, pixel_keys

_ASSEMBLY_FIX = "Map all samples to the same assembly."
_ASSEMBLIES = {"hg19": "grch37", "hg38": "grch38", "mm9": "ncbim37", "mm10": "grcm38", "mm39": "grcm39"}
_SCANT_SHARE = 0.1
_MOST_MISSED_BINS = 0.05


def join_maps(
    maps: Sequence[ContactMap], chromosome: str | None, min_count: float, max_distance: int | None
) -> tuple[dict[str, Pixels], int, list[Message]]:
    """Return the pixels to test by chromosome key, how many had too few contacts, and notes on what else is out."""
    _check_compatible(maps)
    keys, notes = _chromosomes_to_test(maps, chromosome)
    found, left_out = _read_pixels(maps, keys, min_count, max_distance)
    notes += _drop_scant_chromosomes(found, maps)
    _check_same_bins_covered(found, maps)
    return found, left_out, notes


def _check_compatible(maps: Sequence[ContactMap]) -> None:
    stated: dict[str, tuple[int, str]] = {}
    named = [contact_map for contact_map in maps if _assembly_key(contact_map)]
    for other in maps:
        if other.resolution != maps[0].resolution:
            raise InputError(
                f"The maps have different bins: {maps[0].resolution:,} bases in {maps[0].name} and "
                f"{other.resolution:,} in {other.name}. Bring them to one resolution (cooler coarsen).",
                code="different-resolutions",
            )
        for key, length in other.lengths.items():
            first_length, first_name = stated.setdefault(key, (length, other.name))
            if length != first_length:
                raise InputError(
                    f"The maps come from different assemblies: {other.names[key]} has {first_length:,} bases in "
                    f"{first_name} and {length:,} in {other.name}. {_ASSEMBLY_FIX}",
                    code="different-assemblies",
                )
    for other in named:
        if _assembly_key(other) != _assembly_key(named[0]):
            raise InputError(
                f"The maps come from different assemblies: {named[0].name} names {named[0].assembly!r} and "
                f"{other.name} {other.assembly!r}. {_ASSEMBLY_FIX}",
                code="different-assemblies",
            )


def _assembly_key(contact_map: ContactMap) -> str | None:
    """Return one name for a well-known assembly. Others give None: cooler often stores a file's name there."""
    name = str(contact_map.assembly).casefold()
    return next((ucsc for ucsc, grc in _ASSEMBLIES.items() if ucsc in name or grc in name), None)


def _chromosomes_to_test(maps: Sequence[ContactMap], wanted: str | None) -> tuple[list[str], list[Message]]:
    if wanted is not None:
        for contact_map in maps:
            if chromosome_key(wanted) not in contact_map.names:
                known = contact_map.names.values()
                hint = did_you_mean(wanted, known) or f" It has {listing(known)}."
                raise InputError(f"{contact_map.name} has no chromosome {wanted!r}.{hint}", code="unknown-chromosome")
        return [chromosome_key(wanted)], []
    every = {key: name for contact_map in maps for key, name in contact_map.names.items()}
    shared = [key for key in every if all(key in contact_map.names for contact_map in maps)]
    if not shared:
        other = next(contact_map for contact_map in maps if next(iter(every)) not in contact_map.names)
        raise InputError(
            f"The maps share no chromosome: {maps[0].name} has {listing(maps[0].names.values(), most=4)}, and "
            f"{other.name} has {listing(other.names.values(), most=4)}. {_ASSEMBLY_FIX}",
            code="no-shared-chromosome",
        )
    notes = []
    if absent := [name for key, name in every.items() if key not in shared]:
        text = f"Not every map has {listing(absent, most=4)}, which was left out."
        notes.append(Message(text, code="chromosome-not-shared"))
    if shared == [UNNAMED_CHROMOSOME]:
        text = "The files name no chromosome and were taken to hold one. Name it with "
        notes.append(Message(text, Parameter("chromosome"), ".", code="unnamed-chromosome"))
    return sorted(shared, key=lambda key: (not key.isdecimal(), key.zfill(9) if key.isdecimal() else key)), notes


def _read_pixels(
    maps: Sequence[ContactMap], keys: list[str], min_count: float, max_distance: int | None
) -> tuple[dict[str, Pixels], int]:
    found, left_out = {}, 0
    with progress("Joining the maps", len(keys)) as advance:
        for key in keys:
            limit = next((other for other in maps if key in other.lengths), None)
            pixels, few = join_samples([_sorted_pixels(own, key, limit, max_distance) for own in maps], min_count)
            left_out += few
            if pixels.keys.size:
                found[key] = pixels
            advance(1)
    if not found:
        raise InputError(
            f"No pair of bins has a mean count of {min_count:g} or more. Give raw counts, not balanced ones; use "
            "larger bins; or lower ",
            Parameter("min_count"),
            ".",
            code="few-contacts",
        )
    return found, left_out


def _sorted_pixels(
    own: ContactMap, key: str, limit: ContactMap | None, max_distance: int | None
) -> tuple[Keys, Floats]:
    rows, size = own.fetch(key), own.resolution
    last = int(max(rows.first.max(initial=0), rows.second.max(initial=0))) * size
    if limit is not None and last >= limit.lengths[key]:
        raise InputError(
            f"The maps come from different assemblies: {own.name} has contacts at {own.names[key]}:{last:,}, but that "
            f"chromosome has {limit.lengths[key]:,} bases in {limit.name}. {_ASSEMBLY_FIX}",
            code="different-assemblies",
        )
    keys = pixel_keys(rows.first, rows.second)
    if max_distance is not None:
        near = keys >> 32 <= max_distance // size
        keys, rows = keys[near], rows.take(near)
    order = np.argsort(keys)
    keys, counts = keys[order], rows.values[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1])
    # A full symmetric matrix lists each pair both ways, with the same count.
    is_mirror = (rows.first[order[repeats]] != rows.first[order[repeats + 1]]) & (
        counts[repeats] == counts[repeats + 1]
    )
    is_mirror &= np.diff(repeats, prepend=-2) > 1
    if not is_mirror.all():
        row = order[repeats[is_mirror.argmin()]]
        raise InputError(
            f"{own.name} has several counts for the bins at {int(rows.first[row]) * size:,} and "
            f"{int(rows.second[row]) * size:,} of {own.names[key]}. Give each pair once, and one sample per file.",
            code="repeated-pair",
        )
    return (np.delete(keys, repeats), np.delete(counts, repeats)) if repeats.size else (keys, counts)


def _drop_scant_chromosomes(found: dict[str, Pixels], maps: Sequence[ContactMap]) -> list[Message]:
    """Leave out what some sample all but lacks, such as a female's chrY: there is no depth to scale."""
    totals = np.array([pixels.counts.sum(axis=0) for pixels in found.values()])
    if not totals.any(axis=0).all():
        empty = maps[int(totals.any(axis=0).argmin())]
        raise InputError(
            f"{empty.name} has no contacts where the other maps have them. {_ASSEMBLY_FIX}", code="empty-map"
        )
    shares = totals / totals.sum(axis=0)
    scant = [key for key, own in zip(found, shares, strict=True) if own.min() < _SCANT_SHARE * own.max()]
    if len(scant) == len(found):
        raise InputError(
            "The maps' contacts lie on different chromosomes. Give maps of the same ones.", code="no-shared-chromosome"
        )
    for key in scant:
        del found[key]
    names = listing([maps[0].names[key] for key in scant], most=4)
    text = f"Some map has almost no contacts on {names}, which was left out."
    return [Message(text, code="scant-chromosome")] if scant else []


def _check_same_bins_covered(found: dict[str, Pixels], maps: Sequence[ContactMap]) -> None:
    """A list of pixels does not name its assembly, but another assembly has its unmappable bins elsewhere."""
    if all(contact_map.lengths for contact_map in maps):
        return
    missed, bins = (np.sum(part, axis=0) for part in zip(*map(bins_missed, found.values()), strict=True))
    if missed.max() > max(_MOST_MISSED_BINS * bins, 4):
        raise InputError(
            f"{maps[int(missed.argmax())].name} has no contact in {missed.max():,} of the {bins:,} bins that others "
            f"cover well, so it seems to come from another assembly or region, or to be cut short. {_ASSEMBLY_FIX}",
            code="different-assemblies",
        )
