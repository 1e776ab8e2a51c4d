"""Gene sets from a .gmt file: a line for each set, with its name, a description and its genes."""

import csv
import re
from typing import Any

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message
from fdrplug.io.tables.source import open_source
from fdrplug.methods.gene_sets.collection import Collection

_LAYOUT = "A .gmt file has a line for each set: its name, a description and its genes, with tabs between them."
_ENRICHR_WEIGHT = re.compile(r",\d+\.\d+(?=\t|$)", re.MULTILINE)


def read_gmt(file: Any) -> Collection:
    """Read MSigDB's, Enrichr's, g:Profiler's or Reactome's sets, also as a spreadsheet saves them."""
    with open_source(file) as source:
        if source.kind != "text":
            raise InputError(f"{source.name} is not a text file. {_LAYOUT}", code="not-gene-sets")
        text, name, notes = b"".join(source.blocks()).decode(), source.name, source.doubts
    separator = "\t" if "\t" in text else max(",;", key=text.count)
    text = _ENRICHR_WEIGHT.sub("", text) if separator == "\t" and "," in text else text
    rows = [_fields(line, separator) for line in text.split("\n") if not line.startswith(("#", "sep="))]
    rows = [row for row in rows if len(row) > 1]  # others are titles and empty rows
    if not any(len(row) > 2 for row in rows) or any(not row[0].strip() for row in rows):
        raise InputError(f"{name} has lines without a set's name, or no genes. {_LAYOUT}", code="not-gene-sets")
    sets: dict[str, list[str]] = {}
    repeats: dict[str, int] = {}
    for row in rows:
        if (label := row[0].strip()) in sets:
            repeats[label] = repeats.get(label, 1) + 1
            label = f"{label} ({repeats[label]})"
        sets[label] = row[2:]
    if sum(repeats.values()) - len(repeats) > len(rows) / 2:
        raise InputError(f"{name} repeats {listing(repeats, most=3)} on many lines. {_LAYOUT}", code="not-gene-sets")
    if len(sets) < len(rows):
        raise InputError(f"{name} repeats the names {listing(repeats)}. Give each set its own.", code="sets-repeated")
    if repeats:
        notes.append(
            Message(f"Sets that share a name were numbered: {listing(repeats, most=3)}.", code="sets-repeated")
        )
    descriptions = [row[1].strip() for row in rows]
    return Collection.of(sets, descriptions=descriptions if len(set(descriptions)) > 1 else None, notes=notes)


def _fields(line: str, separator: str) -> list[str]:
    line = line.rstrip(f"{separator} ")
    fields = line.split(separator)
    # A lone quote is part of a description, and must not swallow the genes after it.
    if '"' in line and line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator))
    return [field.strip('"') for field in fields] if '"' in line else fields
