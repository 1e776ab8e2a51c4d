"""How the forms behave, without a browser."""

import io
import sys
from html import escape

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.messages import Function, Parameter
from fdrplug._core.options import option_specs
from tests.support.explorer import unpacked
from tests.support.forms import assert_code_reproduces, command_output, received, shown, upload
from tests.support.helpers import run_command
from tests.support.r import analysed_r

NASTY = "<script>alert('x')</script>\"\\"


@pytest.mark.parametrize("name", [name for name in fp.widgets.__all__ if name.islower() and name != "app"])
def test_the_app_leads_to_every_form_which_has_every_option_and_asks_for_its_data(name):
    app = fp.widgets.app()
    form = app.choose(name)
    assert form in app.children and type(form) is type(getattr(fp.widgets, name)())
    function = fp
    for part in form._function.split("."):
        function = getattr(function, part)
    assert set(option_specs(function)) <= set(form.fields)
    assert form.error is None
    assert form.run().error.startswith("Fill in “") and form.error in shown(app)
    assert app.result is None


def test_columns_and_levels_come_from_the_data(data):
    form = fp.widgets.clipper(data.counts)
    assert form.fields["treatment_samples"].names == list(data.counts)
    fields = form.fill(samples=data.samples).fields
    assert [fields[name].value for name in ("condition", "treatment", "control")] == ["condition", "treated", "control"]
    assert fields["blocks"].names == ["batch"]
    assert "Treatment samples" not in shown(form)
    form.fill(condition="batch")
    assert fields["treatment"].names == sorted(map(str, set(data.samples["batch"])))
    assert fields["treatment"].value is None  # nothing says which is the control
    with pytest.raises(fp.InputError, match=r"“Condition” has no 'btach'\. Did you mean 'batch'"):
        form.fill(condition="btach")


def test_alpha_moves_the_list_the_plot_and_the_code_without_another_run(table, monkeypatch):
    form = fp.widgets.adjust(table).run()
    before, plot, wanted = form.result.n_discoveries, form._view.image.value, fp.adjust(table["P.Value"], alpha=0.2)
    monkeypatch.setattr(type(form), "run", None)
    form.fields["alpha"].slider.value = 0.2
    assert before < form.result.n_discoveries == wanted.n_discoveries
    assert unpacked(form._view.explorer.blocks["lists"].value)["found"] == [wanted.n_discoveries]
    assert form._view.image.value != plot and "alpha=0.2" in form.code
    form.fill(alpha="0,001")  # below the slider's range
    assert form.result.summary["alpha"] == 0.001


def test_a_fit_that_depends_on_alpha_waits_for_run(table):
    form = fp.widgets.ihw(table).run().fill(alpha=0.2)
    assert form.result is None and "Press Run" in shown(form) and "discoveries among" not in shown(form)
    assert "alpha=0.05" in form.fill(alpha=0.05).code
    form.fill(alpha=0.2)
    assert form.run().result.summary["alpha"] == 0.2 and "Press Run" not in shown(form)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"table": "absent.tsv"}, "'absent.tsv' does not exist"),
        ({"table": "-"}, "cannot read a pipe"),
        ({"table": np.zeros(3)}, "cannot take this ndarray"),
        ({"pvalue": "AveExpr"}, "between 0 and 1"),
        ({"alpha": 5}, "“Target error rate (alpha)” must be a number above 0 and below 1"),
        ({"n_tests": "many"}, "“Number of tests” must be a whole number"),
    ],
)
def test_errors_are_words_in_the_form_and_leave_no_old_result(table, values, words):
    form = fp.widgets.adjust(table).run().fill(**values).run()
    assert words in form.error and escape(form.error) in shown(form)
    assert form.result is None and form.code is None and "discoveries among" not in shown(form)
    with pytest.raises(fp.InputError):
        form.download()
    assert form.fill(table=table, pvalue="P.Value", alpha=0.05, n_tests=None).run().error is None


def test_a_message_names_the_field_and_not_the_flag(data):
    sheet = data.samples.assign(other=data.samples.index[::-1]).reset_index().rename(columns={"sample": "one"})
    form = fp.widgets.clipper(data.counts, sheet).run()
    assert "“Sample names”" in form.error and "--" not in form.error
    assert form.fill(sample_column="one").run().error is None


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02" * 99, b"gene\tpvalue\n"])
def test_a_bad_upload_is_refused_on_arrival_by_its_own_name(content, tmp_path):
    (path := tmp_path / "mine.tsv").write_bytes(content)
    form = upload(fp.widgets.adjust(), "table", path)
    assert form.fields["table"].error.startswith("mine.tsv") and "fp-error" in shown(form)


def test_the_source_touched_last_counts(table, notebook, tmp_path):
    notebook.update(limma=table.iloc[:300], _=table, number=3)
    table.to_csv(path := tmp_path / "a [1]; b.csv")
    form = upload(fp.widgets.adjust(), "table", path)
    field = form.fields["table"]
    assert received(form, "table")[0].startswith("Received a [1]; b.csv")
    assert field.variable.options[1:] == (("limma", "limma"),)
    field.variable.value = "limma"
    assert len(form.run().result.table) == 300 and received(form, "table") == ["Received limma (300 × 2)"]  # noqa: RUF001
    assert_code_reproduces(form, **notebook)
    field.control.value = f'"{path}"'
    assert len(form.run().result.table) == 400 and field.variable.value is None


def test_a_series_will_do_for_a_table(table):
    form = fp.widgets.adjust(pvalues := table["P.Value"].rename(None)).run()
    assert form.result.n_discoveries == fp.adjust(pvalues).n_discoveries
    assert_code_reproduces(form, table=pvalues)


