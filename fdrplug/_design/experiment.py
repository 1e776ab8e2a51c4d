"""The Experiment that files, DataFrames, AnnData and R objects all become."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError, listing
from fdrplug._core.findings import F, with_summary
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._core.result import Result
from fdrplug._design.design import Comparison, Design, Labels, described
from fdrplug._design.kinds import RAW, Kind, settle_kind
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.merging import Pools, merged

NEEDS_GROUPS = ("Read the experiment with one ", Parameter("treatment"), " and one ", Parameter("control"), ".")

_OFFSETS_UNUSED = Message(
    "The data have their own factor for each gene and sample, such as transcript lengths, which were not used. "
    "Changes of isoform may be mistaken for changes of expression: pass the Experiment itself, not its parts.",
    code="offsets-unused",
)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Measurements of features in samples, with all that their source says of them."""

    values: pd.DataFrame
    """Features by samples, as they were read."""
    samples: pd.DataFrame
    """The sample sheet, with a row for each column of `values`. A categorical column is a factor; others are text."""
    _annotations: pd.DataFrame
    notes: list[Message] = field(default_factory=list)
    warnings: tuple[Message, ...] = ()
    kind: Kind | None = None
    """What the source says that the values are. Where it does not, an analysis tells from the values."""
    log_base: str | float = 2.0
    offsets: Floats | None = None
    """A factor for each feature and sample, beside the size factors. Each row's geometric mean is 1."""
    size_factor_note: Message | None = None
    _depths: Floats | None = None
    _design: Design = field(default_factory=Design)
    _pools: Pools | None = None
    _columns: tuple[int, ...] = ()
    """Where a sheet has reordered the samples, their positions in the data as it was given."""
    totals: pd.DataFrame | None = None
    """The trials, where `values` are successes, as methylated reads are. Both are whole numbers, and 0 if missing."""

    _written_as: ClassVar[str] = "experiment"

    @property
    def treatment(self) -> pd.DataFrame:
        """The treatment's samples."""
        return self._compared.values.iloc[:, : self._compared._n_treated]

    @property
    def control(self) -> pd.DataFrame:
        """The control's samples."""
        return self._compared.values.iloc[:, self._compared._n_treated :]

    @property
    def blocks(self) -> list[str] | None:
        """A label for each compared sample, the treatment's first."""
        return None if (blocks := self._compared._labels.blocks) is None else blocks.tolist()

    @property
    def size_factors(self) -> Floats | None:
        """Those that came with the values, as in an R object: of the compared samples, the treatment's first."""
        return (self._compared if self._design.comparisons else self)._depths

    @cached_property
    def annotations(self) -> pd.DataFrame:
        """Columns that describe the features, such as ``gene_name``; ``only_in`` marks those seen on one side."""
        if self._design.is_stacked or self._design.terms or not self._design.comparisons:
            return self._annotations
        treated, control = (~np.isnan(side.to_numpy(np.float64)).all(axis=1) for side in (self.treatment, self.control))
        codes = np.where(treated == control, -1, control.astype(np.int8))
        if (codes < 0).all() and not (self.is_intensity and self._columns):
            return self._annotations
        return self._annotations.assign(only_in=pd.Categorical.from_codes(codes, ["treatment", "control"]))

    @property
    def is_intensity(self) -> bool:
        return self.kind == "intensities"

    def sizes(self, normalize: str = "auto") -> Floats | None:
        """Return the size factors to use: a normalisation that the user names comes first."""
        return self.size_factors if normalize == "auto" else None

    def normalization(self, chosen: str = "auto") -> str:
        """Return the ``normalize`` that suits `treatment` and `control`: MaxQuant's whole numbers are not counts."""
        return "intensity" if self.is_intensity and chosen == "auto" else chosen

    def annotate(self, result: F) -> F:
        """Add the reader's notes, the samples' names and the annotation columns to a result with the same rows."""
        summary = result._summary
        if "samples" in summary or "comparisons" in summary:  # it was computed from the Experiment itself
            return result
        one = self._compared
        unused = [_OFFSETS_UNUSED] if self.offsets is not None and "offsets" not in summary else []
        sizes = one._n_treated, len(one.samples) - one._n_treated
        entries = {
            "samples": {"treatment": list(self.treatment.columns), "control": list(self.control.columns)},
            "compared": described(one._design.comparisons[0], sizes, len(set(self.blocks or ())), self._design.blocks),
            "warnings": [*unused, *summary["warnings"]],
        }
        if one.annotations is not one._annotations and one.annotations["only_in"].notna().any():
            sides = one.annotations["only_in"].value_counts()
            text = (
                f"The column only_in marks the {sides['treatment']:,} features with values in the treatment alone, "
                f"and the {sides['control']:,} in the control alone."
            )
            entries["notes"] = [*summary["notes"], Message(text, code="only-in")]
        return one._annotated(with_summary(result, entries))

    def __repr__(self) -> str:
        compared = "".join(f"; {comparison}" for comparison in self._design.comparisons[:3])
        return f"Experiment: {len(self.values):,} features by {len(self.samples):,} samples{compared}"

    def _comparison(self, name: object) -> Comparison | None:
        """Return the only comparison, or that of this name."""
        every = self._design.comparisons
        return next((each for each in every if len(every) == 1 or str(each) == name), None)

    def _side_names(self, name: object) -> tuple[str, str]:
        """Name that comparison's treatment and control, if it has them."""
        if (comparison := self._comparison(name)) is None:
            return "", ""
        if not comparison.treatment:  # the test of a factor with two levels is the second against the first
            first, *others = (each for term in comparison.terms for each in term)
            if others or first.function != "C" or len(levels := self._labels.columns[first.column].categories) != 2:
                return "", ""
            comparison = Comparison(comparison.factor, (levels[1],), (levels[0],))
        return comparison.side_names

    @cached_property
    def _labels(self) -> Labels:
        return Labels.of(self.samples, self._design)

    @cached_property
    def _n_treated(self) -> int:
        return int(self._labels.sides(self._design.comparisons[0])[1].sum())

    @cached_property
    def _compared(self) -> "Experiment":
        """The samples of the one comparison, the treatment's first."""
        if self._design.is_stacked or not self._design.comparisons:
            raise InputError(*NEEDS_GROUPS, code="not-one-comparison")
        return self._replicates(self._design.comparisons[0])

    def _replicates(self, comparison: Comparison) -> "Experiment":
        """Return one comparison's samples, the treatment's first, each unit's runs or pools merged."""
        if self.totals is not None:
            text = "These are successes among totals, such as methylated reads. Test them with "
            raise InputError(text, Function("compare"), ".", code="has-totals")
        (rows, is_treatment), design = self._labels.sides(comparison), self._design
        single = replace(design, comparisons=(comparison,), sample_key=None, is_stacked=False)
        if design.sample_key is None:
            return replace(self._take(rows[np.argsort(~is_treatment, kind="stable")]), _design=single)
        members: dict[tuple[bool, str, str], list[int]] = {}
        units, blocks = self._labels.columns[design.sample_key], self._labels.blocks
        for row, treated in zip(rows.tolist(), is_treatment.tolist(), strict=True):
            members.setdefault((not treated, units[row], "" if blocks is None else blocks[row]), []).append(row)
        keys = sorted(members)
        names = [f"{unit} {comparison.reference if is_other else comparison.group}" for is_other, unit, _ in keys]
        return replace(merged(self, [members[key] for key in keys], names), _design=single)

    def _labelled(self) -> "Experiment":
        """Leave out the samples that lack a value in a column of the design, with a warning that names them."""
        labels = self._labels
        if not (lacking := ~labels.complete & labels.wanted()).any():
            return self
        columns = [name for name, levels in labels.columns.items() if (levels.codes[lacking] < 0).any()]
        if not labels.complete.any():
            raise InputError(f"No sample has a value in all of {listing(columns)}. Fill them in.", code="unlabelled")
        warning = unlabelled_warning(self.samples.index[lacking], columns)
        return replace(self._take(~lacking), warnings=(*self.warnings, warning))

    def _take(self, rows: Codes | Flags) -> "Experiment":
        if np.array_equal(np.arange(len(self.samples))[rows], np.arange(len(self.samples))):
            return self
        pools = self._pools and Pools(self._pools.n_rows[rows], _part(self._pools.n_cells, rows), self._pools.are_sums)
        parts: dict[str, Any] = {
            "_depths": _part(self._depths, rows),
            "offsets": _part(self.offsets, rows),
            "_pools": pools,
            "totals": None if self.totals is None else self.totals.iloc[:, rows],
        }
        parts["_columns"] = tuple(np.array(self._columns or range(len(self.samples)))[rows])
        return replace(self, values=self.values.iloc[:, rows], samples=self.samples.iloc[rows], **parts)

    def _with_kind(self, kind: str = "auto", normalize: str = "auto") -> "Experiment":
        """Settle the kind of data for all samples together."""
        if kind == "auto" and self.kind is not None:
            return self
        return replace(self, kind=settle_kind(self.values.to_numpy(), kind, normalize, is_sized=False))

    def _own_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the source says of kind, base and depths, where the user's `options` leave it open."""
        normalize = options.get("normalize", "auto")
        own: dict[str, Any] = {}
        fits = normalize in ("auto", "none") or (self.kind in RAW and normalize != "intensity")
        if self.kind is not None and options.get("kind", "auto") == "auto" and fits:
            own["kind"] = self.kind
        if options.get("log_base", "auto") == "auto":
            own["log_base"] = self.log_base
        if options.get("size_factors") is None and normalize == "auto":
            own["size_factors"] = self._depths
        return own

    def _annotated(self, result: F) -> F:
        is_sized = self._depths is not None and result._summary.get("normalization") == "given"
        is_used = is_sized if self.offsets is None else result._summary.get("offsets")
        origin = [self.size_factor_note] if self.size_factor_note and is_used else []
        notes = [*self.notes, *self._design.notes, *origin, *result._summary["notes"]]
        doubts = [*self.warnings, *self._design.warnings, *result._summary["warnings"]]
        result = with_summary(result, {"notes": notes, "warnings": doubts})
        if not isinstance(result, Result):
            return result
        return cast(F, replace(with_input_columns(result, self.annotations), _experiment=self))


def unlabelled_warning(samples: Sequence[str], columns: Sequence[str]) -> Message:
    """Name the samples that were left out for a missing label."""
    text = f"Left out {listing(samples, most=20)}, for lack of a value in {listing(columns)}. Fill it in to use them."
    return Message(text, code="samples-unlabelled")


def relative(factors: Floats) -> tuple[Floats, Floats]:
    """Split a factor for each feature and sample into size factors and offsets."""
    usable = np.asarray(((factors > 0) & np.isfinite(factors)).all(axis=1))
    logs = np.log(np.where(usable[:, None], factors, 1))
    logs -= logs.mean(axis=1, keepdims=True)
    depths = logs[usable].mean(axis=0) if usable.any() else np.zeros(factors.shape[1])
    return np.exp(depths), np.exp(logs - usable[:, None] * depths)


def _part(values: Floats | None, samples: Codes | Flags) -> Floats | None:
    return None if values is None else values[..., samples]
