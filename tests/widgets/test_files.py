"""Uploads, their way from form to form, and the options that messages ask for."""

import inspect
import os
import re
import shutil
from operator import attrgetter

import pytest

import fdrplug as fp
from fdrplug._core.messages import Parameter
from fdrplug.widgets._spelling import Labels
from tests.support.forms import assert_code_reproduces, from_browser, received, upload
from tests.support.paths import ROOT

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def folders(data, tmp_path, monkeypatch):
    """A folder for each sample, with a file of the same name."""
    monkeypatch.chdir(tmp_path)
    for name, counts in data.counts.items():
        (tmp_path / name).mkdir()
        counts.to_csv(tmp_path / name / "counts.txt", sep="\t", header=False)
    return [tmp_path / name / "counts.txt" for name in data.counts]


def test_uploads_of_one_name_add_up_and_take_their_samples_names(data, folders):
    form = fp.widgets.clipper(samples=data.samples)
    for path in [*folders, folders[0]]:
        upload(form, "counts", path)
    for line, path in zip(received(form, "counts"), folders, strict=True):
        from_browser(form, "counts", step="rename", text=line, folder=path.parent.name)
    assert form.run().download() == fp.widgets.clipper(folders, data.samples).run().download()
    assert_code_reproduces(form, samples=data.samples)


@pytest.mark.parametrize("is_typed", [False, True])
def test_each_file_can_be_removed_and_a_bad_one_too(folders, is_typed, tmp_path):
    (empty := tmp_path / "empty.txt").touch()
    paths, form = [*folders[:3], empty], fp.widgets.clipper()
    form.fill(counts=paths) if is_typed else upload(form, "counts", *paths)
    lines, copy = received(form, "counts"), form.fields["counts"].inputs[1].path
    assert "empty.txt" in form.fields["counts"].error and len(set(lines)) == 4
    for line in (lines[3], lines[1], lines[1]):
        from_browser(form, "counts", step="remove", text=line)
    assert received(form, "counts") == [lines[0], lines[2]] and form.fields["counts"].error is None
    assert len(form.fields["treatment_samples"].names) == 2 and os.path.exists(copy) == is_typed


@pytest.mark.parametrize("name", ["methylation", "peaks", "hic"])
def test_the_same_file_in_both_groups_is_refused(name, folders):
    form = upload(upload(getattr(fp.widgets, name)(), "treatment", *folders[:2]), "control", folders[2])
    assert form.error is None
    assert "folder2/counts.txt is in both" in upload(form, "control", folders[1]).run().error
    assert "there as copy.txt" in form.fill(control=shutil.copy(folders[0], "copy.txt")).error


def test_data_and_choices_carry_over_but_replace_nothing_of_the_users(data, tmp_path):
    data.counts.to_csv(counts := tmp_path / "counts.csv")
    app = fp.widgets.app()
    first = upload(app.choose("check"), "counts", counts).fill(samples=data.samples, blocks="batch")
    second = app.choose("clipper").run()
    assert second.download() == fp.widgets.clipper(counts, data.samples).fill(blocks="batch").run().download()
    app.choose("iteb").fill(counts=data.counts.head(9))
    assert received(app.choose("compare"), "counts")[0].startswith("Received counts (9 ")
    assert received(app.choose("check"), "counts") == received(app.choose("clipper"), "counts") and second.result
    assert received(first, "counts")[0].startswith("Received counts.csv")

    app.choose("adjust").fill(table=counts)
    assert received(app.choose("addon"), "results") == received(app.choose("ihw"), "table") != []
    assert not received(app.choose("cells"), "adata")
    fp.simulate.cells(50, 20).adata.write_h5ad(cells := tmp_path / "cells.h5ad")
    assert "Single cells" in upload(app.choose("iteb"), "counts", cells).fields["counts"].error
    assert app.choose("cells").fields["groupby"].value == "condition"


def test_an_upload_that_ends_after_its_form_was_left_carries_over(data):
    app = fp.widgets.app()
    first = app.choose("check").fill(samples=data.samples, treatment="treated", control="control")
    from_browser(first, "counts", step="begin", batch="1", words="Uploading")
    second = app.choose("clipper").fill(treatment="control", control="treated")
    content = data.counts.to_csv().encode()
    from_browser(first, "counts", content, step="piece", batch="1", name="counts.csv", start=0, words="Uploading")
    from_browser(first, "counts", step="end", batch="1")
    assert received(second, "counts") == received(first, "counts") != []
    assert (second.fields["treatment"].value, second.fields["control"].value) == ("control", "treated")
    assert received(app.choose("iteb"), "counts") == received(first, "counts")


def test_a_field_that_a_message_asks_for_is_unfolded(data):
    sheet = data.samples.assign(other=data.samples.index[::-1]).reset_index().rename(columns={"sample": "one"})
    form = fp.widgets.clipper(data.counts, sheet)
    assert form._more.selected_index is None and form.run()._more.selected_index == 0


CALLED = {
    "compare": ["read_experiment", "compare", "gene_sets"],
    "abundance": ["abundance"],
    "clipper": ["read_experiment", "clipper"],
    "iteb": ["read_experiment", "iteb"],
    "check": ["read_experiment", "check"],
    "discrete": ["read_discrete", "discrete_fdr"],
    "addon": ["addon", "tl.addon"],
    "adjust": ["adjust"],
    "adafdr": ["adafdr"],
    "ihw": ["ihw"],
    "tdc": ["psms"],
    "peaks": ["peaks"],
    "hic": ["hic"],
}
# Messages name these only to fault a value that was given, and these forms give none.
TWO_GROUPS = ["clipper", "iteb", "check"]
NEVER_GIVEN = {"size_factors": TWO_GROUPS, "totals": TWO_GROUPS, "within": ["check"], "fdr_scope": ["check"]}


def test_every_parameter_that_a_message_names_has_a_field():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "fdrplug").rglob("*.py"))
    named = set(re.findall(r'(?:Parameter\(|parameter=)"(\w+)"', source)) - {"key_added"}
    forms = [(name, getattr(fp.widgets, name)(), functions) for name, functions in CALLED.items()]
    for tool in fp.widgets.cells().fields["tool"].names:
        forms.append((tool, cells := fp.widgets.cells().fill(tool=tool), [cells._function]))
    lacking = [
        (name, parameter)
        for name, form, functions in forms
        for function in functions
        for parameter, taken in inspect.signature(attrgetter(function)(fp)).parameters.items()
        if parameter in named and taken.default is not taken.empty and name not in NEVER_GIVEN.get(parameter, ())
        if Labels(form.fields).field_for(Parameter(parameter)) is None
    ]
    assert lacking == []