def test_scanpys_ranked_genes_from_an_object_or_a_file(tmp_path):
    import scanpy

    adata = fp.simulate.cells(300, 100).adata
    scanpy.pp.log1p(adata)
    scanpy.tl.rank_genes_groups(adata, "condition")
    adata.write_h5ad(path := tmp_path / "cells.h5ad")
    wanted = command_output(tmp_path, "addon", path)
    assert fp.widgets.addon(adata).run().download() == wanted and "fdrplug" not in adata.uns
    assert upload(fp.widgets.addon(), "results", path).run().download() == wanted


def test_the_discoveries_alone_are_the_commands(table, tmp_path):
    table.to_csv(path := tmp_path / "table.csv")
    command_output(tmp_path, "adjust", path, "--discoveries", wanted := tmp_path / "found.tsv")
    assert fp.widgets.adjust(path).run().download("discoveries.tsv") == wanted.read_bytes()


def test_users_text_stays_text(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = data.counts.rename(index=lambda name: f"={NASTY}{name}").rename_axis(NASTY)
    counts.to_csv(path := tmp_path / "<script>'.csv")
    sheet = data.samples.replace("treated", NASTY).rename(columns={"batch": NASTY})
    form = upload(fp.widgets.clipper(samples=sheet), "counts", path).fill(treatment=NASTY, blocks=[NASTY]).run()
    assert form.result.n_discoveries > 0
    assert "<script>" not in shown(form) and "<script>" not in form.download("html").decode()
    assert_code_reproduces(form, samples=sheet)
    assert openpyxl.load_workbook(io.BytesIO(form.download("xlsx"))).active["A2"].data_type == "s"
    assert "<script>" not in shown(form.fill(counts=NASTY).run())


def test_the_reports_hold_the_code_and_every_plot_is_offered(data):
    form = fp.widgets.clipper(data.counts, data.samples).run()
    assert "fp.read_experiment(" in form.download("html").decode()
    assert form.download("pdf").startswith(b"%PDF")
    assert list(form._view.plot.options) == [plot.title for plot in fp.pl.plots_for(form.result)]
    first, form._view.plot.value = form._view.image.value, "Samples"
    assert form._view.image.value != first


def test_running_shows_progress(data, monkeypatch):
    monkeypatch.setattr("fdrplug.widgets._activity._SECONDS_BETWEEN_UPDATES", 0)
    form, seen = fp.widgets.check(data.counts, data.samples).fill(n_draws=10, r_draws=0), []
    form._activity.bar.observe(lambda change: seen.append((change.new, form._activity.run.disabled)), "value")
    form.run()
    assert any(0 < share < 1 and busy for share, busy in seen) and not form._activity.run.disabled


def test_numbered_samples_are_matched_to_the_sheet(data, tmp_path):
    numbers = range(101, 111)
    data.counts.set_axis(numbers, axis=1).rename_axis(None).to_csv(counts := tmp_path / "counts.csv")
    data.samples.set_axis(pd.Index(numbers, name="sample")).to_csv(sheet := tmp_path / "sheet.csv")
    levels = ["--treatment", "treated", "--control", "control"]
    wanted = command_output(tmp_path, "clipper", counts, "--samples", sheet, *levels)
    assert fp.widgets.clipper(counts, sheet).run().download() == wanted


def test_saved_r_counts_bring_their_sheet_and_size_factors(shared, tmp_path):
    path = shared / "data" / "r_tables" / "DESeqDataSet.rds"
    form = upload(fp.widgets.clipper(), "counts", path)
    levels = [form.fields[name].value for name in ("condition", "treatment", "control")]
    flags = [word for pair in zip(["--condition", "--treatment", "--control"], levels, strict=True) for word in pair]
    assert form.run().download() == command_output(tmp_path, "clipper", path, *flags)
    assert (form.result.summary["normalization"], "fp.clipper(inputs" in form.code) == ("given", True)


def test_the_objects_of_a_running_r_are_offered():
    analysed_r()
    form = fp.widgets.addon()
    form.fields["results"].variable.value = "fit (in R)"
    assert "conditionoe" in form.fields["coef"].names
    assert_code_reproduces(form.fill(coef="conditionko").run())
    form.fields["results"].variable.value = "dds (in R)"
    assert form.fill(treatment="oe", control="wt").run().error is None
    assert "contrast=('condition', 'oe', 'wt')" in form.code

    form = fp.widgets.clipper()
    form.fields["counts"].variable.value = "y (in R)"
    assert form.fill(treatment="ko", control="wt").run().result.n_discoveries > 0
    assert_code_reproduces(form)


def test_the_app_names_the_extra_that_it_lacks(monkeypatch):
    monkeypatch.setitem(sys.modules, "voila.app", None)
    done = run_command("app")
    assert done.status == 2 and "'widgets' extra" in done.stderr


def test_a_data_field_names_fields_and_forms_as_the_user_sees_them():
    form = fp.widgets.clipper()
    form.fields["counts"].refuse(fp.InputError("Give ", Parameter("samples"), " or use ", Function("ihw"), code="x"))
    assert "Give “Sample sheet” or use the form “P-values with one covariate”" in shown(form)


def test_the_result_opens_with_what_was_compared(data):
    form = fp.widgets.clipper(data.counts, data.samples).fill(treatment="treated", control="control").run()
    assert shown(form).index("treated (5 samples) vs control (5 samples)") < shown(form).index("Guarantee:")
