"""`compare` on an Experiment: by level of ``within``, with runs merged, and between units if need be."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Annotated, Any

import numpy as np

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Option
from fdrplug._core.progress import progress
from fdrplug._core.result import Result, amend
from fdrplug._design.design import Comparison, Design
from fdrplug._design.experiment import Experiment
from fdrplug._design.formula import factor_notes, written
from fdrplug._design.groups import check_values
from fdrplug._design.kinds import settle_kind, to_log2
from fdrplug._design.levels import Codes, Flags, distinct_rows
from fdrplug._design.linear import LinearDesign
from fdrplug._design.merging import merged
from fdrplug._design.model import Hypothesis, Model
from fdrplug._run.features import FeatureGroups, rolled_up, summed
from fdrplug._run.groups import new_run, pool_sizes, with_enough_cells
from fdrplug._run.proportions import on_proportions, some_rates
from fdrplug._run.runner import Key, Run
from fdrplug._stats.expression.counting import restore_reads
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.samples.checks import check_model
from fdrplug._stats.samples.discoveries import check_model_discoveries
from fdrplug._stats.samples.units import inflation, names_units, repeated_measures
from fdrplug.methods.compare.engine import compare_samples

HiddenFactors = Annotated[
    bool,
    Option("Allow for hidden factors", "Estimate what the samples share beyond the design, such as an unlisted batch."),
]
LfcThreshold = Annotated[
    float,
    Option("Least log2 fold change", "Find changes that are larger than this. It is tested, not filtered.", at_least=0),
]

Sides = list[tuple[Codes, Flags]]
"""Of each contrast: its samples, and which of them are the treatment's."""
Engine = Callable[[Experiment, Model, Sides, Mapping[str, Any]], tuple[list[Result], list[Message], list[Message]]]
"""Gives a result for each of the model's hypotheses, and the notes and warnings that they share.

If it tests other rows than the Experiment's, each result brings the Experiment of those.
"""

_INDEPENDENT = 1.05


def each_hypothesis(
    experiment: Experiment,
    options: Mapping[str, Any],
    *,
    log_base: str | float,
    min_cells: int = 10,
    engine: Engine | None = None,
    groups: FeatureGroups | None = None,
) -> Run:
    """Test every comparison of an Experiment whose Design has a model. `options` are the engine's."""
    run, labels = new_run(experiment, "comparison"), experiment._labels
    engine = engine or (partial(_on_values, groups=groups) if experiment.totals is None else on_proportions)
    experiment = experiment if groups is None or experiment.totals is None else summed(experiment, groups)
    experiment = experiment if log_base == "auto" else replace(experiment, log_base=log_base)
    places, order = labels.places(), []
    with progress("Comparing" if len(places) > 1 else None, len(places)) as advance:
        for place in places:
            comparisons = tuple(replace(each, within=place) for each in labels.design.comparisons)
            order += [_key(each, labels.design) for each in comparisons]
            part = replace(
                experiment._take(labels.rows_in(place)), _design=replace(labels.design, comparisons=comparisons)
            )
            part = _by_unit(part)
            part = with_enough_cells(part, run, order[-1], min_cells)
            between = tuple(each for each in comparisons if _is_between_units(each, part))
            for chosen in filter(None, (tuple(each for each in comparisons if each not in between), between)):
                with run.attempt(_key(chosen[0], labels.design), ", ".join(map(str, chosen))):
                    own = replace(part, _design=replace(part._design, comparisons=chosen))
                    _test(_between_units(own) if chosen is between else own, run, engine, options)
            advance(1)
    run.parts = {key: run.parts[key] for key in order if key in run.parts}
    return run


def _key(comparison: Comparison, design: Design) -> Key:
    is_ambiguous = comparison.treatment and len({each.factor for each in design.comparisons if each.treatment}) > 1
    label = f"{comparison.factor} {comparison.name}" if is_ambiguous else comparison.name
    return (label,) if comparison.within is None else (comparison.within, label)


