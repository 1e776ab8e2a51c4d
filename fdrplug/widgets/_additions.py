"""What a form can add to its result: an annotation's columns, and a test of gene sets."""

from collections.abc import Collection, Mapping
from typing import Any

from fdrplug.io.gene_sets import read_gmt
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._controls import specs_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Field, field_for

_SYMBOLS = "Optional: gene symbols and the like, from a table, a GTF or a GFF3. It is matched by the features' ids."
_SETS = "Optional: pathways to test as well, as a .gmt file. Its names are matched to the ids or the symbols."


class Additions:
    """The fields of both. A form shows those that it has `offered`, and the others stay empty."""

    def __init__(self, offered: Collection[str]) -> None:
        self._annotation = Data("annotation", "Annotation", _SYMBOLS)
        self._sets = Data("sets", "Gene sets", _SETS, accepts=_is_sets)
        self._specs = {name: specs_of("gene_sets")[name] for name in ("min_set_size", "max_set_size")}
        fields: dict[str, Field] = {"annotation": self._annotation, "sets": self._sets}
        self.fields = {name: fields[name] for name in offered}
        self.rare = {name: field_for(spec) for name, spec in self._specs.items() if "sets" in offered}
        self._has_sets = False

    def arrange(self, *, has_genes: bool) -> None:
        self._has_sets = has_genes and bool(self._sets.inputs or self._sets.error or self._sets.upload.unfinished)
        self._sets.peek(_check_sets)
        self._sets.show(has_genes)
        for field in self.rare.values():
            field.show(self._has_sets)

    def further(self) -> list[Call]:
        return [Call("annotate", [self._annotation.value])] if self._annotation.value is not None else []

    def gene_sets(self, options: Mapping[str, Any]) -> Call | None:
        """Return the test of the sets, at the `options` of the genes' own."""
        if not self._has_sets:
            return None
        sizes = {name: field.value for name, field in self.rare.items() if field.value != self._specs[name].default}
        return Call("gene_sets", [self._sets.value], chosen({**sizes, **options}))


def _is_sets(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(isinstance(each, list | set) for each in value.values())


def _check_sets(values: list[Any]) -> None:
    """Refuse a wrong file on its arrival, and not after the genes' run."""
    if not _is_sets(values[0]):
        read_gmt(values[0])
