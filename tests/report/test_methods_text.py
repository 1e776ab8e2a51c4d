"""The methods paragraph has a sentence for each step that ran, and for no other."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.record import Record
from fdrplug._core.references import REFERENCES
from fdrplug._core.result import make_result
from fdrplug.report._content import gather
from fdrplug.report._methods_text import _merged, methods_text
from tests.support.paths import ROOT
from tests.support.results import example

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")
LEVELS = {"condition": "condition", "treatment": "treated", "control": "control"}


@pytest.fixture(scope="module")
def data():
    return fp.simulate.counts(600, seed=1)


def test_every_citation_has_its_reference():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "fdrplug").rglob("*.py"))
    assert set(re.findall(r" \[\[([a-z-]+)\]\]", source)) <= set(REFERENCES)


def test_a_new_method_needs_only_its_record():
    record = Record(sentences=["Genes were tossed for [[holm]]."], is_familywise=True)
    result = make_result("Toss", {"qvalue": [0.01]}, index=None, alpha=0.05, guarantee="None.", record=record)
    paragraph, references = methods_text(result)
    assert paragraph.startswith("Genes were tossed for [1]. At a family-wise error rate of 5%, 1 of 1 ")
    assert references == [REFERENCES["holm"]]


def test_steps_on_counts_and_on_logs(data):
    counts = methods_text(fp.clipper(data.treatment, data.control))[0]
    logs = methods_text(fp.clipper(np.log(data.treatment + 1), np.log(data.control + 1), log_base="e"))[0]
    for step in ("scaled by TMM", "counting noise"):
        assert step in counts and step not in logs
    assert "natural logs" in logs and "natural logs" not in counts


@pytest.mark.parametrize("method", [fp.clipper, fp.iteb])
def test_merged_runs_are_worded_at_any_level_and_after_pickling(data, method):
    runs = pd.concat([data.counts, (data.counts // 2).add_suffix("b")], axis=1)
    sheet = pd.concat([data.samples.assign(mouse=[f"m{i}" for i in range(10)])] * 2).set_axis(runs.columns)
    result = method(fp.read_experiment(runs, samples=sheet[["condition", "mouse"]], sample_key="mouse", **LEVELS))
    paragraph = methods_text(pickle.loads(pickle.dumps(result.at(0.1))))[0]
    assert paragraph.index("(5 samples) vs") < paragraph.index("Runs were summed") < paragraph.index("scaled by TMM")


@pytest.mark.parametrize(("normalize", "is_used"), [("auto", True), ("log", False)])
def test_transcript_lengths_are_worded_only_if_they_were_used(data, tmp_path, normalize, is_used):
    files, rng = {name: tmp_path / f"{name}.sf" for name in data.counts}, np.random.default_rng(0)
    for name, path in files.items():
        columns = {"Length": 1200, "EffectiveLength": rng.uniform(900, 1000, 600), "TPM": 1.0}
        pd.DataFrame({**columns, "NumReads": data.counts[name]}).rename_axis("Name").to_csv(path, sep="\t")
    result = fp.clipper(fp.read_experiment(files, samples=data.samples, **LEVELS), normalize=normalize)
    assert ("effective length" in methods_text(result)[0]) == is_used


def test_a_stacked_result_words_its_design_and_its_pooling_once():
    content = gather(example("stacked"))
    assert content.title == "dose: each of b, c vs a"
    assert [label for label, _ in content.statements[:2]] == ["Design", "Hidden factors"]
    for words in ("The design was ~ dose.", "scaled by TMM", "adjusted together", "tests in 2 comparisons"):
        assert content.methods.count(words) == 1


def test_numbers_that_are_levels_do_not_read_as_a_slope(data):
    sheet = data.samples.assign(day=[1, 2, 3, 4, 5] * 2)
    result = fp.compare(data.counts, sheet, design="~ C(day) + condition", test="condition")
    assert "The design was ~ C(day) + condition." in methods_text(result)[0]


def test_a_step_of_some_comparisons_says_so_in_its_place():
    merged = _merged([["A.", "C."], ["A.", "B.", "C."]])
    assert list(merged.values()) == ["A.", "B (in 1 of the 2 comparisons).", "C."]


def test_exact_tests_say_what_was_compared(data):
    result = fp.discrete_fdr(fp.binomial_test(data.treatment.iloc[:, :2], data.control.iloc[:, 0]))
    assert "Compared: treatment (2 samples) vs control (1 sample)." in repr(result).splitlines()[0]
    assert "added up" in methods_text(result)[0]