def _on_values(
    experiment: Experiment, model: Model, sides: Sides, options: Mapping[str, Any], groups: FeatureGroups | None
) -> tuple[list[Result], list[Message], list[Message]]:
    values, index = np.array(experiment.values, np.float64, order="C"), experiment.values.index
    check_values(values, index, names := [str(name) for name in experiment.samples.index])
    kind = settle_kind(values, experiment.kind or "auto", "auto", is_sized=experiment._depths is not None)
    notes = [*to_log2(values, kind, experiment.log_base), *(restore_reads(values) if kind == "counts" else [])]
    even = values if experiment.offsets is None else values / experiment.offsets
    scaling = choose_scaling(even, "auto", experiment._depths, kind=kind, samples=names, index=index)
    suspects = check_model(even, scaling, model, sides, of_reads=True)
    grouping = None
    if groups is not None:
        experiment, values, grouping = rolled_up(experiment, values, scaling, groups)
        even, index = values, experiment.values.index
    results = compare_samples(
        values, scaling, model, offsets=experiment.offsets, grouping=grouping, index=index, **options
    )
    for place, (hypothesis, own) in enumerate(zip_longest(model.hypotheses, sides)):  # the contrasts come first
        crossed = check_model_discoveries(results[place]._table, even, scaling, model, hypothesis, own, suspects)
        results[place] = replace(amend(results[place], warnings=crossed), _experiment=experiment)
    return results, notes, suspects


def _test(experiment: Experiment, run: Run, engine: Engine, options: Mapping[str, Any]) -> None:
    design, names = experiment._design, [str(name) for name in experiment.samples.index]
    if len(names) < 3:
        there = ("are none", "is only 1", "are only 2")[len(names)]
        raise InputError(f"It takes three samples, and there {there}.", code="too-few-samples")
    linear, asked = LinearDesign.of(experiment.samples, design), {}
    looked_at = experiment if experiment.totals is None else some_rates(experiment)
    for comparison in design.comparisons:
        with run.attempt(key := _key(comparison, run.design), str(comparison)):
            hypothesis, text = linear.hypothesis(comparison)
            text = text if experiment.totals is None else text.replace(", in log2 per unit", ", per unit")
            asked[key] = comparison, hypothesis, text, _repeats(looked_at, linear, hypothesis)
    if not asked:
        return
    model = Model(linear.matrix, tuple(each[1] for each in asked.values()), experiment.samples)
    sides = [linear.labels.sides(each[0]) for each in asked.values() if each[0].treatment]
    results, notes, suspects = engine(experiment, model, sides, options)
    notes += [*factor_notes(design.terms, experiment.samples), *linear.notes()]
    if (unit := design.sample_key) not in (None, *design.variables) and experiment.samples[unit].duplicated().any():
        text = f"Each {unit} has several samples. Adding {unit!r} to the design compares within them, and finds more."
        notes.append(Message(text, code="pairs-unused"))
    for (key, (comparison, _, text, doubts)), result in zip(asked.items(), results, strict=True):
        summary: dict[str, Any] = {
            "compared": text,
            "comparison": str(comparison),
            "formula": written(design.terms, experiment.samples),
            "samples": {"all": names},
        }
        if comparison.treatment:
            rows, is_treatment = linear.labels.sides(comparison)
            summary["samples"] = {
                "treatment": np.array(names)[rows[is_treatment]],
                "control": np.array(names)[rows[~is_treatment]],
                "all": names,
            }
        summary |= pool_sizes(experiment) | ({} if experiment.offsets is None else {"offsets": True})
        run.parts[key] = (result._experiment or experiment)._annotated(
            amend(result, notes=notes, warnings=[*doubts, *suspects], summary=summary)
        )


