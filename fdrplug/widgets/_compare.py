"""The forms for any design, which write the formula from the sheet's columns."""

from typing import Any

from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._downloads import subject
from fdrplug.widgets._fields import Choice, Field
from fdrplug.widgets._model import Model
from fdrplug.widgets._replicates import ExperimentForm

_TOTALS = "Only for methylation and other proportions: a table of all reads, if the first holds the methylated ones."
_NOT_FOR_PROPORTIONS = (
    *("hidden_factors", "lfc_threshold", "kind", "log_base", "seed"),
    *("size_factors", "tx2gene", "strand", "intensity"),
)


class CompareForm(ExperimentForm):
    _heading = "Which features change?"
    _about = "For any design: two groups or many, batches, covariates, a dose, a time course or an interaction."
    _adds: tuple[str, ...] = ("annotation", "sets")

    def __init__(self) -> None:
        self._totals = Data("totals", "Totals", _TOTALS)
        self._key = Choice("Report by", "Joins guides into genes, or peptides into proteins.", empty="each row")
        self._depths = Choice("Size factors", "The sheet's column of each sample's depth.", empty="estimated")
        super().__init__("compare")

    def _ordered(self, inputs: dict[str, Field], rare: dict[str, Field]) -> tuple[dict[str, Field], dict[str, Field]]:
        groups = self._groups
        self._model = model = Model(groups.condition, groups.treatment, groups.control, self._blocks)
        files = {"counts": groups.counts, "samples": groups.samples, "totals": self._totals}
        usual = {**files, "feature_key": self._key, **model.fields, **inputs, "written": model.written}
        return usual, {"design": model.formula, "size_factors": self._depths, **rare}

    def _arrange(self) -> None:
        super()._arrange()
        groups = self._groups
        self._model.arrange(groups.sheet, [name for name in groups.own_terms() if name not in groups.own_blocks()])
        self._model.write(", with the R object's own terms" * self._has_own_model())
        is_r = groups.counts.holds("rds", _notebook.is_r_data)
        self._key.offer((groups.counts.peek(_peek.r_feature_keys) or []) if is_r else groups.counted.keys)
        self._key.show(self._key.names)
        self._totals.show(self._totals.inputs or not (is_r or groups.counted.are_calls))
        self._depths.offer(self._model.numbers.names)
        self.fields["fdr_scope"].show(self._model.is_stacked or self._keys["within"].value)
        for name in _NOT_FOR_PROPORTIONS:
            self.fields[name].show(self._has_genes() and (name != "size_factors" or self._depths.names))

    def _has_genes(self) -> bool:
        return not (self._totals.inputs or self._groups.counted.are_calls)

    def _has_own_model(self) -> bool:
        """Whether an R object's design is kept, with any interactions. It is while all its columns are ticked."""
        groups, ticked = self._groups, {*self._blocks.value, *self._model.numbers.value}
        return not self._model.formula.value and groups.in_r.sheet is not None and ticked.issuperset(groups.own_terms())

    def _subject(self) -> list[str]:
        if not self._groups.has_sheet:
            return super()._subject()
        return [*subject({"counts": self._groups.counts}), *self._model.subject()]

    def _reading(self) -> Call:
        groups = self._groups
        if not groups.has_sheet:
            return super()._reading().with_keywords(chosen({"totals": self._totals.value}))
        fields = {"samples": groups.samples, "sample_column": groups.sample_column, "totals": self._totals}
        keywords = chosen({name: each.value for name, each in (fields | self._readers).items()})
        return Call("read_experiment", [groups.counts.needed()], keywords)

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        model = dict[str, Any]()
        if self._groups.has_sheet:
            if self._has_own_model():
                added = {"blocks": self._blocks.value, "adjust_for": self._model.numbers.value}
                own = self._groups.own_terms()
                model = {key: [name for name in names if name not in own] for key, names in added.items()}
            else:
                model = {"design": self._model.design()}
            columns = {**self._keys, "size_factors": self._depths}
            model |= self._model.asked() | {name: key.value for name, key in columns.items()}
        return Call("compare", [part_of(inputs)], chosen({**model, "feature_key": self._key.value}) | options)


class ProportionsForm(CompareForm):
    """The same form, in the words of methylation."""

    _heading = "Which sites change in methylation?"
    _about = "For replicates in any design. It allows for their variation, and for sites that some do not cover."
    _adds = ("annotation",)
    _counts = (
        "Methylation calls",
        "One file per sample, from Bismark, methylKit or modkit. Or a table of methylated reads, with its totals.",
    )

    def _has_genes(self) -> bool:
        return False

    def _reading(self) -> Call:
        self._groups.counts.needed()
        if not self._groups.counted.are_calls:
            self._totals.needed()  # the reads would be taken for counts of genes
        return super()._reading()
