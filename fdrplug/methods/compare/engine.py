"""From a matrix and a model to one Result for each hypothesis."""

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result, make_result
from fdrplug._design.model import Model
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.shrinkage import directions, fit_prior
from fdrplug.methods.adjust import adjust
from fdrplug.methods.compare.record import CompareRecord, ModelSamples

_GUARANTEE = "The false discovery rate over all tested features is about {alpha} or less; this is measured, not proved."


def compare_samples(
    values: Floats,
    scaling: Scaling,
    model: Model,
    *,
    offsets: Floats | None = None,
    index: pd.Index | None = None,
    hidden_factors: bool = True,
    lfc_threshold: float = 0.0,
    alpha: float = 0.05,
    seed: int = 0,
) -> list[Result]:
    """Test every hypothesis of the model in `values` (features by samples, as read), which are overwritten."""
    from scipy import special

    logs = scaling.apply(values if offsets is None else values / offsets)
    names, seen = [str(name) for name in model.sheet.index], ~np.isnan(logs)
    samples = ModelSamples(names, model, scaling.size_factors, logs)
    design, filled = model.matrix, np.where(seen, logs, 0)
    gram = np.einsum("gi,ij,ik->gjk", seen, design, design)
    inverse = np.linalg.pinv(gram, hermitian=True)
    coefficients = np.einsum("gjk,gk->gj", inverse, filled @ design)
    squares = (seen * (filled - coefficients @ design.T) ** 2).sum(axis=1)
    rank, mean = np.linalg.matrix_rank(gram, hermitian=True), filled.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    df = (seen.sum(axis=1) - rank).astype(float)
    usable = (rank == design.shape[1]) & (np.fmax.reduce(logs, axis=1) > np.fmin.reduce(logs, axis=1))
    prior = fit_prior(squares[usable], df[usable], mean[usable])
    variance, df = np.where(usable, prior.moderate(squares, df, mean), np.nan), df + prior.df
    results = []
    for hypothesis in model.hypotheses:
        contrasts = hypothesis.contrasts
        effects, spread = coefficients @ contrasts.T, contrasts @ inverse @ contrasts.T
        if len(contrasts) == 1:
            effect, stderr = effects[:, 0], np.sqrt(variance * spread[:, 0, 0])
            stat = np.sign(effect) * np.maximum(np.abs(effect) - lfc_threshold, 0) / stderr
            reach = special.stdtrit(df, 0.975) * stderr
            pvalue = sum(special.stdtr(df, (side * lfc_threshold - np.abs(effect)) / stderr) for side in (1, -1))
            columns = {"log2_fold_change": effect, "log2_fold_change_low": effect - reach}
            columns |= {"log2_fold_change_high": effect + reach, "stderr": stderr, "stat": stat, "pvalue": pvalue}
            columns |= {"direction": directions(effect)}
        else:
            explained = np.einsum("gj,gjk,gk->g", effects, np.linalg.pinv(spread, hermitian=True), effects)
            stat = explained / len(contrasts) / variance
            pvalue = special.fdtrc(len(contrasts), df, stat)
            columns = {f"log2_fold_change_{name}": effects[:, j] for j, name in enumerate(hypothesis.effects)}
            columns |= {"stat": stat, "pvalue": pvalue}
        pvalue = np.minimum(pvalue, 1)
        results.append(
            make_result(
                "compare",
                {
                    "mean": mean,
                    **columns,
                    "score": -np.log10(np.maximum(pvalue, 1e-300)),
                    "qvalue": adjust(pvalue).qvalues,
                },
                index=index,
                alpha=alpha,
                guarantee=_GUARANTEE,
                record=CompareRecord(hypothesis, samples),
                notes=scaling.notes,
                summary={
                    **scaling.summary(names),
                    "preparation": [],
                    "hidden_factors": {"adjusted": False, "n_factors": 0, "factors": []},
                },
            )
        )
    return results