def _by_unit(experiment: Experiment, columns: list[str] | None = None) -> Experiment:
    """Merge the runs or pools of each unit that agree in the model's columns."""
    if (key := experiment._design.sample_key) is None or not len(experiment.samples):
        return experiment
    labels = experiment._labels.columns
    varying = _varying(experiment) if columns is None else columns
    codes, examples = distinct_rows([labels[name] for name in (key, *varying)], np.ones(len(experiment.samples), bool))
    members = [own.tolist() for own in np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])]
    return merged(experiment, members, [" ".join(labels[name][row] for name in (key, *varying)) for row in examples])


def _varying(experiment: Experiment) -> list[str]:
    """Return the model's columns that vary within some unit."""
    design, labels = experiment._design, experiment._labels.columns
    units = labels[str(design.sample_key)].codes
    pairs = {name: len(set(zip(units.tolist(), labels[name].codes.tolist(), strict=True))) for name in design.variables}
    return [name for name, count in pairs.items() if count > len(set(units.tolist()))]


def _is_between_units(comparison: Comparison, experiment: Experiment) -> bool:
    """Whether units have several samples, and what is tested is the same in all of a unit's."""
    key = experiment._design.sample_key
    if key is None or not (varying := _varying(experiment)):
        return False
    terms = [{each.column for each in term} for term in comparison.terms] or [{comparison.factor}]
    tested = {column for term in terms if not any(other < term for other in terms) for column in term}
    return key not in tested and tested.isdisjoint(varying)


def _between_units(experiment: Experiment) -> Experiment:
    """Make one sample of each unit, which is fair only if all were measured alike."""
    design, labels, varying = experiment._design, experiment._labels.columns, _varying(experiment)
    key, tested = str(design.sample_key), listing(dict.fromkeys(each.factor for each in design.comparisons))
    n_cases = len(distinct_rows([labels[name] for name in varying], np.ones(len(experiment.samples), bool))[1])
    if len(experiment.samples) != n_cases * len(labels[key].categories):
        raise InputError(
            f"{tested} is the same in all samples of a {key}, so it can only be tested between them, but they were not "
            f"all measured at the same levels of {listing(varying)}. Keep the levels that every {key} has, test at "
            "each level with ",
            Parameter("within", varying[0]),
            f", or take {listing(varying)} out of the design.",
            code="unbalanced-repeats",
        )
    terms = tuple(term for term in design.terms if not {each.column for each in term} & {key, *varying})
    comparisons = tuple(
        replace(each, terms=tuple(term for term in each.terms if term in terms)) for each in design.comparisons
    )
    text = (
        f"{tested} is the same in all samples of a {key}, so it was tested between them, over all of "
        f"{listing(varying)}."
    )
    units = _by_unit(replace(experiment, _design=replace(design, terms=terms, comparisons=comparisons)), [])
    return replace(units, notes=[*units.notes, Message(text, code="between-units", methods=text)])


def _repeats(experiment: Experiment, linear: LinearDesign, hypothesis: Hypothesis) -> list[Message]:
    """Refuse to take repeated measures for replicates where they are known to be such, and else warn."""
    design, model = experiment._design, (linear.matrix, hypothesis.contrasts)
    if (key := design.sample_key) is not None and inflation(linear.labels.columns[key], *model) > _INDEPENDENT:
        raise InputError(
            f"Several samples come from one {key}, and the test of {hypothesis.name} would count them as "
            f"replicates. Add {key!r} to the design, to compare within each.",
            code="repeated-measures",
        )
    numbered = {each.column for term in design.terms for each in term if each.function != "C"}
    modelled = [name for name in design.columns if not (name in numbered and names_units(name))]
    found = repeated_measures(experiment, experiment.samples.drop(columns=modelled), *model)
    if found and names_units(found[0].column) and key is None:
        raise InputError(
            f"Several samples share a value of {found[0].column!r}, and the test of {hypothesis.name} would count them "
            "as replicates. Use ",
            Parameter("sample_key", found[0].column),
            "; or, if the samples are independent, name the column of their own names there.",
            code="repeated-measures",
        )
    return [each.warning() for each in found[:1]]
