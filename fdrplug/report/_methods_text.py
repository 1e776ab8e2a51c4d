"""A methods paragraph, worded from the summary. ``[[key]]`` in a sentence cites that entry of REFERENCES."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from fdrplug._core.record import percent
from fdrplug._core.result import Result
from fdrplug.report._references import REFERENCES

Summary = Mapping[str, Any]

_CITATION = re.compile(rf"\[\[({'|'.join(REFERENCES)})\]\]")
_SCALINGS = {
    "tmm": "Samples were scaled by TMM [[tmm]] and put on a log2 scale.",
    "median-ratio": "Samples were scaled by their median ratios [[median-ratio]] and put on a log2 scale.",
    "log": "Values were put on a log2 scale.",
    "given": "Samples were scaled by the given size factors and put on a log2 scale.",
}
_ADJUSTMENTS = {
    "Benjamini-Hochberg": "the Benjamini-Hochberg procedure [[bh]]",
    "Benjamini-Yekutieli": "the Benjamini-Yekutieli procedure [[by]]",
    "Storey": "Storey's q-value procedure [[storey]]",
    "Holm": "Holm's procedure [[holm]]",
    "Bonferroni": "the Bonferroni correction",
}
_DISCRETE = {
    "weighted": "the weighted FDR procedure for discrete tests [[weighted]]",
    "generalized": "the generalized FDR procedure for discrete tests [[weighted]]",
    "discrete-bh": "the discrete Benjamini-Hochberg procedure [[discrete-bh]]",
}


def methods_text(result: Result) -> tuple[str, list[str]]:
    """Return the paragraph, and its references in the order of their numbers."""
    summary, parts = result._summary, list(result.comparisons.values())
    # Comparisons may differ in their numbers, and even in their method; each distinct wording stands once.
    described = [{**part._summary, "parameters": summary["parameters"]} for part in parts] or [summary]
    sentences = [
        *_input(summary, parts),
        *(text for each in described for text in _procedure(each, alone=len(parts) < 2)),
    ]
    cited: list[str] = []

    def number(match: re.Match[str]) -> str:
        if match[1] not in cited:
            cited.append(match[1])
        return f"[{cited.index(match[1]) + 1}]"

    paragraph = _CITATION.sub(number, " ".join([*dict.fromkeys(sentences), *_outcome(summary, len(parts))]))
    return paragraph, [REFERENCES[key] for key in cited]


def _input(summary: Summary, parts: list[Result]) -> Iterator[str]:
    if isinstance(source := summary.get("source"), Mapping) and source.get("tool"):
        yield f"The results of {source['tool']} were taken as input."
    if any(each.get("n_filtered") for each in (summary, *(part._summary for part in parts))):
        yield "Genes with a low mean count were set aside by DESeq2's independent filtering."
    if threshold := summary["parameters"].get("lfc_threshold"):
        yield f"Features were tested against an absolute log2 fold change of {threshold:g}."
    if summary["function"] == "hic":
        yield "The features were pairs of bins, whose contacts were scaled for depth at each distance."
    if summary.get("replicates") == "cells":
        yield "Single cells were treated as replicates."
    elif summary.get("replicates") == "pseudobulk":
        yield "Cells were pooled within each sample and group (pseudobulk)."


def _procedure(summary: Summary, *, alone: bool) -> Iterator[str]:
    method, parameters = summary["method"], summary["parameters"]
    if scaling := _SCALINGS.get(summary.get("normalization", "")):
        yield scaling
    if "Clipper" in method:
        yield _clipper(summary, alone)
    elif method.startswith("AdaFDR"):
        changes = "" if parameters.get("published") else ", with fdrplug's safeguards for few signals"
        mode = " in fast mode" if parameters.get("fast") else ""
        yield f"P-values were tested with AdaFDR [[adafdr]]{mode}{changes}{_covariates(summary)}."
    elif method.startswith("IHW"):
        yield f"P-values were adjusted by independent hypothesis weighting [[ihw]]{_covariates(summary)}."
    elif method.startswith("ITEB"):
        spread = f" (tau² = {summary['tau2']:.3g})" if alone else ""
        shrunk = ", with variances shared across features [[partially-bayes]]"
        yield (
            f"Effects were tested against a null of small general shifts{spread} by {method} [[iteb]]"
            f"{shrunk if summary.get('test') == 'empirical-bayes' else ''}."
        )
    elif method.startswith("Local FDR"):
        yield f"Local false discovery rates [[efron]] were estimated with the {summary['null']} null."
    elif "n_target_wins" in summary:
        yield from _competition(summary)
    elif procedure := _ADJUSTMENTS.get(method.removeprefix("Weighted ").partition(" after ")[0]):
        weights = ", with weights" if method.startswith("Weighted") else ""
        yield f"P-values were adjusted by {procedure}{weights}."
    elif procedure := _DISCRETE.get(parameters.get("method", "")):
        guarded = parameters["method"] != "discrete-bh" and not parameters.get("published")
        test = f" ({summary['test']}, {summary['alternative']})" if summary.get("alternative") else ""
        guard = ", with fdrplug's guards on the estimated share of nulls" if guarded else ""
        yield f"P-values{test} were adjusted by {procedure}{guard}."
    else:
        yield f"Features were selected by {method}."


def _clipper(summary: Summary, alone: bool) -> str:
    design = "The two conditions"
    if alone and summary.get("treatment_samples"):
        design = (
            f"The {len(summary['treatment_samples'])} treatment and {len(summary['control_samples'])} control samples"
        )
    if summary.get("addon_method") == "permutation":
        return "The p-values competed, as in Clipper [[clipper]], with those obtained from permuted sample labels."
    if summary["function"] == "psms":
        score = "difference" if summary["parameters"]["published"] else "maximum"
        return f"Each spectrum's target and decoy match were contrasted by Clipper's {score} score [[clipper]]."
    if summary.get("procedure") == "many splits":
        splits = f"{summary['n_splits'] - 1:,} " if alone else ""
        within = ", within blocks" if summary.get("blocks") else ""
        return (
            f"{design} were compared by fdrplug's many-splits extension of Clipper [[clipper]], in which each "
            f"feature's moderated t statistic [[moderated-t]] competes with those of {splits}other splits of the "
            f"samples{within}."
        )
    details = [
        f"{summary[key].upper() if key == 'procedure' else summary[key]} {key}"
        for key in ("analysis", "score", "procedure")
        if isinstance(summary.get(key), str)
    ]
    return f"{design} were compared with Clipper [[clipper]]{f' ({_joined(details)})' if details else ''}."


def _competition(summary: Summary) -> Iterator[str]:
    level = {"psm": " at the level of peptide-spectrum matches", "peptide": " at the peptide level"}
    where = level.get(summary.get("level", ""), "")
    yield f"Discoveries were selected by target-decoy competition [[tdc]]{where}, adding one to the count of decoys."
    if summary.get("error_rate") == "fdp":
        stepdown = summary["parameters"].get("fdp_method") == "stepdown"
        yield f"The list was cut by {'FDP-SD [[stepdown]]' if stepdown else 'a prediction band [[bands]]'}."
    elif summary.get("fdp_bound") is not None and summary["n_discoveries"]:
        yield (
            f"With {percent(summary['fdp_bound_confidence'])} confidence, at most {percent(summary['fdp_bound'])} of "
            "the list is false [[bands]]."
        )


def _outcome(summary: Summary, comparisons: int) -> Iterator[str]:
    level = percent(summary["alpha"])
    rate = f"a false discovery rate of {level}"
    if summary.get("error_rate") == "fwer":
        rate = f"a family-wise error rate of {level}"
    elif summary.get("error_rate") == "fdp":
        confidence = percent(summary["parameters"]["confidence"])
        rate = f"a false discovery proportion of at most {level}, with {confidence} confidence"
    tested = f"tests in {comparisons:,} comparisons" if comparisons > 1 else "tested features"
    if summary["function"] == "peaks":
        rate, tested = f"{rate} over bases", "candidate peaks, judged by the median contrast of their bases,"
    yield f"At {rate}, {summary['n_discoveries']:,} of {summary['n_tested']:,} {tested} were called."
    seed = "" if summary["seed"] is None else f" (seed {summary['seed']})"
    yield f"The analysis used fdrplug {summary['version']}{seed}."


def _covariates(summary: Summary) -> str:
    names = summary.get("covariates") or []
    if not names or not summary.get("covariates_used", True):
        return "; the covariates were not informative and were not used"
    return f", using the covariate{'s' * (len(names) > 1)} {_joined(names)}"


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
