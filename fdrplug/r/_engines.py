"""The user's own engine and design, run again in R under other labels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Option
from fdrplug.io.rds.design import Choice
from fdrplug.io.rds.groups import Groups, groups_of, sample_table
from fdrplug.io.rds.results import read_result
from fdrplug.io.rds.view import RObject
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.r._objects import LiveObject, Opened, open_object
from fdrplug.r._session import call, is_live

Engine = Annotated[
    Literal["auto", "deseq2", "edger-ql", "edger-lrt", "edger-exact", "voom", "limma", "limma-trend"],
    Option("Engine", "For 'permutation': what to run in R. 'auto' follows the object.", advanced=True),
]
NPermutations = Annotated[
    Literal["auto"] | int,
    Option(
        "Permutations", "For 'permutation': runs on permuted labels; 'auto' is up to 24.", at_least=1, advanced=True
    ),
]

_Fit = Callable[[NDArray[np.intp], Any], Any]
"""Takes the sample that each one gets its label from, and None or the fit whose prior to keep."""

FIXED_PRIOR_ENGINES = ("deseq2", "edger-ql", "voom", "limma", "limma-trend")

_EDGER = ("edger-ql", "edger-lrt", "edger-exact", "voom")
_ENGINES = {"DESeqDataSet": ("deseq2",), "DGEList": _EDGER, "DGEGLM": _EDGER, "EList": ("voom", "limma", "limma-trend")}
_WANTED = "Give a DESeqDataSet, a DGEList, the fit of glmFit() or glmQLFit(), or the output of voom()."


@dataclass(frozen=True)
class Rerun:
    """An analysis that can be repeated. `compared` lists the two groups' samples, the treatment's first."""

    engine: str
    groups: Groups
    compared: NDArray[np.intp]
    _opened: Opened
    _fit: _Fit

    @property
    def samples(self) -> list[str]:
        """The names of the `compared` samples."""
        found = self._opened.object
        names = found.need("E").matrix().columns if found.inherits("EList") else sample_table(found).index
        return [str(name) for name in names[self.compared]]

    @cached_property
    def _true_fit(self) -> Any:
        return self._fit(np.arange(self.groups.is_treatment.size), None)

    @cached_property
    def true(self) -> ToolResult:
        """The engine's result on the true labels."""
        return self._read(self._true_fit)

    def __call__(self, is_treatment: NDArray[np.bool_]) -> ToolResult:
        """Run the engine with one True or False for each of the `compared` samples."""
        return self._read(self._fit(self._label_from(is_treatment), None))

    def pvalues(self, is_treatment: NDArray[np.bool_]) -> Floats:
        """Run it, where it can be, with the variance trend and prior of the true labels: the same for every split."""
        if self.engine in FIXED_PRIOR_ENGINES:
            return LiveObject(self._fit(self._label_from(is_treatment), self._true_fit)).floats()
        found = self(is_treatment)
        return found.table[found.roles["pvalue"]].to_numpy(dtype=np.float64)

    def _label_from(self, is_treatment: NDArray[np.bool_]) -> NDArray[np.intp]:
        was_treatment = self.groups.is_treatment[self.compared]
        label_from = np.arange(self.groups.is_treatment.size)
        label_from[self.compared[is_treatment & ~was_treatment]] = self.compared[0]
        label_from[self.compared[~is_treatment & was_treatment]] = self.compared[-1]
        return label_from

    def _read(self, fit: Any) -> ToolResult:
        found = read_result(LiveObject(fit), Choice(), self._opened.name)
        return replace(found, r_class=self._opened.object.classes[0], comparison=self.groups.title)


def prepare_rerun(source: Any, choice: Choice, object_name: str | None, engine: str) -> Rerun:
    """Open an object, and find its groups, blocks and engine."""
    if not is_live(source) and hasattr(source, "keys"):
        raise InputError(f"A table holds no samples whose labels could be permuted. {_WANTED}", code="no-samples")
    opened = open_object(source, _holds_data, object_name)
    found, name = opened.object, opened.name
    if not _holds_data(found):
        raise InputError(
            f"{name} is of class {found.classes[0]}, which holds no data to fit again. {_WANTED}", code="no-samples"
        )
    engine = _engine_for(found, engine)
    groups = groups_of(found, choice, name)
    compared = np.r_[np.flatnonzero(groups.is_treatment), np.flatnonzero(groups.is_control)]
    data = opened.in_r("Running the analysis on permuted labels")
    if found.inherits("EList") and not call("is_repeatable", data)[0]:
        raise InputError(
            f"The weights of {name} are not those of plain voom(), so they cannot be made again for other labels. "
            "Give the DGEList, with ",
            Parameter("engine", "voom"),
            ".",
            code="weights-not-repeatable",
        )
    return Rerun(engine, groups, compared, opened, _fitter(engine, data, groups, name))


def _holds_data(found: RObject) -> bool:
    return found.inherits(*_ENGINES)


def _engine_for(found: RObject, engine: str) -> str:
    allowed = next(engines for name, engines in _ENGINES.items() if found.inherits(name))
    if found.inherits("EList"):
        allowed = allowed[:1] if found.get("weights") else allowed[1:]
    if engine == "auto":
        return "edger-lrt" if found.inherits("DGEGLM") and found.get("df.prior") is None else allowed[0]
    if engine not in allowed:
        raise InputError(
            f"This {found.classes[0]} can be run by {listing(allowed)}, not by {engine!r}.",
            code="engine-does-not-apply",
        )
    return engine


def _fitter(engine: str, data: Any, groups: Groups, name: str) -> _Fit:
    if engine == "deseq2":
        if groups.design is not None:
            raise InputError(
                f"The design of {name} is a matrix. To permute its labels, give it as a formula.",
                code="design-is-matrix",
            )
        return lambda label_from, true: call("rerun_deseq", data, groups.contrast, label_from + 1, true)
    if engine == "edger-exact":
        if groups.others.shape[1] or groups.numeric:
            raise InputError(
                f"The design of {name} has further terms, which edgeR's exact test cannot take.",
                code="engine-does-not-apply",
            )
        sides = groups.is_treatment.astype(np.int64) - groups.is_control
        return lambda label_from, _: call("rerun_exact", data, sides[label_from])
    if groups.design is None or groups.weights is None or not groups.weights.any():
        raise InputError(
            f"The design of {name} has no coefficient for {groups.title}. Choose one with ",
            Parameter("coef"),
            ".",
            code="no-such-coefficient",
        )
    matrix, permuted = groups.design.to_numpy(dtype=np.float64), np.asarray(groups.moving)
    function = "rerun_edger" if engine.startswith("edger") else "rerun_limma"
    variant = engine in ("edger-ql", "limma-trend")
    return lambda label_from, true: call(
        function, data, np.where(permuted, matrix[label_from], matrix), groups.weights, variant, true
    )
