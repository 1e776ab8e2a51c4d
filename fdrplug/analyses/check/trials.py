"""Running each method on the draws, and counting its true and false discoveries."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, MissingExtraError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.progress import progress
from fdrplug._core.threads import run_chunks
from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.expression.shrinkage import moderated_t
from fdrplug.analyses.check.draws import Replicates, Scheme
from fdrplug.methods.adjust import adjust
from fdrplug.methods.clipper import clipper
from fdrplug.methods.compare.engine import compare_samples
from fdrplug.r._session import call, start

CLIPPER, MODERATED_T, COMPARE = "Clipper", "moderated t + BH", "compare"
SCENARIOS = ("some changed", "nothing changed")
_IN_R = {"edgeR": "edger_qvalues", "DESeq2": "deseq_qvalues"}

Method = Callable[[Replicates], Floats]


@dataclass(frozen=True)
class Trials:
    """The draws of one check. Draw number i is the same for every method."""

    scheme: Scheme
    alpha: float
    changed: float
    fold_change: float
    normalize: str
    seed: int

    def in_python(self, n_draws: int) -> dict[str, Floats]:
        """Return each method's tallies: draws by scenarios by (false discoveries, true ones, changed features)."""
        methods: list[Method] = [self._clipper, self._moderated_t, self._compare]
        done = run_chunks(lambda draw, _: self._run(draw, methods), n_draws, 1, label="Measuring the FDR")
        return dict(zip((CLIPPER, MODERATED_T, COMPARE), np.swapaxes(done, 0, 1), strict=True))

    def in_r(self, n_draws: int) -> tuple[dict[str, Floats], list[Message]]:
        """Return the tallies of the R packages that ran, and a note on each that did not."""
        try:
            start("Measuring edgeR and DESeq2")
        except MissingExtraError as error:
            return {}, [Message(error.message, code="peer-not-measured")]
        tallies, notes = {}, []
        for name, function in _IN_R.items():
            try:
                with progress(f"Running {name}", n_draws) as advance:
                    done = []
                    for draw in range(n_draws):
                        done += self._run(draw, [partial(self._r_package, function)])
                        advance(1)
                tallies[name] = np.array(done)
            except InputError as error:
                notes.append(Message(f"{name} was not measured. ", error.message, code="peer-not-measured"))
        return tallies, notes

    def _run(self, draw: int, methods: list[Method]) -> list[Floats]:
        rng = np.random.default_rng([self.seed, 1, draw])
        unchanged = self.scheme.unchanged(draw, rng)
        cases = [unchanged.planted(self.changed, self.fold_change, rng), (unchanged, np.zeros(1, bool))]

        def tally(method: Method) -> Floats:
            lists = [(method(data) <= self.alpha, truth) for data, truth in cases]
            return np.array([[(found & ~truth).sum(), (found & truth).sum(), truth.sum()] for found, truth in lists])

        return [tally(method) for method in methods]

    def _clipper(self, data: Replicates) -> Floats:
        groups = np.hsplit(data.values, [self.scheme.sizes[0]])
        blocks = data.blocks if data.blocks.any() else None
        quietly = inspect.unwrap(clipper)
        return quietly(*groups, normalize=self.normalize, size_factors=data.given_sizes, blocks=blocks).qvalues

    def _compare(self, data: Replicates) -> Floats:
        blocks = np.unique(data.blocks, return_inverse=True)[1]
        matrix = np.c_[np.eye(blocks.max() + 1)[blocks], data.is_treatment]
        effect = Hypothesis("effect", np.eye(matrix.shape[1])[-1:], ("effect",), data.is_treatment.astype(np.int64))
        scaling = choose_scaling(data.values, self.normalize, data.given_sizes)
        model = Model(matrix, (effect,), pd.DataFrame(index=range(len(matrix))))
        return compare_samples(data.values.copy(), scaling, model, alpha=self.alpha)[0].qvalues

    def _moderated_t(self, data: Replicates) -> Floats:
        logs = choose_scaling(data.values, self.normalize, data.given_sizes).apply(data.values.copy())
        pvalues = moderated_t(logs, data.is_treatment, data.blocks)["pvalue"]
        return pvalues if np.isnan(pvalues).all() else inspect.unwrap(adjust)(pvalues).qvalues

    def _r_package(self, function: str, data: Replicates) -> Floats:
        counts = np.rint(data.values)
        return np.array(call(function, counts, data.is_treatment, data.blocks, data.given_sizes, self.alpha))
